"""`stratawave statics`."""

import os
from functools import partial
from typing import Annotated, Literal

import typer

import stratawave as sw
from stratawave.cli._options import Source, Target, Variable, given
from stratawave.cli._running import Running
from stratawave.cli._seismic_flags import SeismicReading
from stratawave.errors import InputError, ParameterError

_Pair = tuple[float, float] | None
_before = partial(typer.Option, rich_help_panel="Preparing raw gathers, in this order")
_tqwt = partial(typer.Option, rich_help_panel="The TQWT method")
_output = partial(typer.Option, rich_help_panel="Other outputs")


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
    q: Annotated[float, _tqwt(help="The transform's Q factor.")] = 3.0,
    redundancy: Annotated[float, _tqwt(help="The transform's redundancy.")] = 2.0,
    cutoff: Annotated[
        float | None, _tqwt(help="Delays longer than this many traces are not statics.")
    ] = None,
    bandpass: Annotated[_Pair, _before(metavar="LOW HIGH", help="Corners in Hz.")] = None,
    agc: Annotated[float | None, _before(help="The gain control's window, in ms.")] = None,
    velocity: Annotated[
        str | None,
        _before(help="Apply NMO: a table file, one number, or picks as in 300:1800,900:2400."),
    ] = None,
    stretch_mute: Annotated[float, _before(help="The most stretch that NMO keeps.")] = 0.5,
    shifts: Annotated[
        str | None, _output(help="Each trace's shift. By default, OUTPUT's name with _shifts.csv.")
    ] = None,
    stack: Annotated[str | None, _output(help="Also write the corrected stack here.")] = None,
    variable: Variable = None,
    reading: SeismicReading,
    running: Running,
) -> None:
    """Remove residual statics from gathers, and report the shifts and the gain in stack power."""
    pipeline = reading.pipeline(source, variable)
    if bandpass:
        pipeline = pipeline.then("bandpass", low=bandpass[0], high=bandpass[1])
    if agc is not None:
        pipeline = pipeline.then("agc", window=agc)
    if velocity is not None:
        picks = _parse_velocity(velocity)
        pipeline = pipeline.then("nmo", velocity=picks, stretch_mute=stretch_mute)
    scoring = given(window=score_window)
    options = given(
        method=method, window=window, max_shift=max_shift, q=q, redundancy=redundancy, cutoff=cutoff
    )
    stem = os.path.splitext(target.rstrip("/"))[0]
    powers, step = f"{stem}_power.csv", sw.Pipeline().then
    # The first score comes ahead of the statics, so that a wrong window is refused at once.
    pipeline = (
        pipeline.keep_as("before")
        .then("stack_power", **scoring)
        .keep_as("power")
        .back_to("before")
        .then("check_flat")
        .then("residual_statics", **options)
        .keep_as("after")
        .writing(target)
        .writing(shifts or f"{stem}_shifts.csv", steps=step("trace_values"))
        .writing(powers, steps=step("stack_power", **scoring, before={"result": "power"}))
    )
    if stack:
        pipeline = pipeline.writing(stack, steps=step("stack"))
    if running.plot:
        pipeline = pipeline.drawing(running.plot, plot="statics", results=["before", "after"])
    running.run(pipeline)
    print(_power_report(powers, window, score_window))


def _parse_velocity(text: str) -> float | list[list[float]] | str:
    """One number, `time:velocity` picks, or else the name of a file."""
    try:
        picks = [[float(number) for number in pick.split(":")] for pick in text.split(",")]
    except ValueError:
        return text
    if len(picks) == len(picks[0]) == 1:
        return picks[0][0]
    if any(len(pick) != 2 for pick in picks):
        raise ParameterError(f"--velocity takes picks as MS:SPEED,MS:SPEED, not {text!r}.")
    return picks


def _power_report(path: str, window: _Pair, scored: _Pair) -> str:
    import io

    import pandas as pd

    from stratawave.io import Location

    table = Location.of(path)
    with table.failing_as(InputError, "read"):
        powers = pd.read_csv(io.BytesIO(table.read_bytes()))
    before, after = powers["power_before"].sum(), powers["power_after"].sum()
    where = "{:g} to {:g} ms".format(*scored) if scored else "the whole trace"
    gain = f", {after / before:.2f} times" if before else ""
    report = f"Stack power over {where}: {before:.4g} before, {after:.4g} after{gain}."
    if window and scored and (scored[0] >= window[1] or scored[1] <= window[0]):
        return report
    return (
        f"{report}\nAligning traces raises this even for noise. For a fair figure, give a "
        "--window and a --score-window that do not overlap."
    )
