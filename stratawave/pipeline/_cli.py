"""The `stratawave` command."""

import functools
import importlib.util
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Sequence
from typing import Annotated, Any

import typer

import stratawave
from stratawave.errors import StratawaveError, StratawaveWarning, printable
from stratawave.pipeline._options import with_groups

_MISTAKE, _INTERRUPTED = 2, 130


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line, and exit."""
    if arguments is None and threading.current_thread() is threading.main_thread():
        # A batch system ends a job with SIGTERM; that should tidy up as Ctrl-C does.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
    build_app()(arguments, prog_name="stratawave")


def build_app() -> typer.Typer:
    """The application with all its commands."""
    # A traceback that showed local variables could show credentials.
    app = typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_options)
    for name in (
        "info",
        "convert",
        "thin_beds",
        "thickness",
        "statics",
        "edges",
        "run",
        "plot",
        "demo",
    ):
        if not importlib.util.find_spec(module := f"stratawave.pipeline._commands.{name}"):
            continue
        command = getattr(importlib.import_module(module), name)
        app.command()(_reporting(with_groups(command)))
    return app


def _show_version(wanted: bool) -> None:
    if wanted:
        print(stratawave.__version__)
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Out-of-core wavelet methods for seismic volumes and gravity grids."""


def _reporting(command: Callable[..., None]) -> Callable[..., None]:
    """Give mistakes, warnings and interruptions as short messages."""

    @functools.wraps(command)
    def reporting(**values: Any) -> None:
        with warnings.catch_warnings():
            warnings.simplefilter("always", StratawaveWarning)
            say_once = functools.cache(_say)
            warnings.showwarning = lambda message, *details, **more: say_once(f"Warning: {message}")
            try:
                command(**values)
            except StratawaveError as error:
                _say(f"Error: {error}", *getattr(error, "__notes__", ()))
                raise typer.Exit(_MISTAKE) from None
            except KeyboardInterrupt as error:
                _say(
                    "Interrupted. Earlier results are unchanged.", *getattr(error, "__notes__", ())
                )
                raise typer.Exit(_INTERRUPTED) from None

    return reporting


def _say(*sentences: str) -> None:
    print(printable(" ".join(sentences)), file=sys.stderr)
