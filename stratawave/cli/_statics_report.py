"""What `stratawave statics` prints when it is done."""

import io
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from stratawave import model
from stratawave.errors import InputError
from stratawave.io import Location

_Pair = tuple[float, float] | None
#: This many gathers from the middle of the survey show whether its stations repeat.
_SAMPLED_GATHERS = 40
#: Stations repeat if each has at least this many of their traces, on average.
_LEAST_REPEATS = 2.5


def report(kept: Mapping[str, Any], stem: str, window: _Pair, scored: _Pair) -> str:
    """The gain in stack power, and what else the run's named results have to tell."""
    lines = _refractor(kept.get("field")) + _power(f"{stem}_power.csv", window, scored)
    if "velocity" in kept:
        picks = kept["velocity"]["velocity"]
        lines.append(
            f"Picked velocities from {picks.min():.0f} to {picks.max():.0f}. To change them, edit "
            f"{Location.of(f'{stem}_velocity.csv').name} and give it as --velocity."
        )
    if "stations" in kept:
        lines.append(_stations(kept["stations"], stem))
    if "residual_moveout" in kept["after"]:
        lines.append(_moveout(kept["after"]))
    elif _stations_repeat(kept["before"]):
        lines.append(
            "Sources and receivers repeat in this survey, so --method surface-consistent will "
            "probably do better, above all on noisy data."
        )
    return "\n".join(lines)


def _power(path: str, window: _Pair, scored: _Pair) -> list[str]:
    table = Location.of(path)
    with table.failing_as(InputError, "read"):
        powers = pd.read_csv(
            io.BytesIO(table.read_bytes()), usecols=["power_before", "power_after"]
        )
    before, after = powers["power_before"].sum(), powers["power_after"].sum()
    where = "{:g} to {:g} ms".format(*scored) if scored else "the whole trace"
    gain = f", {after / before:.2f} times" if before else ""
    line = f"Stack power over {where}: {before:.4g} before, {after:.4g} after{gain}."
    if window and scored and (scored[0] >= window[1] or scored[1] <= window[0]):
        return [line]
    return [
        line,
        "Aligning traces raises this even for noise. For a fair figure, give a --window and a "
        "--score-window that do not overlap.",
    ]


def _refractor(field: xr.Dataset | None) -> list[str]:
    if field is None or "delay_share" not in (fit := field.get(model.MODELLED_BREAK, field).attrs):
        return []
    (near, far), (slow, fast) = fit["offsets"], fit["velocity_range"]
    return [
        f"First breaks on {fit['picked']:.0%} of the traces. At offsets of {near:.0f} to {far:.0f} "
        f"they fit a refractor of velocity {slow:.0f} to {fast:.0f}, within {fit['misfit']:.1f} "
        f"ms. The statics are {fit['delay_share']:.2f} times the delay times."
    ]


def _stations(table: pd.DataFrame, stem: str) -> str:
    found: list[str] = []
    name = Location.of(f"{stem}_stations.csv").name
    for title, kind in (("Field statics", "field_static"), ("Statics", "static")):
        if f"source_{kind}" in table:
            source, receiver = table[f"source_{kind}"], table[f"receiver_{kind}"]
            found.append(
                f"{'residual statics' if found else title} of {source.count()} sources "
                f"({source.std(ddof=0):.1f} ms RMS) and {receiver.count()} receivers "
                f"({receiver.std(ddof=0):.1f} ms RMS)"
            )
    return f"{', and '.join(found)} are in {name}. To put them on raw data, give it as --apply."


def _moveout(result: xr.Dataset) -> str:
    moveout = result["residual_moveout"]
    low, high = moveout.attrs["range_at_far_offset"]
    size = f"{low:.1f}" if f"{low:.1f}" == f"{high:.1f}" else f"{low:.1f} to {high:.1f}"
    return (
        f"Residual moveout at offset {moveout.attrs['far_offset']:.0f}: {size} ms, which was not "
        "removed. Where it is positive, the velocities are too fast."
    )


def _stations_repeat(gathers: xr.Dataset) -> bool:
    names = [f"{end}_{axis}" for end in ("source", "receiver") for axis in "xy"]
    if not set(names) <= set(gathers.variables) or model.GATHER not in gathers.dims:
        return False
    first = max((gathers.sizes[model.GATHER] - _SAMPLED_GATHERS) // 2, 0)
    few = gathers.isel({model.GATHER: slice(first, first + _SAMPLED_GATHERS)})
    places = xr.Dataset({name: few[name].variable for name in names}).to_dataframe().dropna()
    counts = [len(np.unique(end, axis=0)) for end in np.hsplit(places.to_numpy(), 2)]
    return min(counts) > 1 and len(places) >= _LEAST_REPEATS * max(counts)
