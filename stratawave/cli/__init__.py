"""The `stratawave` command.

Each command has a module that turns its flags into a Pipeline, runs it, and prints a report.
"""

from stratawave.cli._app import build_app as build_app
from stratawave.cli._app import main as main

__all__: list[str] = []
