"""The accuracy figures of docs/gravity.md. With a folder as its argument, also the pictures."""

import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import harmonica
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure
from PIL import Image
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

import stratawave as sw

NOISES = (0.01, 0.04, 0.10)
SEEDS = 20
PRISMS = [[70, 130, 100, 110, -12, -2], [100, 110, 80, 140, -12, -2]]


def models(seeds: int = SEEDS, **options: float) -> Iterator[xr.Dataset]:
    """The model with fresh noise, and moved off the nodes by up to 4 m, for each seed."""
    for seed in range(seeds):
        shift = np.random.default_rng(seed).uniform(-4, 4, 2)
        yield sw.synthetic.prisms(seed=seed, shift=shift, **options).compute()


def corner_errors(model: xr.Dataset, picks: pd.DataFrame) -> np.ndarray:
    """Distance from true corners to the eight strongest picks, each pick used once."""
    distances = cdist(model.true_corners, picks[["easting", "northing"]][:8])
    return distances[linear_sum_assignment(distances)]


def outline_distances(model: xr.Dataset, picks: pd.DataFrame) -> np.ndarray:
    """Distance from each pick to the nearest side of a prism."""
    points = (picks.easting + 1j * picks.northing).to_numpy()[:, None]
    start, end = (model.true_outline.values @ [1, 1j]).T
    along = np.clip(((points - start) / (end - start)).real, 0, 1)
    return np.abs(points - start - along * (end - start)).min(axis=1)


def harmonica_field(grid: xr.Dataset, field: str, height: float = 0.0) -> np.ndarray:
    """A field of the unmoved model in mGal, or a derivative of it in mGal/m."""
    east, north = np.meshgrid(grid.easting, grid.northing)
    stations = (east, north, np.full(east.shape, height))
    values = harmonica.prism_gravity(stations, PRISMS, [1000] * 2, field=field, parallel=False)
    return values if field == "g_z" else values * 1e-4


def _by_wavelet(model: xr.Dataset, method: str = "saddle", **options: object) -> np.ndarray:
    bands = sw.ops.wavelet_edges(model.gravity, **options).compute()
    return corner_errors(model, sw.ops.pick_corners(bands, method=method))


def _by_ehd(model: xr.Dataset, order: int) -> np.ndarray:
    """EHD has no corners of its own: take the point of its edges nearest to each true one."""
    picks = sw.ops.pick_edges(sw.ops.ehd(model.gravity, order=order).compute())
    distances = cdist(model.true_corners, picks[["easting", "northing"]])
    return distances.min(axis=1, initial=np.inf)


def _score(method: Callable[[xr.Dataset], np.ndarray], cases: list[xr.Dataset]) -> str:
    # Further than half a prism's width from a corner, a pick is not that corner's.
    errors = [own[own < 5] for own in map(method, cases)]
    found = sum(own.size for own in errors) / (8 * len(cases))
    if found < 0.5:
        return f"fails, {found:.0%} found"
    worst = max(own.mean() for own in errors if own.size)
    missed = f", {found:.0%} found" * (found < 1)
    return f"{np.concatenate(errors).mean():.2f} ({worst:.2f}){missed}"


def print_corners() -> None:
    """Mean corner error in metres, and that of the worst seed, for each method and noise."""
    methods = {
        'Undecimated, `level="auto"`': _by_wavelet,
        'The same, `method="diagonal"`': partial(_by_wavelet, method="diagonal"),
        **{f"Decimated, level {n}": partial(_by_wavelet, level=n, decimated=True) for n in (2, 3)},
        **{f"EHD, order {order}": partial(_by_ehd, order=order) for order in (0, 2)},
    }
    cases = [list(models(noise=noise)) for noise in NOISES]
    for name, method in methods.items():
        print(f"| {name} | {' | '.join(_score(method, own) for own in cases)} |")
    levels = [{sw.ops.wavelet_edges(each).modulus.level for each in own} for own in cases]
    print(f"Levels chosen: {levels}\n")


def print_turned() -> None:
    """Median distance of edge picks from the outline, in metres, as the body turns."""
    for rotation in (0, 30, 45):
        medians = []
        for noise in NOISES:
            distances = [
                outline_distances(model, sw.ops.pick_edges(sw.ops.wavelet_edges(model.gravity)))
                for model in models(5, noise=noise, rotation=rotation)
            ]
            medians.append(f"{np.median(np.concatenate(distances)):.2f}")
        print(f"| {rotation}° | {' | '.join(medians)} |")


def print_pure_noise() -> None:
    """The picks on grids that hold no source."""
    corners = points = 0
    for seed in range(SEEDS):
        values = np.random.default_rng(seed).standard_normal((200, 200))
        grid = xr.DataArray(values, coords=[(dim, range(200)) for dim in ("northing", "easting")])
        for level in (1, 2, 3, "auto"):
            bands = sw.ops.wavelet_edges(grid, level=level).compute()
            corners += len(sw.ops.pick_corners(bands))
            points += len(sw.ops.pick_edges(bands))
    print(f"\nPure noise, {SEEDS} grids at 4 levels: {corners} corners, {points} edge points\n")


def print_agreement() -> None:
    """The largest difference from harmonica's closed-form fields, on the clean model."""
    model = sw.synthetic.prisms().compute()
    field = partial(harmonica_field, model)
    slope = np.hypot(field("g_ez"), field("g_nz"))
    pairs = {"`ehd(order=0)`": (sw.ops.ehd(model, order=0).ehd, slope)}
    for height in (2, 10, 30):
        ours = sw.ops.upward_continuation(model, height=height).gravity
        pairs[f"`upward_continuation(height={height})`"] = ours, field("g_z", height)
    for name, (ours, true) in pairs.items():
        print(f"| {name} | {np.abs(ours.values - true).max() / true.max():.2%} of the peak |")
    error = np.degrees(np.abs(sw.ops.tilt(model).tilt.values - np.arctan2(field("g_zz"), slope)))
    near = error[slope > 0.05 * slope.max()].max()
    print(f"| `tilt` | {near:.1f}° near the body, {error.max():.1f}° anywhere |")


def draw(folder: Path) -> None:
    """The model as the study has it, and turned."""
    for name, options in {
        "edges": {"noise": 0.01},
        "turned": {"noise": 0.01, "rotation": 30},
    }.items():
        grid = sw.synthetic.prisms(shape=(130, 130), **options).gravity
        bands = sw.ops.wavelet_edges(grid)
        picks = {"edges": sw.ops.pick_edges(bands), "corners": sw.ops.pick_corners(bands)}
        shown = (grid, bands.modulus)
        if name == "edges":
            shown = (grid, bands, sw.ops.ehd(grid, order=1))
        save_small(sw.plot.edges(*shown, **picks), folder / f"gravity-{name}.png")


def save_small(figure: Figure, path: Path) -> None:
    """Write a picture for the docs. Noise compresses badly in full colour."""
    figure.savefig(path, dpi=65)
    Image.open(path).convert("RGB").quantize(256).save(path, optimize=True)


if __name__ == "__main__":
    print_corners()
    print_turned()
    print_pure_noise()
    print_agreement()
    for argument in sys.argv[1:]:
        draw(Path(argument))
