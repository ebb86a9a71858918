"""`stratawave view`."""

from functools import partial
from typing import Annotated

import typer

import stratawave as sw
from stratawave.cli._any_flags import AnyReading
from stratawave.cli._options import Variable, given


def view(
    sources: Annotated[
        list[str],
        typer.Argument(
            metavar="INPUT...",
            help="Files, stores or URLs, shown side by side. A folder or a quoted pattern of "
            "SEG-Y files is one survey. Horizons and tied wells come after their survey.",
            show_default=False,
        ),
    ],
    *,
    port: Annotated[
        int, typer.Option(help="Listen on this port, as for a tunnel.", show_default="a free one")
    ] = 0,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the address.")
    ] = False,
    variable: Variable = None,
    reading: AnyReading,
) -> None:
    """Look at data in the browser, preview operators and pick horizons.

    The flags for reading apply to the first input, and --select to every input that it fits.
    """
    from stratawave import io
    from stratawave.view import Input, Origin, Viewer, horizon_or

    inputs: list[Input] = []

    def opened(source: str) -> Input:
        options = {} if inputs else given(variable=variable, **reading.options())
        dataset = sw.open(source, **options)
        ranges = {
            dim: labels
            for dim, labels in reading.ranges().items()
            if not inputs or dim in dataset.dims
        }
        origin = Origin(source, options, [("select", ranges)] if ranges else [])
        cropped = sw.ops.select(dataset, **ranges) if ranges else dataset
        return Input(io.title(io.locate(source)), cropped, origin)

    for source in sources:
        inputs.append(horizon_or(partial(opened, source), source, inputs))
    viewer = Viewer(inputs, port)
    viewer.announce(browser=not no_browser)
    print("Press Ctrl-C to stop it.", flush=True)
    viewer.wait()
