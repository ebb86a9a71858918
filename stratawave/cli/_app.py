"""The `stratawave` command."""

import dataclasses
import functools
import inspect
import io
import sys
import warnings
from collections.abc import Callable, Sequence
from typing import Annotated, Any

import typer

import stratawave
from stratawave.cli import (
    _convert,
    _demo,
    _edges,
    _info,
    _plot,
    _process,
    _run,
    _statics,
    _structure,
    _thickness,
    _thin_beds,
    _tie,
    _track,
    _view,
)
from stratawave.cli._forgotten_output import check_output_is_named
from stratawave.errors import StratawaveError, StratawaveWarning, printable

_MISTAKE, _INTERRUPTED = 2, 130


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line, and exit."""
    if arguments is None:
        _process.prepare()
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A terminal may lack the letters of a name or a header. Standard error already does this.
        sys.stdout.reconfigure(errors="backslashreplace")
    words = sys.argv[1:] if arguments is None else arguments
    build_app(*words[:1])(arguments, prog_name="stratawave")


def build_app(wanted: str = "") -> typer.Typer:
    """The application. If `wanted` names a command, it has only that one, and is built quickly."""
    # A traceback that showed local variables could show credentials.
    app = typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_options)
    commands = (
        _info.info,
        _convert.convert,
        _thin_beds.thin_beds,
        _structure.structure,
        _track.track,
        _tie.tie,
        _thickness.thickness,
        _statics.statics,
        _edges.edges,
        _run.run,
        _plot.plot,
        _view.view,
        _demo.demo,
    )
    named = [each for each in commands if each.__name__.replace("_", "-") == wanted]
    for command in named or commands:
        app.command()(_reporting(_with_groups(command)))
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
                _process.load_dask()
                command(**values)
            except StratawaveError as error:
                _say(f"Error: {error}", *getattr(error, "__notes__", ()))
                raise typer.Exit(_MISTAKE) from None
            except MemoryError as error:
                _say(
                    f"Error: Out of memory{f' ({error})' if str(error) else ''}. Use fewer "
                    "--workers, or take less of the input with --select.",
                    *getattr(error, "__notes__", ()),
                )
                raise typer.Exit(_MISTAKE) from None
            except KeyboardInterrupt as error:
                _say(
                    "Interrupted. Earlier results are unchanged.", *getattr(error, "__notes__", ())
                )
                raise typer.Exit(_INTERRUPTED) from None

    return reporting


def _say(*sentences: str) -> None:
    print(printable(" ".join(sentences)), file=sys.stderr)


def _with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of each dataclass parameter as options of the command itself."""
    signature = inspect.signature(command)
    groups: dict[str, Any] = {
        name: each.annotation
        for name, each in signature.parameters.items()
        if dataclasses.is_dataclass(each.annotation)
    }
    parameters = [each for name, each in signature.parameters.items() if name not in groups]
    parameters += [
        inspect.Parameter(
            field.name, inspect.Parameter.KEYWORD_ONLY, default=field.default, annotation=field.type
        )
        for group in groups.values()
        for field in dataclasses.fields(group)
    ]

    @functools.wraps(command)
    def flattened(**values: Any) -> None:
        if values.keys() >= {"source", "target"}:
            check_output_is_named(values["source"], values["target"])
        built = {
            name: group(
                **{field.name: values.pop(field.name) for field in dataclasses.fields(group)}
            )
            for name, group in groups.items()
        }
        command(**values, **built)

    flattened.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    flattened.__annotations__ = {each.name: each.annotation for each in parameters}
    return flattened
