"""`stratawave statics`."""

import os
from functools import partial
from typing import TYPE_CHECKING, Annotated, Literal

import typer

import stratawave as sw
from stratawave.errors import InputError, ParameterError
from stratawave.pipeline._options import Running, SeismicReading, Source, Target, Variable

if TYPE_CHECKING:
    import xarray as xr

    from stratawave.io._location import Location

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
    from stratawave.io._save import Destination
    from stratawave.ops._statics._quality import check_flat, stack_powers

    prepare = sw.Pipeline()
    if bandpass:
        prepare = prepare.then("bandpass", low=bandpass[0], high=bandpass[1])
    if agc is not None:
        prepare = prepare.then("agc", window=agc)
    if velocity is not None:
        prepare = prepare.then("nmo", velocity=_parse_velocity(velocity), stretch_mute=stretch_mute)
    correct = sw.Pipeline().then(
        "residual_statics",
        method=method,
        window=window,
        max_shift=max_shift,
        q=q,
        redundancy=redundancy,
        cutoff=cutoff,
    )
    stem = os.path.splitext(target.rstrip("/"))[0]
    names = [target, shifts or f"{stem}_shifts.csv", f"{stem}_power.csv", *filter(None, [stack])]
    places = running.targets(names, source)

    # The gathers before statics feed an output too, which one Pipeline.run could not share.
    before = prepare(reading.open(source, variable))
    _check_scoring(before, score_window, stack)
    with running.connected():
        check_flat(before)
        after = correct(before)
        results = [
            after,
            after.drop_dims(after["amplitude"].dims[-1]),
            stack_powers(before, after, window=score_window),
            *([sw.ops.stack(after)] if stack else []),
        ]
        running.save(*(Destination(*pair) for pair in zip(results, places, strict=True)))
        print(_power_report(places[2], window, score_window))
        if running.plot:
            sw.plot.statics(before, after, path=running.plot)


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


def _check_scoring(gathers: "xr.Dataset", window: _Pair, stack: str | None) -> None:
    """Try the last steps, lazily, so that they cannot fail after the slow ones."""
    from stratawave.ops._statics._quality import stack_powers

    stack_powers(gathers, gathers, window=window)
    if stack:
        sw.ops.stack(gathers)


def _power_report(table: "Location", window: _Pair, scored: _Pair) -> str:
    import io

    import pandas as pd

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
