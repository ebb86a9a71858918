"""The operator `calibrate_thickness`: one factor that ties the posterior's map to wells."""

import numpy as np
import pandas as pd
import scipy
import xarray as xr

from stratawave import model
from stratawave._core.options import SideFile
from stratawave.errors import InputError, ParameterError, warn
from stratawave.io import tables
from stratawave.ops._horizons import find_trace
from stratawave.ops._operator import operator, stands_in_for
from stratawave.ops._thickness._maps import IN_DEPTH, METRES, as_survey
from stratawave.ops._thickness._posterior import TOLERANCE
from stratawave.ops._thickness._volume import NORMAL_90
from stratawave.ops._traces import Traces

_NEEDED = ("presence", *IN_DEPTH, "confidence")
_SCALED = (*IN_DEPTH, *IN_DEPTH.values(), "expected_thickness_error")
#: The columns that can place a well, most exact first.
_PLACES = ((model.INLINE, model.CROSSLINE), ("x", "y"), (model.CDP,))
#: The logarithms of the factors that are tried, and their spread if the map is biased at all.
_LOGS, _BIAS = np.linspace(-1.5, 1.5, 601), 0.5
#: The relative error of a well's own thickness. Errors follow Student's law, as wells can be wrong.
_WELL_ERROR, _FREEDOM = 0.05, 4
#: The share of a trace's error that is its own. The rest is common to the map, as the bias is.
_OWN_ERROR = 0.6


@operator
def calibrate_thickness(result: xr.Dataset, *, wells: pd.DataFrame | SideFile) -> xr.Dataset:
    """Scale the result of `thickness(method="posterior")` to the bed's thickness in wells.

    `wells` is a table or a file with the columns `inline` and `crossline`, `x` and `y`, or `cdp`;
    `thickness (ms)`, `thickness (m)` or `thickness (ft)`; and, if you like, `name`. A length needs
    a result with a velocity, or in depth. Net thickness gives a map of net, and gross of gross.

    All thicknesses are multiplied by one factor, and their intervals widened by its error. If the
    wells agree with the map to within its errors, nothing changes. The factor is the attribute
    `calibration_factor` of `thickness`. Its attribute `wells` is a table in CSV, with each well's
    error before, and after calibrating on the other wells alone. This call computes the traces
    at the wells.

    >>> import pandas as pd
    >>> cube = sw.synthetic.channel(inlines=20, crosslines=20, signal_to_noise=4)
    >>> bed = sw.ops.thickness(cube, method="posterior", horizon=cube["horizon"], wavelet=30)
    >>> wells = pd.DataFrame({"inline": [110], "crossline": [310], "thickness (ms)": [14.0]})
    >>> tied = sw.ops.calibrate_thickness(bed, wells=wells)
    """
    survey = as_survey(result, _NEEDED)
    table, units = _read(wells)
    shown = "thickness" if (units == "ms") == (survey.axis_units == "ms") else "thickness_depth"
    if shown not in result:
        raise ParameterError(
            f"The wells' thickness is in {units}, but the map's is in {survey.axis_units}. Give "
            "thickness the bed's velocity (--velocity), or convert the wells."
        )
    places = _traces_at(table, survey)
    maps = result[list({*_NEEDED, shown})].reset_coords(drop=True)
    at = maps.isel({dim: np.unique(own) for dim, own in places.items()}).compute()
    at = at.isel(
        {d: xr.Variable("well", np.unique(own, False, True)[1]) for d, own in places.items()}
    )
    metres = METRES.get(at[shown].attrs.get("units", "ms"), 1)
    mapped = at[shown].values * metres / METRES.get(units, 1)
    drilled = table["thickness"].to_numpy(float)
    # Where the well or the map has no bed, their ratio says nothing.
    used = (drilled > 0) & (at["presence"].values > 0.5)
    mapped = mapped * np.where(used, 1, at["expected_thickness"] / at["thickness"])
    if np.isnan(mapped).all():
        raise InputError(
            "No well lies on a measured trace. Check their positions, and that the horizon reaches "
            "them."
        )
    if np.isnan(mapped).any():
        lost = ", ".join(table["name"][np.isnan(mapped)])
        warn(f"Nothing was measured at the well(s) {lost}, so they are left out.")
    logs = np.log(np.divide(drilled, mapped, np.ones(used.size), where=used))
    errors = _OWN_ERROR * np.hypot(_log_error(at).values, _WELL_ERROR)
    factor, doubt = _factor(logs[used], errors[used])
    others = used & ~np.eye(used.size, dtype=bool)
    blind = np.array([_factor(logs[own], errors[own])[0] for own in others])
    report = pd.DataFrame(
        {
            "name": table["name"],
            f"well ({units})": drilled,
            "map": mapped,
            "presence": at["presence"].values,
            "confidence": at["confidence"].values,
            "error": mapped - drilled,
            "leave_one_out_error": blind * mapped - drilled,
        }
    )
    result = result.copy() if factor == 1 else _scaled(result, factor, doubt)
    result["thickness"].attrs = result["thickness"].attrs | {
        "calibration_factor": round(factor, 4),
        "calibration_error": round(doubt, 4),
        "wells": report.to_csv(index=False, float_format="%.2f", lineterminator="\n"),
    }
    return result


@stands_in_for(calibrate_thickness)
def _rehearse(result: xr.Dataset, *, wells: pd.DataFrame | SideFile) -> xr.Dataset:
    _traces_at(_read(wells)[0], as_survey(result, _NEEDED))
    return result


def _read(wells: pd.DataFrame | SideFile) -> tuple[pd.DataFrame, str]:
    """The wells' names, places and `thickness`; and the unit of that."""
    if isinstance(wells, pd.DataFrame):
        source = tables.Table("wells", text=wells.to_csv(index=bool(wells.index.name)))
    else:
        source = tables.Table(wells)
    heights = [own for own in source.numeric if "thick" in own.key or own.key in ("net", "gross")]
    roles = next((own for own in _PLACES if all(map(source.find, own))), None)
    if roles is None or len(heights) != 1 or heights[0].unit not in ("ms", *METRES):
        raise InputError(
            f"{source.name} has {source.describe()}. Wells need inline and crossline, x and y, or "
            "cdp; and one column headed 'thickness (m)', 'thickness (ft)' or 'thickness (ms)'."
        )
    columns = {role: own for role in roles if (own := source.find(role))}
    columns["thickness"] = heights[0]
    table = source.frame(columns)
    named = [own for own in source.columns if own.key in ("name", "well", "wellname", "uwi", "id")]
    numbers = np.arange(1, len(table) + 1).astype(str)
    table["name"] = source.words(named[0], list(columns.values())) if named else numbers
    if (wrong := table.isna().any(axis=1) | (table["thickness"] < 0)).any():
        raise InputError(
            f"In {source.name}, the well {table['name'][wrong].iloc[0]} lacks a position or a "
            "thickness. Give 0 for a well without the bed, or remove its row."
        )
    return table, str(heights[0].unit)


def _traces_at(table: pd.DataFrame, survey: Traces) -> dict[str, np.ndarray]:
    """The position of each well's trace along each dimension."""
    dims = survey.array.dims[:-1]
    if "x" not in table:
        rows = zip(table.drop(columns=["thickness", "name"]).values, table["name"], strict=True)
        found = [find_trace(survey, labels, f"The well {name}") for labels, name in rows]
        return {str(dim): np.array([own[dim] for own in found]) for dim in dims}
    if not {"cdp_x", "cdp_y"} <= set(survey.dataset.coords):
        raise InputError("The map has no X and Y. Place the wells by inline and crossline, or cdp.")
    places = survey.dataset["cdp_x"].variable + 1j * survey.dataset["cdp_y"].variable
    points = places.compute().set_dims({dim: survey.array.sizes[dim] for dim in dims}).values
    points = np.where(points == 0, np.nan, points)
    reach = max(np.nanmedian(np.abs(np.diff(points, axis=axis))) for axis in range(points.ndim))
    nearest = []
    for x, y, name in table[["x", "y", "name"]].values:
        distances = np.abs(points - complex(x, y))
        if np.nanmin(distances) > 2 * reach:
            raise InputError(
                f"The well {name} lies {np.nanmin(distances):,.0f} from the nearest trace. Give "
                "its X and Y in the survey's projection, or remove its row."
            )
        nearest.append(np.nanargmin(distances))
    return dict(zip(map(str, dims), np.unravel_index(nearest, points.shape), strict=True))


def _log_error(maps: xr.Dataset) -> xr.DataArray:
    """The standard deviation of the logarithm of each thickness."""
    return xr.ufuncs.log(maps["thickness_high"] / maps["thickness_low"]) / (2 * NORMAL_90)


def _factor(logs: np.ndarray, errors: np.ndarray) -> tuple[float, float]:
    """The factor that these logarithms of well over map call for, and its relative error."""
    misfits = np.log1p(((logs - _LOGS[:, None]) / errors) ** 2 / _FREEDOM).sum(axis=1)
    merits = -(_FREEDOM + 1) / 2 * (misfits - misfits[_LOGS.size // 2])
    merits += scipy.special.log_softmax(-0.5 * (_LOGS / _BIAS) ** 2)
    if scipy.special.logsumexp(merits) <= 1e-9:  # The wells are as likely without a bias.
        return 1.0, 0.0
    chances = scipy.special.softmax(merits)
    mean = chances @ _LOGS
    return float(np.exp(mean)), float(np.sqrt(chances @ (_LOGS - mean) ** 2))


def _scaled(result: xr.Dataset, factor: float, doubt: float) -> xr.Dataset:
    """Every thickness times `factor`, whose relative error `doubt` is added to the intervals."""
    before = _log_error(result).variable.clip(1e-3)
    after = (before**2 + doubt**2) ** 0.5
    widening = np.e ** (NORMAL_90 * (after - before))
    gains = {name: factor * widening ** (("high" in name) - ("low" in name)) for name in _SCALED}
    # The probability of being within the tolerance, by a logistic curve near the normal one.
    odds = [xr.ufuncs.tanh(0.85 * TOLERANCE / error) for error in (before, after)]
    gains["confidence"] = odds[1] / odds[0]
    return result.assign(
        {
            name: result[name].copy(data=(result[name].variable * gain).astype(np.float32).data)
            for name, gain in gains.items()
            if name in result
        }
    )
