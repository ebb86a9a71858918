"""The tracker's accuracy: `python -m examples.tracking TEST_DATA`."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import stratawave as sw


def faulted(
    seed: int, noise: float = 0.5, **sizes: int
) -> tuple[xr.Dataset, xr.DataArray, list[tuple[int, int, float]]]:
    """A volume at S/N 2, the true time of a strong event in it, and a seed in each fault block."""
    options = {"inlines": 50, "crosslines": 60, "samples": 200, "seed": seed} | sizes
    cube = sw.synthetic.cube(noise=noise, **options).compute()
    clean = sw.synthetic.cube(noise=0, **options).amplitude[5, 5].sel(time=slice(250, 550))
    fine = clean.interp(time=np.arange(260, 540, 0.25), method="cubic").compute()
    truth = cube.true_shift + abs(fine).idxmax().item() - cube.true_shift[5, 5].item()
    corners = (truth[5, 5], truth[-5, -5])
    return cube, truth, [(int(at.inline), int(at.crossline), float(at)) for at in corners]


def main(folder: str) -> None:
    """Print the figures of docs/horizons.md."""
    line = sw.open(Path(folder) / "segy/field/penobscot_xl1155.sgy")
    published = pd.read_csv(Path(folder) / "wells/penobscot_xl1155_seabed.csv", index_col="inline")
    horizon = sw.ops.track_horizon(line, seeds=(1300, published.time[1300])).horizon.to_series()
    misses = abs(horizon[published.index] - published.time)
    print(f"Seabed: {misses.count()} of {misses.size} picked, median {misses.median():.2f} ms")

    scores = []
    for seed in range(100, 130):
        cube, truth, seeds = faulted(seed, inlines=140, crosslines=150)
        both, one = (sw.ops.track_horizon(cube, seeds=own).horizon for own in (seeds, seeds[:1]))
        wrong = [(abs(each - truth) > 10).mean().item() for each in (both, one)]
        flat = (abs(seeds[0][2] - truth) > 10).mean().item()
        scores.append((both.notnull().mean().item(), *wrong, flat))
    columns = ["covered", "wrong", "wrong with one seed", "wrong if flat"]
    print(pd.DataFrame(scores, columns=columns).agg(["mean", "min", "max"]).map("{:.2%}".format))


if __name__ == "__main__":
    main(*sys.argv[1:])
