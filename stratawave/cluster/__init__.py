"""Dask schedulers from a description, reached through `stratawave.connect`."""

__all__: list[str] = []
