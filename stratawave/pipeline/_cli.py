"""The `stratawave` command."""

import functools
import sys
import warnings
from collections.abc import Callable, Sequence
from typing import Annotated, Any

import typer

import stratawave
from stratawave.errors import StratawaveError, StratawaveWarning, printable
from stratawave.pipeline import _process
from stratawave.pipeline._commands import (
    convert,
    demo,
    edges,
    info,
    plot,
    run,
    statics,
    thickness,
    thin_beds,
)
from stratawave.pipeline._options import with_groups

_MISTAKE, _INTERRUPTED = 2, 130


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line, and exit."""
    if arguments is None:
        _process.prepare()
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
    for command in (
        info.info,
        convert.convert,
        thin_beds.thin_beds,
        thickness.thickness,
        statics.statics,
        edges.edges,
        run.run,
        plot.plot,
        demo.demo,
    ):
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
