"""Recipes, the runner and the command line, reached through `stratawave.Pipeline`."""

__all__: list[str] = []
