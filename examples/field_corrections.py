"""The figures of docs/gravity.md and docs/grids.md for terrain, levelling and magnetics.

Run `python -m examples.field_corrections`. All true fields are harmonica's.
"""

import warnings
from collections.abc import Callable
from functools import cache

import harmonica
import numpy as np
import pandas as pd
import xarray as xr
from scipy import fft

import stratawave as sw
from examples import gravity_scenes as scenes
from examples.gravity_scenes import Bodies, Body
from examples.gravity_surveys import edges

#: Neither this layout nor these seeds were used to develop the methods.
BODIES: Bodies = (
    Body(1900 + 2000j, 1800, 1500, 115, 170, 620, 310),
    Body(4400 + 4400j, 1900, 1400, 40, 230, 760, 270),
)
SEEDS = range(2000, 2010)
DENSITY, DECLINATION = 2670, -14.0


def ground(seed: int, relief: float, cell: float = 100.0, cells: int = 124) -> xr.DataArray:
    """Fractal hills that rise by `relief` m from 0, on a square about (3200, 3200)."""
    wavenumber = np.hypot(*np.meshgrid(*[fft.fftfreq(cells, cell)] * 2))
    white = np.random.default_rng([seed, 1]).normal(size=wavenumber.shape)
    heights = fft.ifft2(fft.fft2(white) * (wavenumber**2 + 2500**-2) ** -1.3).real
    axis = 3200 + cell * (np.arange(cells) - cells // 2)
    heights = relief * (heights - heights.min()) / np.ptp(heights)
    return xr.DataArray(heights, [("northing", axis), ("easting", axis)], name="elevation")


def prism_terrain(dem: xr.DataArray, x: np.ndarray, y: np.ndarray, z: np.ndarray) -> np.ndarray:
    """The terrain correction by a prism for each cell, from the station's height to the cell's."""
    east, north = (own.ravel() for own in np.meshgrid(dem.easting, dem.northing))
    wide, long = (float(own[1] - own[0]) / 2 for own in (dem.easting, dem.northing))
    sides = [east - wide, east + wide, north - long, north + long]
    pulls = []
    for station in zip(x, y, z, strict=True):
        thickness = np.abs(dem.values.ravel() - station[2])
        prisms = np.column_stack([*sides, station[2] - thickness, station[2] + 0 * thickness])
        pulls.append(
            harmonica.prism_gravity(
                station, prisms, DENSITY + 0 * east, "g_z", parallel=False, disable_checks=True
            )
        )
    return np.ravel(pulls)


@cache
def _rugged(seed: int, relief: float) -> tuple[xr.DataArray, pd.DataFrame]:
    dem = ground(seed, relief)
    x, y = (
        own.ravel() for own in np.meshgrid(np.arange(100, 6400, 200), np.arange(100, 6400, 200))
    )
    steps = np.random.default_rng([seed, 2]).integers(0, 2, (2, x.size))
    x, y = x + 100.0 * steps[0], y + 100.0 * steps[1]
    z = dem.sel(easting=xr.DataArray(x), northing=xr.DataArray(y)).values
    return dem, pd.DataFrame(
        {"x": x, "y": y, "elevation": z, "bouguer": -prism_terrain(dem, x, y, z)}
    )


def rugged_survey(
    bodies: Bodies, seed: int, relief: float = 600
) -> tuple[pd.DataFrame, xr.DataArray]:
    """Stations with a simple Bouguer anomaly and 0.03 mGal of noise, and a DEM that is 5 m off.

    The bodies' depths are below the lowest ground, and they are measured at the stations' heights.
    """
    dem, stations = _rugged(seed, relief)
    random = np.random.default_rng([seed, 3])
    points, heights = (stations.x + 1j * stations.y).to_numpy(), stations.elevation.to_numpy()
    pull = sum(body.gravity(points, heights) for body in bodies) + random.normal(
        0, 0.03, points.size
    )
    return stations.assign(bouguer=stations.bouguer + pull), dem + random.normal(0, 5, dem.shape)


def days_survey(bodies: Bodies, seed: int, shift: float = 0.2, side: float = 6400) -> pd.DataFrame:
    """North-south lines 250 m apart, of which a day covers one and a half. Gives `true_shift`."""
    random = np.random.default_rng(seed)
    pegs = (np.arange(100, side, 250)[:, None] + 1j * np.arange(100, side, 180)).ravel()
    points = pegs + random.normal(0, 20, (pegs.size, 2)) @ [1, 1j]
    day = np.arange(pegs.size) // 53
    shifts = random.normal(0, shift, day.max() + 1)[day]
    values = (
        sum(body.gravity(points) for body in bodies) + random.normal(0, 0.03, day.size) + shifts
    )
    dates = (np.datetime64("2024-03-01") + day).astype(str)
    return pd.DataFrame(
        {"x": points.real, "y": points.imag, "date": dates, "bouguer": values, "true_shift": shifts}
    )


def total_field(
    bodies: Bodies,
    inclination: float,
    declination: float,
    magnetisation: tuple[float, float] | None = None,
) -> xr.DataArray:
    """The anomaly in nT on 128 x 128 nodes at 50 m, with 1 A/m for each 100 kg/m3 of a body."""
    axis = 50.0 * np.arange(128)
    nodes, anomaly = axis + 1j * axis[:, None], np.zeros((128, 128))
    for body in bodies:
        own = (nodes - body.middle) / np.exp(1j * np.radians(body.turn))
        field, along = (
            np.ravel(harmonica.magnetic_angles_to_vec(1, down, turn + body.turn))
            for down, turn in (
                (inclination, declination),
                magnetisation or (inclination, declination),
            )
        )
        half, wide = body.length / 2, (body.width or 0) / 2
        prism = [-half, half, -wide, wide, -body.bottom, -body.top]
        moment = tuple(along[:, None] * body.density / 100)
        parts = harmonica.prism_magnetic(
            (own.real, own.imag, 0 * own.real), prism, moment, "b", parallel=False
        )
        anomaly += np.tensordot(field, parts, 1)
    return xr.DataArray(
        anomaly, [("northing", axis), ("easting", axis)], name="tmi", attrs={"units": "nT"}
    )


def noisy(field: xr.DataArray, seed: int, noise: float = 2.0) -> xr.DataArray:
    """The field with white noise, in nT."""
    return field.copy(data=field.values + np.random.default_rng(seed).normal(0, noise, field.shape))


def magnetic_scores(field: xr.DataArray, inclination: float | None) -> tuple[float, float, float]:
    """Recall, precision, and the bodies' mean depth error as a share. None skips the filter."""
    if inclination is not None:
        field = sw.ops.pseudogravity(field, inclination=inclination, declination=DECLINATION)
    picks = edges(field, depth=True)
    errors = [
        abs(picks.depth[scenes.on_outline(picks, own)].median() / own.top - 1) for own in BODIES
    ]
    return *scenes.recall_and_precision(picks, BODIES), float(np.mean(errors))


def _cell(score: Callable[[int], tuple[float, ...]]) -> str:
    return " / ".join(f"{each:.2f}" for each in np.nanmean([score(seed) for seed in SEEDS], axis=0))


def _lines(picks: Callable[[int], pd.DataFrame]) -> str:
    counts = [picks(seed)["line"].nunique() for seed in SEEDS]
    return f"{np.mean(counts):.1f} ({max(counts)})"


def print_terrain(relief: float) -> None:
    """Scores with bodies, and the edges without any: with no DEM, and with one."""
    cells = []
    for has_dem in (False, True):

        def picks(seed: int, bodies: Bodies = (), has_dem: bool = has_dem) -> pd.DataFrame:
            stations, dem = rugged_survey(bodies, seed, relief)
            return edges(scenes.opened(stations, terrain=dem if has_dem else None))

        cells += [
            _cell(lambda seed: scenes.recall_and_precision(picks(seed, BODIES), BODIES)),
            _lines(picks),
        ]
    print(f"| {relief:g} m of relief |", " | ".join(cells), "|", flush=True)


def print_days(shift: float) -> None:
    """The same, without levelling and with it."""
    cells = []
    for column in (None, "date"):

        def picks(seed: int, bodies: Bodies = (), column: str | None = column) -> pd.DataFrame:
            return edges(scenes.opened(days_survey(bodies, seed, shift), level_by=column))

        cells += [
            _cell(lambda seed: scenes.recall_and_precision(picks(seed, BODIES), BODIES)),
            _lines(picks),
        ]
    print(f"| Days {shift:g} mGal apart |", " | ".join(cells), "|", flush=True)


def print_magnetics(
    name: str, inclination: float, magnetisation: tuple[float, float] | None = None
) -> None:
    """Scores taken for gravity and as pseudogravity, and the latter's edges on noise alone."""
    field = total_field(BODIES, inclination, DECLINATION, magnetisation)
    cells = [
        _cell(lambda seed, own=own: magnetic_scores(noisy(field, seed), own))
        for own in (None, inclination)
    ]
    angles = {"inclination": inclination, "declination": DECLINATION}
    cells.append(_lines(lambda seed: edges(sw.ops.pseudogravity(noisy(0 * field, seed), **angles))))
    print(f"| {name} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for down in (90, 60, 30, 10):
        print_magnetics(f"Inclination {down}", down)
    print_magnetics("Inclination 60, magnetised 50 degrees off", 60, (20, 30))
    for size in (0.2, 0):
        print_days(size)
    for size in (600, 150):
        print_terrain(size)
