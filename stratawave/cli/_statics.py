"""`stratawave statics`."""

import os
from functools import partial
from typing import Annotated, Any, Literal

import typer

import stratawave as sw
from stratawave.cli._field_flags import FieldStatics
from stratawave.cli._options import Source, Target, Variable, given
from stratawave.cli._preparing_flags import AUTO, Preparing
from stratawave.cli._running import Running
from stratawave.cli._seismic_flags import SeismicReading
from stratawave.errors import ParameterError

_Pair = tuple[float, float] | None
_tqwt = partial(typer.Option, rich_help_panel="The TQWT method")
_output = partial(typer.Option, rich_help_panel="Other outputs")
#: How often statics are found and the velocities picked again, before the final statics.
_ALTERNATIONS = 2
_UNPREPARED, _NO_FIELD = Preparing(), FieldStatics()


def statics(
    source: Source,
    target: Target,
    *,
    method: Annotated[
        Literal["tqwt", "surface-consistent"],
        typer.Option(help="Gather by gather, or one term for each source and receiver."),
    ] = "tqwt",
    window: Annotated[
        _Pair, typer.Option(metavar="START END", help="Measure delays between these times, in ms.")
    ] = None,
    max_shift: Annotated[float, typer.Option(help="The largest shift, in ms.")] = 20.0,
    score_window: Annotated[
        _Pair,
        typer.Option(
            metavar="START END", help="Measure stack power here; best kept apart from --window."
        ),
    ] = None,
    apply: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Measure nothing: apply this table of station statics."),
    ] = None,
    q: Annotated[float, _tqwt(help="The transform's Q factor.")] = 3.0,
    redundancy: Annotated[float, _tqwt(help="The transform's redundancy.")] = 2.0,
    cutoff: Annotated[
        float | None, _tqwt(help="Delays longer than this many traces are not statics.")
    ] = None,
    field: FieldStatics = _NO_FIELD,
    preparing: Preparing = _UNPREPARED,
    shifts: Annotated[
        str | None, _output(help="Each trace's shift. By default, OUTPUT's name with _shifts.csv.")
    ] = None,
    stack: Annotated[str | None, _output(help="Also write the corrected stack here.")] = None,
    variable: Variable = None,
    reading: SeismicReading,
    running: Running,
) -> None:
    """Remove statics from gathers or raw shots, and report the gain in stack power."""
    pipeline = reading.pipeline(source, variable)
    if apply and field.wanted:
        raise ParameterError(
            "--apply takes any field statics from its table, so leave out the flags that find them."
        )
    if apply:
        shifted = _applying(pipeline, apply, preparing, running.plot)
        running.run(_writing(shifted, target, shifts, stack))
        return
    by_station, stem = method == "surface-consistent", _stem(target)
    options = given(
        method=method, window=window, max_shift=max_shift, q=q, redundancy=redundancy, cutoff=cutoff
    )
    pipeline = field.correct(pipeline, stem, running.plot and _beside(running.plot, "breaks"))
    pipeline = preparing.condition(pipeline, reread=by_station)
    if preparing.velocity == AUTO:
        pipeline = _picking(
            _alternating(pipeline, preparing, options), preparing, stem, running.plot
        )
    else:
        pipeline = preparing.correct_moveout(pipeline)
    pipeline = _correcting(pipeline, options, given(window=score_window), stem)
    pipeline = _writing(pipeline, target, shifts or f"{stem}_shifts.csv", stack)
    if running.plot:
        pipeline = pipeline.drawing(running.plot, plot="statics", results=["before", "after"])
    if by_station or field.wanted:
        pipeline = _listing_stations(pipeline, stem, running.plot)
    outcome = running.run(pipeline)

    from stratawave.cli._statics_report import report

    print(report(outcome.kept, stem, window, score_window))


def _stem(path: str) -> str:
    return os.path.splitext(path.rstrip("/"))[0]


def _beside(picture: str, subject: str) -> str:
    return f"{_stem(picture)}_{subject}{os.path.splitext(picture)[1]}"


def _alternating(
    pipeline: "sw.Pipeline", preparing: Preparing, options: dict[str, Any]
) -> "sw.Pipeline":
    """Statics blur the semblance and wrong velocities bias the statics, so improve each in turn.

    This ends with the gathers shifted but not NMO-corrected, ready for the last picks.
    """
    pipeline = pipeline.keep_as("raw")
    for turn in range(1, _ALTERNATIONS + 1):
        pipeline = (
            pipeline.then("velocity_spectrum", **preparing.scan())
            .then("pick_velocity")
            .keep_as(f"velocity_{turn}")
            .back_to("raw")
            .then(
                "nmo", velocity={"result": f"velocity_{turn}"}, stretch_mute=preparing.stretch_mute
            )
            .then("residual_statics", **options)
            .keep_as(f"statics_{turn}")
            .back_to("raw")
            .then("apply_statics", static={"result": f"statics_{turn}"})
        )
    return pipeline


def _picking(
    pipeline: "sw.Pipeline", preparing: Preparing, stem: str, plot: str | None
) -> "sw.Pipeline":
    """Make the last picks, save and draw them, and correct the unshifted gathers with them."""
    picks = {"result": "velocity"}
    pipeline = (
        pipeline.then("velocity_spectrum", **preparing.scan())
        .keep_as("spectrum")
        .then("pick_velocity")
        .keep_as("velocity")
        .writing(f"{stem}_velocity.csv", result="velocity")
        .back_to("raw")
        .then("nmo", velocity=picks, stretch_mute=preparing.stretch_mute)
    )
    if not plot:
        return pipeline
    return pipeline.drawing(
        _beside(plot, "velocity"), plot="velocity", results="spectrum", picks=picks
    )


def _correcting(
    pipeline: "sw.Pipeline", options: dict[str, Any], scoring: dict[str, Any], stem: str
) -> "sw.Pipeline":
    # The first score comes ahead of the statics, so that a wrong window is refused at once.
    after = sw.Pipeline().then("stack_power", **scoring, before={"result": "power"})
    return (
        pipeline.keep_as("before")
        .then("stack_power", **scoring)
        .keep_as("power")
        .back_to("before")
        .then("check_flat")
        .then("residual_statics", **options)
        .keep_as("after")
        .writing(f"{stem}_power.csv", steps=after)
    )


def _writing(
    pipeline: "sw.Pipeline", target: str, shifts: str | None, stack: str | None
) -> "sw.Pipeline":
    pipeline = pipeline.writing(target)
    for path, step in ((shifts, "trace_values"), (stack, "stack")):
        pipeline = pipeline.writing(path, steps=sw.Pipeline().then(step)) if path else pipeline
    return pipeline


def _listing_stations(pipeline: "sw.Pipeline", stem: str, plot: str | None) -> "sw.Pipeline":
    pipeline = (
        pipeline.then("station_statics")
        .keep_as("stations")
        .back_to("after")
        .writing(f"{stem}_stations.csv", result="stations")
    )
    if not plot:
        return pipeline
    return pipeline.drawing(_beside(plot, "stations"), plot="stations", results="stations")


def _applying(
    pipeline: "sw.Pipeline", table: str, preparing: Preparing, plot: str | None
) -> "sw.Pipeline":
    """Shift the traces by a table of station statics, ahead of any NMO."""
    if preparing.velocity == AUTO:
        raise ParameterError(
            "--apply measures nothing, so it cannot pick velocities. Give --velocity the "
            "_velocity.csv file of the run that made the table."
        )
    pipeline = preparing.condition(pipeline, reread=False)
    if plot:
        before = preparing.correct_moveout(pipeline.keep_as("raw")).keep_as("before")
        pipeline = before.back_to("raw").drawing(plot, plot="statics", results=["before", "after"])
    shifted = preparing.correct_moveout(pipeline.then("apply_statics", static=table))
    return shifted.keep_as("after")
