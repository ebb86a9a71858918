"""The band that picks are made on, and the threshold that its noise sets.

All of it follows from the band's values and attributes, so a result reopened from a store serves
as well as a fresh one.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from scipy import fft

from stratawave import model
from stratawave.errors import InputError
from stratawave.model import Data
from stratawave.ops._gravity import _coarse
from stratawave.ops._gravity._derivatives import ehd
from stratawave.ops._gravity._filters import check_pickable, level_filters
from stratawave.ops._gravity._grid import Grid, select_grid
from stratawave.ops._gravity._magnetic import MagneticFilter
from stratawave.ops._gravity._noise import roughness
from stratawave.ops._gravity._wavelet import wavelet_edges

#: Above this level the filters only grow, and keep their shape.
_HIGHEST_CALIBRATED_LEVEL = 4
#: The 99.9th percentile of the absolute value of a standard normal variable.
_NORMAL_TAIL = 3.29
#: A change from cell to cell smaller than this, in the grid's units, is rounding error.
_NEGLIGIBLE = 1e-9
#: A twist smaller than this share of the steepest slope, both per cell, is rounding error too.
_FAINTEST_TWIST = 1e-3

_Options = tuple[tuple[str, Any], ...]


@dataclass(frozen=True)
class Band:
    """A result to pick on. Its features are about `lag` cells wide; its filter has that `reach`."""

    grid: Grid
    lag: int
    reach: int

    @property
    def decimated(self) -> bool:
        """Whether it comes from the decimated transform."""
        return self.grid.array.attrs.get("form") == "decimated"

    @property
    def magnetic(self) -> MagneticFilter | None:
        """The filter that made the grid from a magnetic one, if any did."""
        return MagneticFilter.of(self.grid.array.attrs)

    @property
    def cell(self) -> float:
        """The side of a square cell of the same area."""
        return math.sqrt(math.prod(self.grid.middle_spacing))

    @property
    def negligible(self) -> float:
        """A value of the band that can only be rounding error."""
        order = 1 if self.grid.array.name != "diagonal" else 0 if self.decimated else 2
        return _NEGLIGIBLE / self.cell**order

    def transfer(self, wavenumber: np.ndarray) -> np.ndarray:
        """The share of a wave's slope that gridding and the wavelet leave in the bands."""
        attrs, error = self.grid.array.attrs, self.grid.error
        taps = level_filters(attrs["wavelet"], int(attrs["level"])).high
        phases = np.outer(
            np.maximum(wavenumber * self.cell, 1e-9), np.arange(taps.size) - self.reach
        )
        smoothing = np.sin(phases) @ taps / phases[:, self.reach + 1]
        smoothing[wavenumber * self.cell > np.pi] = 0
        return smoothing * error.gain(wavenumber) if error else smoothing

    def of_station_noise(self) -> "Band":
        """The same band of a grid that holds nothing but errors like those of its stations."""
        error, steps = self.grid.error, self.grid.middle_spacing
        assert error is not None
        white = _noise(min(max(64 * self.lag, 256), 1024), steps, self.magnetic)
        north, east = (2 * np.pi * fft.fftfreq(len(white), step) for step in steps)
        gain = error.gain(np.hypot(north[:, None], east)) * error.noise * error.spacing / self.cell
        name, noise = str(self.grid.array.name), fft.ifft2(fft.fft2(white) * gain).real
        return select_band(_band_of(noise, name, steps, self._options(self.lag)), (name,))

    def noise_threshold(self, margin: float) -> float:
        """The highest that noise is likely to reach on a grid of this size, plus `margin` sigma.

        Roughness measures the noise even where anomalies cover the whole map. The same operator,
        run on white noise, tells how high the noise of a given roughness stands. Gridding leaves
        errors too smooth for that, so a grid made from stations is judged by their error as well.
        """
        name = str(self.grid.array.name)
        # The diagonal band is linear in the noise, and holds the least signal.
        gauge = "diagonal" if name != "ehd" and "diagonal" in self.grid.dataset else name
        lag = min(self.lag, 2 ** (_HIGHEST_CALIBRATED_LEVEL - 1))
        ratio = _height_per_roughness(
            name, gauge, lag, self.grid.middle_spacing, self._options(lag), self.magnetic
        )
        sigma = ratio * roughness(select_grid(self.grid.dataset, gauge).values, self.lag)
        if self.grid.error:
            sigma = max(sigma, _spread(self.of_station_noise().grid.array.values))
        deviations = math.sqrt(2 * math.log(self.grid.array.size)) + margin
        # A grid only a few filters wide measures its noise poorly: allow two standard errors.
        deviations *= 1 + 4 * self.lag / math.sqrt(self.grid.array.size)
        return max(float(deviations * sigma), self.negligible)

    def faintest_corner(self) -> float:
        """The height below which the diagonal band is only the rounding error of a slope."""
        if "modulus" not in self.grid.dataset:
            return 0.0
        slopes = select_grid(self.grid.dataset, "modulus").values
        width = self.cell * self.lag
        steepest = float(da.nan_to_num(slopes).max())
        return _FAINTEST_TWIST * steepest * (width if self.decimated else 1 / width)

    def _options(self, lag: int) -> _Options:
        """The options that would make this band again, but with that `lag`."""
        attrs = self.grid.array.attrs
        if self.grid.array.name == "ehd":
            weights = tuple(map(float, str(attrs["weights"]).split()))
            return ("order", len(weights) - 1), ("weights", weights)
        level = lag.bit_length()
        return ("wavelet", attrs["wavelet"]), ("level", level), ("decimated", self.decimated)


def select_band(data: Data, names: tuple[str, ...], *, refine: bool = False) -> Band:
    """The first of the variables `names` that `data` has. `refine` grids a coarse lattice anew."""
    dataset = model.as_dataset(data, model.GRAVITY)
    name = next((name for name in names if name in dataset.data_vars), None)
    needed = {"weights"} if name == "ehd" else {"wavelet", "level", "form"}
    if name is None or not needed <= set(dataset[name].attrs):
        makers = "wavelet_edges" + " or ehd" * ("ehd" in names)
        raise InputError(
            f"Picking needs {' or '.join(map(repr, names))} with the attributes from {makers}, "
            f"but the data has {', '.join(map(str, dataset.data_vars))}"
            f"{' without them' * (name is not None)}. Pass the result of {makers} as it is, or "
            "reopened from a Zarr store."
        )
    grid = select_grid(dataset, name)
    if name == "ehd":
        return Band(grid, lag=1, reach=4)
    wavelet, level = grid.array.attrs["wavelet"], int(grid.array.attrs["level"])
    check_pickable(wavelet)
    if refine and _coarse.LATTICE in dataset.coords and len(dataset.data_vars) > 1:
        lattice = grid.with_values(grid.array[_coarse.LATTICE].data)
        fine = _coarse.refined(lattice).compute()
        return select_band(wavelet_edges(fine, wavelet=wavelet).compute(), names)
    return Band(grid, lag=2 ** (level - 1), reach=level_filters(wavelet, level).reach)


@lru_cache(maxsize=64)
def _height_per_roughness(
    name: str,
    gauge: str,
    lag: int,
    steps: tuple[float, float],
    options: _Options,
    magnetic: MagneticFilter | None,
) -> float:
    """The spread of the variable `name` over the roughness of `gauge`, for white noise."""
    noise = _noise(max(64 * lag, 256), steps, magnetic)
    noise = noise / noise.std() if magnetic else noise
    nodes = np.arange(len(noise))
    along_finer_axis = nodes[:, None] if steps[0] < steps[1] else nodes
    ratios = []
    # A gradient's length is rougher, or smoother, on a steep slope: allow for the worse.
    for slope in (0.0, 1000.0):
        result = _band_of(noise + slope * along_finer_axis, name, steps, options)
        ratios.append(
            _spread(result[name].values) / roughness(select_grid(result, gauge).values, lag)
        )
    return max(ratios)


def _noise(side: int, steps: tuple[float, float], magnetic: MagneticFilter | None) -> np.ndarray:
    """White noise of unit variance, after any magnetic filter."""
    white = np.random.default_rng(0).standard_normal((side, side))
    if magnetic is None:
        return white
    north, east = (2 * np.pi * fft.fftfreq(side, step) for step in steps)
    return fft.ifft2(fft.fft2(white) * magnetic.strength(north[:, None], east)).real


def _band_of(
    values: np.ndarray, name: str, steps: tuple[float, float], options: _Options
) -> xr.Dataset:
    """The result of the operator that makes the band `name`, on a square of `values`."""
    operator: Callable[..., xr.Dataset] = ehd if name == "ehd" else wavelet_edges
    nodes = np.arange(len(values))
    coords = [(model.NORTHING, steps[0] * nodes), (model.EASTING, steps[1] * nodes)]
    return operator(xr.DataArray(values, coords), **dict(options)).compute(scheduler="synchronous")


def _spread(values: np.ndarray) -> float:
    """The standard deviation of a normal variable with the same tail."""
    return float(np.quantile(np.abs(values - np.median(values)), 0.999)) / _NORMAL_TAIL
