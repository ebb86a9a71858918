"""The figures of docs/gravity.md for surveys: stations, regional fields, corners and depths.

Run `python -m examples.gravity_surveys`. Name some of `stations`, `grids`, `corners` and `depths`
to print only those tables, or name a `.png` file to draw one of the karst surveys there.
"""

import sys
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import stratawave as sw
from examples import gravity_scenes as scenes
from examples.gravity import save_small
from examples.gravity_scenes import CAVITIES, FIVE_BODIES, Bodies, Body

#: None of these seeds was used to develop the methods.
SEEDS = range(1000, 1020)


def bands(grid: xr.Dataset | xr.DataArray) -> xr.Dataset:
    """The bands, with every option at its default."""
    return sw.ops.wavelet_edges(grid).compute()


def edges(grid: xr.Dataset | xr.DataArray, **options: object) -> pd.DataFrame:
    """The edge picks of a grid."""
    return sw.ops.pick_edges(bands(grid), **options)


def classic(grid: xr.DataArray) -> pd.DataFrame:
    """Blakely and Simpson's maxima, after removing a plane and continuing up by two cells."""
    height = 2 * float(grid.easting[1] - grid.easting[0])
    smooth = sw.ops.upward_continuation(sw.ops.remove_regional(grid), height=height)
    slope = np.nan_to_num(sw.ops.ehd(smooth, order=0).ehd.values)
    tops = sum(
        (slope > np.roll(slope, step, (0, 1))) & (slope > np.roll(slope, -step, (0, 1)))
        for step in np.array([(0, 1), (1, 0), (1, 1), (1, -1)])
    )
    row, column = np.argwhere(((tops >= 2) & (slope > slope.max() / 10))[3:-3, 3:-3]).T + 3
    return pd.DataFrame({"easting": grid.easting[column], "northing": grid.northing[row]})


def _score(pick: Callable, grids: Iterable[xr.DataArray], bodies: Bodies) -> str:
    scores = [scenes.recall_and_precision(pick(grid), bodies) for grid in grids]
    return "{:.2f} / {:.2f}".format(*np.mean(scores, axis=0))


def _print_row(title: str, layouts: Iterable[Bodies], make: Callable, pick: Callable) -> None:
    cells = []
    for bodies in layouts:
        grids = [make(bodies, seed) for seed in SEEDS]
        cells += [_score(pick, grids, bodies), _score(classic, grids, bodies)]
    print(f"| {title} | {' | '.join(cells)} |", flush=True)


def _karst(noise: float, scatter: float, bodies: Bodies, seed: int) -> xr.DataArray:
    return scenes.opened(scenes.karst_stations(bodies, seed, noise, scatter))["gravity"]


def print_stations() -> None:
    """Recall and precision on the cavities, and what is made of stations of pure noise."""
    for scatter, kind in ((0.4, "Stations"), (0, "An exact lattice")):
        for noise in (0.005, 0.01):
            make = partial(_karst, noise, scatter)
            _print_row(f"{kind}, {1000 * noise:g} µGal", CAVITIES, make, edges)
        empty = [bands(_karst(0.007, scatter, (), seed)) for seed in SEEDS]
        picked = sum(len(sw.ops.pick_edges(b)) + len(sw.ops.pick_corners(b)) > 0 for b in empty)
        full = [bands(_karst(0.007, scatter, CAVITIES[1], seed)) for seed in SEEDS[:5]]
        worst = max(abs(each.modulus.noise / 0.007 - 1) for each in empty + full)
        print(f"Noise alone: picks in {picked} of {len(SEEDS)}. Noise is within {worst:.0%}.")


def print_grids() -> None:
    """Recall and precision on five bodies under a regional gradient."""
    correlated = partial(scenes.regional_grid, correlated=0.08)
    over_heights = partial(edges, heights="auto")
    _print_row("White noise", FIVE_BODIES, scenes.regional_grid, edges)
    _print_row("Correlated noise", FIVE_BODIES, correlated, edges)
    _print_row('Correlated noise, `heights="auto"`', FIVE_BODIES, correlated, over_heights)
    picked = sum(len(over_heights(correlated((), seed))) > 0 for seed in SEEDS)
    print(f"Correlated noise alone, over heights: picks in {picked} of {len(SEEDS)}.")


def print_corners() -> None:
    """True corners found and false ones picked, by each method, as a body turns."""
    for box in (
        Body(5010 + 4980j, 3600, 2400, 0, 100, 600, 300),
        Body(4420 + 5630j, 2600, 2000, 0, 180, 700, -280),
    ):
        turned = {f"Turned by {turn}°": replace(box, turn=turn) for turn in (0, 15, 30, 45)}
        for title, body in (turned | {"A disc": replace(box, width=None)}).items():
            results = [bands(scenes.regional_grid((body,), seed)) for seed in SEEDS[:5]]
            cells = []
            for method in ("saddle", "diagonal"):
                picks = [sw.ops.pick_corners(each, method=method) for each in results]
                counts = np.mean([scenes.corners_found(each, (body,)) for each in picks], axis=0)
                cells.append("{:g} / {:g}".format(*counts))
            print(f"| {title} | {' | '.join(cells)} |", flush=True)


def depths(bodies: Bodies, seed: int) -> np.ndarray:
    """The median depth, and the median spread, of the picks on each body's outline."""
    picks = edges(scenes.regional_grid(bodies, seed), depth=True)
    columns = picks[["depth", "depth_spread"]]
    return np.array([columns[scenes.on_outline(picks, body)].median() for body in bodies])


def print_depths() -> None:
    """The depths found, with their spreads, as the bodies are made thinner and thicker."""
    for layout in FIVE_BODIES:
        print(f"| True top | {' | '.join(f'{body.top:g}' for body in layout)} |")
        for factor in (0.5, 1, 2):
            bodies = tuple(replace(b, bottom=b.top + factor * (b.bottom - b.top)) for b in layout)
            found = np.array([depths(bodies, seed) for seed in SEEDS[:5]])
            cells = [f"{depth:.0f} ± {spread:.0f}" for depth, spread in np.nanmean(found, axis=0)]
            worst = np.nanmax(np.abs(found[..., 0] / [body.top for body in bodies] - 1))
            print(f"| Thickness times {factor} | {' | '.join(cells)} | {worst:.0%} |", flush=True)


def draw(path: Path) -> None:
    """One survey with a blunder in it, its picks, and the true outlines in white."""
    stations = scenes.karst_stations(CAVITIES[1], SEEDS[0], 0.005)
    stations.loc[45, "bouguer"] += 0.1
    grid = scenes.opened(stations.set_axis(["x (m)", "y (m)", "Bouguer anomaly (mGal)"], axis=1))
    grid["gravity"].attrs["long_name"] = "Bouguer anomaly"
    figure = sw.plot.edges(grid, edges=edges(grid))
    for body in CAVITIES[1]:
        figure.axes[0].plot(*body.outline().T, color="white")
    save_small(figure, path)


if __name__ == "__main__":
    for name in sys.argv[1:] or ("stations", "grids", "corners", "depths"):
        if name.endswith(".png"):
            draw(Path(name))
        else:
            globals()[f"print_{name}"]()
