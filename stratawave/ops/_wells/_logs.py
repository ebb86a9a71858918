"""A well's curves, and from them its velocity and density without spikes and gaps."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
import pandas as pd
import xarray as xr
from scipy.ndimage import median_filter

from stratawave import io, model
from stratawave._core.options import SideFile
from stratawave.errors import InputError, ParameterError, option
from stratawave.model import MEASURED_DEPTH
from stratawave.ops._wells._curves import (
    DENSITY,
    FOOT,
    GARDNER,
    LENGTHS,
    SONIC,
    find_log,
    unit_size,
)

WellSource: TypeAlias = xr.Dataset | pd.DataFrame | SideFile

#: A step in depth of more than this many metres, and ten usual steps, is a gap in the logs.
_LONGEST_STEP = 5.0


@dataclass(frozen=True)
class Logs:
    """The stretch of a well that has a sonic, with gaps bridged. Depths ascend."""

    #: Measured depth in the log's own unit, and that unit in metres.
    depth: np.ndarray
    metres: float
    velocity: np.ndarray
    #: NaN above and below the density log.
    density: np.ndarray
    #: Where the sonic was really measured, and where both logs were.
    has_sonic: np.ndarray
    measured: np.ndarray
    #: The names and units of the curves.
    used: dict[str, str]

    @property
    def depth_unit(self) -> str:
        return "m" if self.metres == 1 else "ft"

    def where(self, kept: np.ndarray) -> "Logs":
        """The samples from the first that is flagged to the last."""
        cut = slice(kept.argmax(), kept.size - kept[::-1].argmax())
        arrays = {name: own[cut] for name, own in vars(self).items() if isinstance(own, np.ndarray)}
        return replace(self, **arrays)  # type: ignore[arg-type]


def open_curves(well: WellSource, depth_unit: str | None) -> tuple[xr.Dataset, io.Depths]:
    """The curves as they are listed, and their depths in metres or feet."""
    if isinstance(well, str | os.PathLike):
        well = io.read_las(well)
    elif isinstance(well, pd.DataFrame):
        well = xr.Dataset.from_dataframe(well[~well.index.duplicated()])
    if isinstance(well, xr.Dataset) and MEASURED_DEPTH in well.dims:
        well = well.drop_dims(set(well.dims) - {MEASURED_DEPTH})
    if not isinstance(well, xr.Dataset) or len(well.dims) != 1 or set(well.dims) - set(well.coords):
        raise ParameterError(
            "well must be a LAS file, or a Dataset of curves over one coordinate of measured depth."
        )
    (dim,) = well.dims
    name = str(well.attrs.get("index", dim))
    metres = unit_size(well[dim].rename(name), "depth", depth_unit, LENGTHS, "m or ft")
    depth = well[dim].values.astype(float)
    if metres not in (1, FOOT):
        depth, metres = depth * metres / FOOT, FOOT
    said = str(well[dim].attrs.get("description", ""))
    heading = f"{name} {said}" if re.search("(?i)tvd|vertical|sub.?sea", said) else name
    logged = [key for key, own in well.items() if own.dims and own.dtype.kind in "iuf"]
    curves = well.drop_vars(set(well.data_vars) - set(logged)).reset_coords(drop=True).compute()
    return curves, replace(io.Depths.headed(depth, heading), metres=metres)


def by_depth(curves: xr.Dataset, depth: np.ndarray) -> xr.Dataset:
    """The curves over these measured depths, which then ascend and occur once each."""
    (dim,) = curves.dims
    curves = curves.assign_coords({dim: depth}).isel({dim: np.isfinite(depth)})
    curves = curves.drop_duplicates(dim).sortby(dim)
    return curves if dim == MEASURED_DEPTH else curves.rename({dim: MEASURED_DEPTH})


def prepare_logs(curves: xr.Dataset, metres: float, given: Mapping[str, str | None]) -> Logs:
    """`given` holds what the user has said of the sonic, the density and their units."""
    depth = curves[model.MEASURED_DEPTH].values
    velocity, used = find_log(curves, SONIC, given["sonic"], given["sonic_unit"])
    if given["density"] == GARDNER:
        density, own = 310 * velocity**0.25, {"density": GARDNER, "density_unit": "kg/m3"}
    else:
        density, own = find_log(curves, DENSITY, given["density"], given["density_unit"])
    both = np.isfinite(velocity) & np.isfinite(density)
    if both.sum() < 10:
        raise InputError(
            f"The sonic and the density overlap in only {both.sum()} samples. Choose other curves, "
            f"or derive the density from the sonic with {option(density=GARDNER)}."
        )
    # Some files leave out the rows that have no values.
    steps = np.diff(depth)
    holes = steps > max(_LONGEST_STEP / metres, 10 * np.median(steps))
    whole = ~(np.r_[holes, False] | np.r_[False, holes])
    logged = (depth >= depth[both][0]) & (depth <= depth[both][-1])
    density = np.where(logged, _cleaned(depth, density), np.nan)
    has_sonic = np.isfinite(velocity)
    flags = has_sonic & whole, both & whole
    return Logs(depth, metres, _cleaned(depth, velocity), density, *flags, used | own).where(
        has_sonic
    )


def _cleaned(depth: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Despiked by a five-point median, with straight lines across the gaps."""
    known = np.isfinite(values)
    return np.interp(depth, depth[known], median_filter(values[known], 5, mode="nearest"))
