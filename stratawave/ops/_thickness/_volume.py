"""The operator `bed_volume`: the area and the rock volume of a bed, with their intervals."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
import scipy
import xarray as xr

from stratawave import model
from stratawave.errors import InputError, ParameterError, option, warn
from stratawave.ops._horizons import MapSource, Outline, inside, match_horizon, match_velocity
from stratawave.ops._operator import operator
from stratawave.ops._thickness._maps import METRES, as_survey, length_unit, with_depth

_NEEDED = ("presence", "expected_thickness", "expected_thickness_error", "thickness", "top")
#: The correlation of the errors of any two traces, and what is added within `_REACH` traces.
_SHARED, _LOCAL, _REACH = 0.03, 0.3, 5.0
#: The error that all thicknesses share through the wavelet, and that of the tops in ms or m.
_SCALE_ERROR, _TOP_ERROR = 0.025, 1.0
#: Where the bed does not stand out, its traces err together still more, by this factor.
_UNSURE = 1.6
#: The 90th percentile of a normal distribution.
NORMAL_90 = 1.2816


@operator
def bed_volume(
    result: xr.Dataset,
    *,
    outline: Outline | None = None,
    contact: MapSource | None = None,
    velocity: MapSource | None = None,
    bin_size: Sequence[float] | float | None = None,
) -> pd.DataFrame:
    """Sum the result of `thickness(method="posterior")` to the bed's area and rock volume.

    Only the traces in `outline` count: a file of polygons or a list of points, in X and Y or in
    line numbers. Only the rock above `contact` counts, which is given as a horizon is, in the
    data's own ms or depth. `velocity` is the bed's, if `thickness` had none. `bin_size` is the
    distance between traces, one number or one for each direction. By default it comes from X and Y.

    Gives a table of one row: `volume` and `area`, each with an 80% interval from `_low` to `_high`
    that allows for neighbouring traces erring together; `unmeasured_area`, where there is no pick;
    and `volume_units` and `area_units`. Without a velocity the volume is in m2 ms, and without
    positions the area is in traces. On a 2-D line, the two are a cross-section and a length.

    A gap with picks on all sides is interpolated. Any other unmeasured area adds only to the upper
    bounds. This call computes the maps, and holds them in memory.

    >>> cube = sw.synthetic.channel(inlines=20, crosslines=20, signal_to_noise=4)
    >>> bed = sw.ops.thickness(cube, method="posterior", horizon=cube["horizon"], wavelet=30)
    >>> table = sw.ops.bed_volume(bed, velocity=3000)
    """
    survey = as_survey(result, _NEEDED)
    if velocity is not None:
        result = with_depth(result, match_velocity(velocity, survey))
    height = result.get("thickness_depth", result["thickness"])
    units = str(height.attrs.get("units", "ms"))
    cell, across = _cell(result, bin_size, units)
    maps = xr.Dataset(
        {name: result[name].variable for name in _NEEDED} | {"height": height.variable}
    )
    maps["live"] = result.get(model.TRACE_MASK, xr.DataArray(True)).variable
    maps["counted"] = True if outline is None else inside(outline, result, "outline").variable
    if contact is not None:
        maps["contact"] = match_horizon(contact, survey, "contact").variable
    dims = result["thickness"].dims
    values = {
        str(name): own.variable.set_dims(result["thickness"].sizes).transpose(*dims).values
        for name, own in maps.compute().items()
    }
    values = {name: np.atleast_1d(own) for name, own in values.items()}

    columns = _columns(values, survey.axis_units)
    measured = np.isfinite(columns["volume"][0])
    counted = values["counted"] & (values["live"] | _enclosed(measured))
    if not (counted & measured).any():
        raise InputError(
            "No thickness was measured"
            + " in the outline" * (outline is not None)
            + ". Check that the horizon, and any map of the velocity or the contact, reach there."
        )
    scale_error = math.hypot(_SCALE_ERROR, result["thickness"].attrs.get("calibration_error", 0))
    # Unless some trace surely has the bed, there may be none.
    is_sure = (values["presence"][counted] > 0.9).any()
    row: dict[str, float | str] = {}
    # The bed's feather edge is too thin to be seen, and may reach one trace further.
    presence = columns["area"][0]
    edge = scipy.ndimage.binary_dilation(presence > 0.5) & (presence <= 0.5) & counted
    for name, shared, unseen in (("volume", scale_error, 0), ("area", 0, edge.sum())):
        total, low, high = _total(*columns[name], counted, shared, unseen)
        low, high = (low, high) if is_sure else (0, total + _UNSURE * (high - total))
        row |= {name: total * cell, f"{name}_low": low * cell, f"{name}_high": high * cell}
    row["unmeasured_area"] = float(np.sum(counted & ~measured) * cell)
    power = max(len(dims), 1)
    flat = across + "2" * (power == 2 and across != "traces")
    row["volume_units"] = f"{across}{power + 1}" if across == units else f"{flat} {units}"
    return pd.DataFrame([row | {"area_units": flat}])


def _cell(
    result: xr.Dataset, bin_size: Sequence[float] | float | None, units: str
) -> tuple[float, str]:
    """The area of a trace's bin, or its length on a line; and the unit of length of that."""
    count = max(result["thickness"].ndim, 1)
    stated = result["cdp_x"].attrs.get("units") if "cdp_x" in result.coords else units
    if bin_size is not None:
        sides = np.ravel(bin_size).tolist()
        if len(sides) not in (1, count):
            raise ParameterError(f"bin_size takes one distance or {count}, not {bin_size!r}.")
        size = math.prod(model.check_number("bin_size", side, above=0) for side in sides)
        size **= count / len(sides)
    elif model.angle_unit(stated):
        raise InputError(
            "The positions are longitude and latitude, so they do not give the area of a bin. "
            f"Give {option(bin_size='SIZE')} in metres."
        )
    elif not (size := _cell_from_positions(result)):
        return 1.0, "traces"
    own = length_unit(stated)
    wanted = units if units in METRES else own
    return size * (METRES[own] / METRES[wanted]) ** count, wanted


def _cell_from_positions(result: xr.Dataset) -> float:
    """Zero if they do not tell."""
    if not {"cdp_x", "cdp_y"} <= set(result.coords) or not result["thickness"].ndim:
        return 0.0
    places = (result["cdp_x"].variable + 1j * result["cdp_y"].variable).compute()
    points = places.set_dims(result["thickness"].sizes).values
    # A header without a position holds zeros.
    known = np.isfinite(points) & (points != 0)
    if points.ndim == 1:
        # Over several traces, so that rounded positions do not lengthen the line.
        at = np.flatnonzero(known)[:: min(known.sum() // 10 + 1, 10)]
        return float(np.abs(np.diff(points[at])).sum() / np.ptp(at)) if at.size > 1 else 0.0
    numbers = np.column_stack([*np.nonzero(known), np.ones(known.sum())])
    steps, _, rank, _ = np.linalg.lstsq(numbers, points[known] - points[known][:1])
    return abs((steps[0].conjugate() * steps[1]).imag) if rank == 3 else 0.0


def _columns(maps: dict[str, np.ndarray], units: str) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """What each trace adds to the volume and to the area, each with its standard deviation."""
    presence, mean, error = (maps[name].astype(float) for name in _NEEDED[:3])
    if "contact" in maps:
        room = maps["contact"] - maps["top"]
        _check_contact(room, maps, units)
        # The thickness if the bed is there, and how it varies.
        there = mean / np.maximum(presence, 1e-9)
        spread = np.sqrt(
            np.maximum((error**2 + mean**2) / np.maximum(presence, 1e-9) - there**2, 0)
        )
        # The top's error is shared by all traces, where the others' correlation is `_SHARED`.
        shift = _TOP_ERROR / math.sqrt(_SHARED + _LOCAL / 3)
        cut = np.clip(room, 0, there)
        by_base = np.clip(room, 0, there + spread) - np.clip(room, 0, np.abs(there - spread))
        by_top = np.clip(room + shift, 0, there) - np.clip(room - shift, 0, there)
        variance = (by_base**2 + by_top**2) / 4 + (1 - presence) * cut**2
        mean, error = presence * cut, np.sqrt(presence * variance)
        presence = presence * scipy.special.ndtr(room / _TOP_ERROR)
    per_unit = maps["height"] / maps["thickness"]
    presence = np.where(np.isfinite(mean * per_unit), presence, np.nan)
    return {
        "volume": (mean * per_unit, error * per_unit),
        "area": (presence, np.sqrt(presence * (1 - presence))),
    }


def _check_contact(room: np.ndarray, maps: dict[str, np.ndarray], units: str) -> None:
    """A contact in the wrong unit or sign would silently keep all of the bed, or none."""
    bed = (maps["presence"] > 0.5) & np.isfinite(room)
    is_above = (room[bed] <= 0).all()
    if bed.any() and (is_above or (room > maps["thickness"])[bed].all()):
        warn(
            f"The contact lies {'above' if is_above else 'below'} the whole bed, whose top runs "
            f"from {maps['top'][bed].min():.0f} to {maps['top'][bed].max():.0f} {units}. Check "
            f"that it is in {units} too, and positive downwards."
        )


def _total(
    means: np.ndarray, errors: np.ndarray, counted: np.ndarray, scale_error: float, unseen: float
) -> tuple[float, float, float]:
    """The sum over the `counted` traces, and its 10th and 90th percentiles."""
    gaps = np.isnan(means)
    filled = np.nan_to_num(_interpolated(means))
    nearest = tuple(scipy.ndimage.distance_transform_edt(gaps, None, False, True))
    # Beyond its last picks the bed may stop, or go on as it is there.
    unseen += np.abs(means[nearest] - filled)[counted].sum()
    total = filled[counted].sum()
    errors = np.where(counted & (filled > 0), errors[nearest], 0)
    near = scipy.ndimage.gaussian_filter(errors, _REACH, mode="constant")
    near *= (math.sqrt(2 * math.pi) * _REACH) ** errors.ndim
    variance = _SHARED * errors.sum() ** 2 + _LOCAL * np.sum(errors * near)
    variance += (1 - _SHARED - _LOCAL) * np.sum(errors**2) + (scale_error * total) ** 2
    half = NORMAL_90 * math.sqrt(variance)
    return total, max(total - half, 0.0), total + math.hypot(half, unseen)


def _enclosed(measured: np.ndarray) -> np.ndarray:
    return _interpolated(np.where(measured, 1.0, np.nan)) > 0


def _interpolated(values: np.ndarray) -> np.ndarray:
    """Gaps filled linearly along each direction, by the lower of the two results.

    A gap that is open to the map's edge gets 0, and a line with no value at all has no say.
    """

    def along(line: np.ndarray) -> np.ndarray:
        known = np.flatnonzero(np.isfinite(line))
        return np.interp(np.arange(line.size), known, line[known], 0, 0) if known.size else line

    return np.fmin.reduce([np.apply_along_axis(along, axis, values) for axis in range(values.ndim)])
