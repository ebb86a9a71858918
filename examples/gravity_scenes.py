"""Surveys over bodies whose outlines are known, and the scoring of picks against them."""

import tempfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import harmonica
import numpy as np
import pandas as pd
import xarray as xr
from scipy import ndimage
from scipy.spatial import KDTree

import stratawave as sw


@dataclass(frozen=True)
class Body:
    """A box turned anticlockwise about its middle or, without a width, an upright cylinder."""

    middle: complex
    length: float
    width: float | None
    turn: float
    top: float
    bottom: float
    density: float

    def corners(self) -> np.ndarray:
        """The corners as easting + i northing; a cylinder has none."""
        if self.width is None:
            return np.empty(0, complex)
        own = self.length * np.array([1, -1, -1, 1]) + 1j * self.width * np.array([1, 1, -1, -1])
        return self.middle + own / 2 * np.exp(1j * np.radians(self.turn))

    def outline(self) -> np.ndarray:
        """Evenly spaced points all round the body, as rows of easting and northing."""
        share = np.linspace(0, 1, 500, endpoint=False)
        if self.width is None:
            points = self.middle + self.length / 2 * np.exp(2j * np.pi * share)
        else:
            ring = np.append(self.corners(), self.corners()[0])
            walked = np.append(0, np.abs(np.diff(ring)).cumsum())
            points = np.interp(share * walked[-1], walked, ring)
        return np.column_stack([points.real, points.imag])

    def gravity(self, points: np.ndarray, height: np.ndarray | float = 0.0) -> np.ndarray:
        """The body's pull in mGal at points on the surface, or so high above it."""
        own = (points - self.middle) / np.exp(1j * np.radians(self.turn))
        ends = np.linspace(-self.length / 2, self.length / 2, 2 if self.width else 61)
        chords = 2 * np.sqrt(self.length**2 / 4 - (ends[:-1] + np.diff(ends) / 2) ** 2)
        prisms = [
            (west, east, -width / 2, width / 2, -self.bottom, -self.top)
            for west, east, width in zip(
                ends, ends[1:], [self.width] if self.width else chords, strict=False
            )
        ]
        stations = (own.real, own.imag, height + np.zeros(own.shape))
        densities = [self.density] * len(prisms)
        return harmonica.prism_gravity(stations, prisms, densities, "g_z", parallel=False)


Bodies = tuple[Body, ...]

#: The first layout of each kind was used to develop the methods, and the second only to test them.
CAVITIES: tuple[Bodies, Bodies] = (
    (
        Body(30 + 84j, 14, 12, 0, 5, 11, -2400),
        Body(44 + 30j, 44, 8, 25, 8, 14, -2400),
        Body(90 + 76j, 24, 20, 0, 15, 25, -2400),
    ),
    (
        Body(88 + 28j, 18, None, 0, 6, 12, -2300),
        Body(30 + 60j, 50, 10, 105, 7, 13, -2300),
        Body(84 + 82j, 28, 18, 40, 12, 21, -2300),
    ),
)
FIVE_BODIES: tuple[Bodies, Bodies] = (
    (
        Body(2300 + 7500j, 2000, 1400, 0, 100, 600, 400),
        Body(7300 + 7900j, 1500, 1000, 0, 100, 250, 100),
        Body(2600 + 2700j, 2400, 1500, 30, 300, 1000, -250),
        Body(7100 + 3400j, 2800, 2800, 0, 700, 2000, 200),
        Body(5000 + 6200j, 1200, None, 0, 150, 400, 200),
    ),
    (
        Body(7600 + 2200j, 2200, 1300, 65, 120, 500, -350),
        Body(2000 + 1900j, 1400, 1200, 20, 90, 260, 120),
        Body(7500 + 7400j, 2600, 1700, 140, 250, 900, 250),
        Body(2900 + 7000j, 3000, 2600, 10, 600, 1800, -200),
        Body(4800 + 3500j, 1400, None, 0, 180, 450, 220),
    ),
)
_AXIS = 50.0 * np.arange(200)
_NODES = _AXIS + 1j * _AXIS[:, None]


@cache
def _on_nodes(body: Body) -> np.ndarray:
    return body.gravity(_NODES)


def regional_grid(bodies: Bodies, seed: int, correlated: float = 0.0) -> xr.DataArray:
    """10 km square at 50 m, with a regional field of 2 mGal/km and white noise of 0.02 mGal.

    `correlated` is the standard deviation of further noise that is smooth over 150 m.
    """
    random = np.random.default_rng(seed)
    x, y = _NODES.real, _NODES.imag
    regional = 1.6e-3 * x + 1.2e-3 * y + 4e-8 * (x - 3000) * (y - 4000)
    values = sum(map(_on_nodes, bodies)) + regional + random.normal(0, 0.02, x.shape)
    smooth = ndimage.gaussian_filter(random.normal(size=x.shape), 3)
    values += correlated * smooth / smooth.std()
    return xr.DataArray(values, [("northing", _AXIS), ("easting", _AXIS)], name="gravity")


def karst_stations(bodies: Bodies, seed: int, noise: float, scatter: float = 0.4) -> pd.DataFrame:
    """15 lines 8 m apart, with a station every 4 m that is off its peg by about `scatter` m."""
    random = np.random.default_rng(seed)
    pegs = (4.0 * np.arange(31) + 8j * np.arange(15)[:, None]).ravel()
    points = pegs + random.normal(0, scatter, (pegs.size, 2)) @ [1, 1j]
    values = sum(body.gravity(points) for body in bodies) + 3e-4 * points.real - 2e-4 * points.imag
    values += random.normal(0, noise, pegs.size)
    return pd.DataFrame({"x": points.real, "y": points.imag, "bouguer": values})


def opened(stations: pd.DataFrame, **options: object) -> xr.Dataset:
    """The grid that a user gets from a file of these stations."""
    with tempfile.TemporaryDirectory() as folder:
        stations.to_csv(Path(folder, "stations.csv"), index=False)
        return sw.open(Path(folder, "stations.csv"), **options).compute()


def tolerance(body: Body) -> float:
    """How near a pick must be: 4 m for a cavity, else two cells or half the depth to the top."""
    return 4.0 if body.top < 50 else max(100.0, body.top / 2)


def on_outline(picks: pd.DataFrame, body: Body) -> np.ndarray:
    """Which picks lie on this body's outline."""
    return KDTree(body.outline()).query(picks[["easting", "northing"]])[0] <= tolerance(body)


def recall_and_precision(picks: pd.DataFrame, bodies: Bodies) -> tuple[float, float]:
    """The mean share of each outline that has a pick, and the share of picks on an outline."""
    if picks.empty:
        return 0.0, 0.0
    tree = KDTree(picks[["easting", "northing"]])
    found = [np.mean(tree.query(body.outline())[0] <= tolerance(body)) for body in bodies]
    true = np.any([on_outline(picks, body) for body in bodies], axis=0)
    return float(np.mean(found)), float(true.mean())


def corners_found(picks: pd.DataFrame, bodies: Bodies, within: float = 150) -> tuple[int, int]:
    """How many true corners have a pick, and how many picks are at no corner."""
    true = np.concatenate([body.corners() for body in bodies])
    near = np.abs((picks.easting + 1j * picks.northing).to_numpy() - true[:, None]) < within
    return int(near.any(axis=1).sum()), int((~near.any(axis=0)).sum())
