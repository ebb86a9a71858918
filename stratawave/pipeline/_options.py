"""Options that several commands share. Nothing heavy is imported here, so `--help` is quick."""

import contextlib
import dataclasses
import functools
import inspect
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

import stratawave as sw
from stratawave.errors import ParameterError

if TYPE_CHECKING:
    import xarray as xr

    from stratawave.io._location import Location
    from stratawave.io._save import Destination

Source = Annotated[
    str, typer.Argument(metavar="INPUT", help="A file, a Zarr store or a URL.", show_default=False)
]
Target = Annotated[
    str,
    typer.Argument(metavar="OUTPUT", help="Its extension picks the format.", show_default=False),
]
Variable = Annotated[
    str | None, typer.Option(help="The input's variable, or a table's value column.")
]

_PICTURES = (".png", ".jpg", ".jpeg", ".pdf", ".svg")

_seismic = functools.partial(typer.Option, rich_help_panel="Reading SEG-Y and SU")
_grid = functools.partial(typer.Option, rich_help_panel="Reading grids and tables")
_running = functools.partial(typer.Option, rich_help_panel="Running")


@dataclass(frozen=True)
class Reading:
    """How to open the input, and which part of it to keep."""

    select: Annotated[
        list[str] | None,
        typer.Option(
            metavar="DIM=FIRST:LAST", help="Crop by labels, as in time=800:2400. Repeatable."
        ),
    ] = None

    def options(self) -> dict[str, Any]:
        """The options for `stratawave.open`."""
        return {name: value for name, value in vars(self).items() if name != "select"}

    def ranges(self) -> dict[str, Any]:
        """The options for `select`."""
        ranges: dict[str, Any] = {}
        for text in self.select or ():
            dim, _, labels = text.partition("=")
            if dim in ranges:
                raise ParameterError(
                    f"--select names {dim} twice. Give one range for each dimension."
                )
            try:
                numbers = [
                    int(label) if label.isdigit() else float(label) for label in labels.split(":")
                ]
            except ValueError:
                raise ParameterError(
                    f"--select takes DIM=FIRST:LAST or DIM=LABEL, not {text!r}."
                ) from None
            ranges[dim] = numbers if len(numbers) > 1 else numbers[0]
        return ranges

    def pipeline(self, source: str, variable: str | None = None) -> "sw.Pipeline":
        """A pipeline that opens and crops the input."""
        start = sw.Pipeline().reading(source, variable=variable, **self.options())
        return start.then("select", **ranges) if (ranges := self.ranges()) else start

    def open(self, source: str, variable: str | None = None, **more: Any) -> "xr.Dataset":
        """The input, opened and cropped."""
        dataset = sw.open(source, variable=variable, **self.options(), **more)
        return sw.ops.select(dataset, **ranges) if (ranges := self.ranges()) else dataset


@dataclass(frozen=True)
class SeismicReading(Reading):
    """Overrides for what is guessed about SEG-Y and SU."""

    inline_byte: Annotated[int | None, _seismic(help="First byte of the inline number.")] = None
    crossline_byte: Annotated[int | None, _seismic(help="First byte of the crossline number.")] = (
        None
    )
    cdp_byte: Annotated[int | None, _seismic(help="First byte of the CDP number.")] = None
    x_byte: Annotated[int | None, _seismic(help="First byte of CDP X.")] = None
    y_byte: Annotated[int | None, _seismic(help="First byte of CDP Y.")] = None
    gather: Annotated[
        Literal["cdp", "shot"] | None, _seismic(help="Read as gathers of this kind.")
    ] = None
    geometry: Annotated[
        Literal["volume", "line"] | None, _seismic(help="Read as post-stack data.")
    ] = None
    duplicates: Annotated[
        Literal["first", "last"] | None,
        _seismic(help="The trace to keep where several share a position."),
    ] = None
    domain: Annotated[Literal["time", "depth"] | None, _seismic(help="The vertical axis.")] = None
    sample_interval: Annotated[float | None, _seismic(help="In ms, or units of depth.")] = None
    delay: Annotated[
        float | None, _seismic(help="Time or depth of every trace's first sample.")
    ] = None
    coordinate_scalar: Annotated[
        float | None, _seismic(help="As in SEG-Y: -100 divides by 100.")
    ] = None
    samples: Annotated[int | None, _seismic(help="Samples per trace.")] = None
    sample_format: Annotated[int | None, _seismic(help="SEG-Y's code: 1 is IBM, 5 IEEE float.")] = (
        None
    )
    byte_order: Annotated[
        Literal["big", "little"] | None, _seismic(help="Of headers and samples.")
    ] = None
    allow_truncated: Annotated[
        bool, _seismic("--allow-truncated", help="Read the whole traces of a file cut short.")
    ] = False
    full_scan: Annotated[
        bool, _seismic("--full-scan", help="Read every header, even of a large sorted volume.")
    ] = False


@dataclass(frozen=True)
class GridReading(Reading):
    """Overrides for what is guessed about grids and tables."""

    spacing: Annotated[float | None, _grid(help="Node spacing for scattered stations.")] = None
    x_column: Annotated[str | None, _grid(help="The column of eastings or longitudes.")] = None
    y_column: Annotated[str | None, _grid(help="The column of northings or latitudes.")] = None
    blank_distance: Annotated[
        float | None, _grid(help="Nodes farther than this from every station are blank.")
    ] = None
    null_value: Annotated[float | None, _grid(help="A value that means: no value.")] = None
    project: Annotated[str | None, _grid(help="Resample to this coordinate system, or to utm.")] = (
        None
    )
    crs: Annotated[str | None, _grid(help="The input's coordinate system, as in EPSG:32633.")] = (
        None
    )
    encoding: Annotated[str | None, _grid(help="Of a text file, as in cp1251.")] = None
    decimal: Annotated[str | None, _grid(help="The decimal mark: . or ,")] = None


@dataclass(frozen=True)
class AnyReading(GridReading, SeismicReading):
    """For commands that take any kind of input."""


@dataclass(frozen=True)
class Running:
    """Where and how a command computes."""

    cluster: Annotated[
        str | None,
        _running(
            help="threads (the default), local, slurm, pbs, sge, lsf, or a scheduler's "
            "address or file."
        ),
    ] = None
    workers: Annotated[int | None, _running(help="Threads, processes or batch jobs.")] = None
    memory_limit: Annotated[str | None, _running(help="Per worker of a cluster, as in 4GB.")] = None
    overwrite: Annotated[bool, _running("--overwrite", help="Replace an existing output.")] = False
    resume: Annotated[
        bool, _running("--resume", help="Compute only what a stopped run left undone.")
    ] = False
    plot: Annotated[str | None, _running(metavar="FILE.png", help="Also draw the result.")] = None
    quiet: Annotated[bool, _running("--quiet", help="Show no progress.")] = False

    def __post_init__(self) -> None:
        if self.plot:
            check_picture(self.plot)

    @contextlib.contextmanager
    def connected(self) -> Iterator[None]:
        """Hold the chosen cluster, for a command that computes more than its pipeline."""
        with sw.connect(
            self.cluster or "threads", workers=self.workers, memory_limit=self.memory_limit
        ):
            yield

    def run(self, pipeline: "sw.Pipeline") -> list[Any]:
        """Run a pipeline; gives each output's result, read back if it went to a store."""
        from stratawave._execute import active_client

        if (self.cluster or self.workers or self.memory_limit) and not active_client():
            pipeline = pipeline.on(
                self.cluster or "threads", workers=self.workers, memory_limit=self.memory_limit
            )
        return pipeline.run(overwrite=self.overwrite, resume=self.resume, progress=not self.quiet)

    def targets(self, names: list[str], source: str) -> list["Location"]:
        """Refuse unusable targets before any slow step, for a command that will call `save`."""
        from stratawave.io import _formats, _save
        from stratawave.io._location import Location

        places = [Location.of(name) for name in names]
        _save.check_targets(places, {Location.of(source)})
        for place in places:
            _formats.check_free(place, self.overwrite, self.resume)
        return places

    def save(self, *destinations: "Destination") -> None:
        """Write, in one pass, results that a single chain of steps cannot give."""
        from stratawave.io._save import save_all

        save_all(
            destinations, overwrite=self.overwrite, resume=self.resume, progress=not self.quiet
        )


def check_picture(path: str) -> None:
    """Refuse a picture's name before the work that it is to show."""
    if os.path.splitext(path)[1].lower() not in _PICTURES:
        raise ParameterError(f"The picture {path} must end in one of {', '.join(_PICTURES)}.")


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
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
