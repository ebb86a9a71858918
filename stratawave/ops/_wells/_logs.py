"""Finding the sonic and the density among a well's curves, in SI units and without spikes."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd
import xarray as xr
from scipy.ndimage import median_filter

from stratawave import io, model
from stratawave._core.options import SideFile
from stratawave.errors import InputError, ParameterError, option, suggest, warn

WellSource: TypeAlias = xr.Dataset | pd.DataFrame | SideFile

FOOT = 0.3048
GARDNER = "gardner"

#: Curve names, the best first.
_SONIC = "DT DTCO DTC DTP DT4P DTCOMP BATC AC SONIC SON DTL DTLN DTLF DT24 SLOWNESS"
_SONIC += " VP PVEL VELP VELOCITY VEL"
_DENSITY = "RHOB RHOZ DEN DENS DENSITY ZDEN RHO RHOM DENB ZDNC BDCM ROBB SBD2 ALCDLC"
_VERTICAL, _INCLINATION = "TVD TVDSS TVDKB TVDRT", "INC INCL DEVI DEV INCLINATION"

#: Each unit as a pattern over its lower-case letters, digits and slashes, with its size in SI.
_LENGTHS = {r"m|met(er|re)s?": 1.0, r"f|ft|feet|foot": FOOT, r"1in": FOOT / 120}
_SLOWNESSES = {
    r"us(ec)?(/|p)?(m|met(er|re))": 1e-6,
    r"us(ec)?(/|p)?(f|ft|foot)": 1e-6 / FOOT,
    r"s/m": 1.0,
}
_SPEEDS = {r"m(/|p)s(ec)?": 1.0, r"(f|ft)(/|p)s(ec)?": FOOT, r"km/s(ec)?": 1e3}
_DENSITIES = {r"(g|gm|gr)/?(cc|cm3|c3)": 1e3, r"(k|kg)/?m3": 1.0}

#: What rock can be, in m/s and kg/m3; and what the median of a whole log can be.
_SPEED_LIMITS, _USUAL_SPEEDS = (900.0, 9000.0), (1400.0, 7000.0)
_DENSITY_LIMITS, _USUAL_DENSITIES = (900.0, 5500.0), (1300.0, 3500.0)
#: Degrees from the vertical beyond which one trace and measured depth no longer serve.
_STEEPEST = 15.0


@dataclass(frozen=True)
class Logs:
    """The stretch of a well that has both logs, with gaps bridged. Depths ascend."""

    name: str
    #: Measured depth in the log's own unit, and that unit in metres.
    depth: np.ndarray
    metres: float
    velocity: np.ndarray
    density: np.ndarray
    #: Where both logs were really measured.
    measured: np.ndarray

    @property
    def depth_unit(self) -> str:
        return "m" if self.metres == 1 else "ft"

    def integrated_sonic(self) -> np.ndarray:
        """Two-way ms from the top of the logs."""
        slowness = (1 / self.velocity[1:] + 1 / self.velocity[:-1]) / 2
        return np.r_[0, np.cumsum(2000 * slowness * np.diff(self.depth) * self.metres)]


def prepare_logs(
    well: WellSource, names: Mapping[str, str | None], units: Mapping[str, str | None]
) -> Logs:
    """`names` and `units` hold what the user has said of the sonic, the density and the depth."""
    curves = _curves(well)
    (dim,) = curves.dims
    metres = _size(curves[dim], "depth", units, _LENGTHS)
    depth = curves[dim].values.astype(float)
    if metres not in (1, FOOT):
        depth, metres = depth * metres / FOOT, FOOT

    sonic = _choose(curves, "sonic", names["sonic"], _SONIC)
    size = _size(sonic, "sonic", units, _SLOWNESSES | _SPEEDS)
    is_speed = _match(units["sonic"] or sonic.attrs.get("units"), _SPEEDS) is not None
    values = sonic.where(sonic > 0).values * size
    velocity = _plausible(
        values if is_speed else 1 / values, sonic, "sonic", _SPEED_LIMITS, _USUAL_SPEEDS
    )
    if names["density"] == GARDNER:
        density = 310 * velocity**0.25
    else:
        log = _choose(curves, "density", names["density"], _DENSITY)
        values = log.values * _size(log, "density", units, _DENSITIES)
        density = _plausible(values, log, "density", _DENSITY_LIMITS, _USUAL_DENSITIES)

    both = np.flatnonzero(np.isfinite(velocity) & np.isfinite(density))
    if both.size < 10:
        raise InputError(
            f"The sonic and the density overlap in only {both.size} samples. Choose other curves, "
            f"or derive the density from the sonic with {option(density=GARDNER)}."
        )
    kept = slice(both[0], both[-1] + 1)
    _check_vertical(curves.isel({dim: kept}), depth[kept], metres)
    return Logs(
        str(curves.attrs.get("well", "")),
        depth[kept],
        metres,
        _cleaned(depth, velocity)[kept],
        _cleaned(depth, density)[kept],
        np.isin(np.arange(depth.size), both)[kept],
    )


def _curves(well: WellSource) -> xr.Dataset:
    """The curves over ascending depths, each of which occurs once."""
    if isinstance(well, str | os.PathLike):
        well = io.read_las(well)
    elif isinstance(well, pd.DataFrame):
        well = xr.Dataset.from_dataframe(well[~well.index.duplicated()])
    if isinstance(well, xr.Dataset) and model.MEASURED_DEPTH in well.dims:
        well = well.drop_dims(set(well.dims) - {model.MEASURED_DEPTH})
    if not isinstance(well, xr.Dataset) or len(well.dims) != 1 or set(well.dims) - set(well.coords):
        raise ParameterError(
            "well must be a LAS file, or a Dataset of curves over one coordinate of measured depth."
        )
    (dim,) = well.dims
    return (
        well.isel({dim: np.isfinite(well[dim].values)}).drop_duplicates(dim).sortby(dim).compute()
    )


def _find(curves: xr.Dataset, synonyms: str) -> xr.DataArray | None:
    """The curve with the best name that holds any values. lasio numbers repeats: DT:1, DT:2."""
    for synonym in synonyms.split():
        pattern = re.compile(rf"{synonym}([:_]\w+)?", re.IGNORECASE)
        found = [name for name in curves.data_vars if pattern.fullmatch(str(name))]
        # A suffix may mark an edit of the same curve, but also shear or a correction.
        found = [
            name for name in found if not re.search(r"(?i)_(s|sh|shear|sm|st|corr?)$", str(name))
        ]
        if found and curves[best := max(found, key=lambda name: int(curves[name].count()))].count():
            return curves[best]
    return None


def _choose(curves: xr.Dataset, role: str, wanted: str | None, synonyms: str) -> xr.DataArray:
    names = {str(name).lower(): name for name in curves.data_vars}
    if wanted is not None:
        if wanted.lower() not in names:
            raise ParameterError(
                f"The well has no curve {wanted!r}. {suggest(wanted.upper(), curves)}"
            )
        return curves[names[wanted.lower()]]
    found = _find(curves, synonyms)
    if found is None:
        gardner = f", or derive it from the sonic with {option(density=GARDNER)}"
        other = gardner if role == "density" else ""
        raise InputError(
            f"The well has no {role} curve with a usual name, such as {synonyms.split()[0]}. "
            f"It has {', '.join(map(str, list(curves)[:30]))}. Name it with "
            f"{option(**{role: 'NAME'})}{other}."
        )
    return found


def _match(unit: object, sizes: Mapping[str, float]) -> float | None:
    spelt = str(unit).casefold().replace("\u03bc", "u").replace("\u00b3", "3").replace("micro", "u")
    spelt = re.sub(r"[^a-z0-9/]", "", spelt)
    return next((size for pattern, size in sizes.items() if re.fullmatch(pattern, spelt)), None)


def _size(
    curve: xr.DataArray, role: str, units: Mapping[str, str | None], sizes: Mapping[str, float]
) -> float:
    unit = units[role] or curve.attrs.get("units") or ""
    size = _match(unit, sizes)
    if size is None:
        examples = {
            "depth": "m or ft",
            "sonic": "us/ft, us/m, m/s or ft/s",
            "density": "g/cc or kg/m3",
        }
        problem = f"the unknown unit {str(unit)!r}" if unit else "no unit"
        raise InputError(
            f"The {role} curve {curve.name} has {problem}. State it with "
            f"{option(**{f'{role}_unit': 'UNIT'})}: {examples[role]}."
        )
    return size


def _plausible(
    values: np.ndarray,
    curve: xr.DataArray,
    role: str,
    limits: Sequence[float],
    usual: Sequence[float],
) -> np.ndarray:
    """Blank what no rock can be, and refuse a log whose unit must be wrong."""
    known = values[values > 0]
    if known.size and not usual[0] <= np.median(known) <= usual[1]:
        unit = "m/s" if role == "sonic" else "kg/m3"
        raise InputError(
            f"The {role} curve {curve.name} gives a median of {np.median(known):.4g} {unit}, which "
            f"is no rock's. Correct its unit with {option(**{f'{role}_unit': 'UNIT'})}, or choose "
            f"another curve with {option(**{role: 'NAME'})}."
        )
    return np.where((values >= limits[0]) & (values <= limits[1]), values, np.nan)


def _cleaned(depth: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Despiked by a five-point median, with straight lines across the gaps."""
    known = np.isfinite(values)
    return np.interp(depth, depth[known], median_filter(values[known], 5, mode="nearest"))


def _check_vertical(curves: xr.Dataset, depth: np.ndarray, metres: float) -> None:
    if (inclination := _find(curves, _INCLINATION)) is not None:
        warn_if_deviated(float(abs(inclination).median()))
    elif (vertical := _find(curves, _VERTICAL)) is not None:
        size = _match(vertical.attrs.get("units"), _LENGTHS) or metres
        warn_if_deviated(mean_inclination(depth * metres, vertical.values * size))


def mean_inclination(depth: np.ndarray, vertical: np.ndarray) -> float:
    """Degrees from the vertical, from measured and true vertical depths in one unit."""
    known = np.isfinite(vertical)
    if known.sum() < 2:
        return 0.0
    return float(np.degrees(np.arccos(min(np.ptp(vertical[known]) / np.ptp(depth[known]), 1))))


def warn_if_deviated(degrees: float) -> None:
    """A tie takes one trace, and measured depth for vertical depth."""
    if degrees > _STEEPEST:
        warn(
            f"The well is about {degrees:.0f} degrees from the vertical, but the tie takes it for "
            "vertical. Give closely spaced checkshots, and a trace that follows the well's path."
        )
