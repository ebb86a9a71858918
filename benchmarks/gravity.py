"""Speed of `wavelet_edges` against PyWavelets, and memory on a grid of 20,000 x 20,000.

Run `python -m benchmarks.gravity [SIDE]`. The full size needs 20 GB of temporary disk.
"""

import shutil
import sys
import tempfile
from pathlib import Path

import dask.array as da
import numpy as np
import pywt
import xarray as xr

import stratawave as sw
from benchmarks._timing import best_times, run_process

_JOB = """
import sys, stratawave as sw
sw.save(getattr(sw.ops, sys.argv[1])(sw.open(sys.argv[2])), sys.argv[3], progress=False)
"""


def survey(side: int) -> xr.DataArray:
    """A lazy, noisy grid with a two-prism body every 500 m, and one corner blank."""
    body = sw.synthetic.prisms(shape=(500, 500)).gravity.values
    repeats = -(-side // 1500)
    bodies = da.tile(da.from_array(np.tile(body, (3, 3))), (repeats, repeats))[:side, :side]
    noise = da.random.default_rng(0).random(bodies.shape, np.float32, chunks=bodies.chunks)
    axis = np.arange(side, dtype=float)
    grid = xr.DataArray(
        bodies + 0.08 * float(body.max()) * noise,
        coords=[("northing", axis), ("easting", axis)],
        name="gravity",
    )
    north, east = (grid[dim].drop_indexes(dim).chunk(1500) for dim in grid.dims)
    return grid.where(north + east > side / 4)


def speed(side: int = 4096) -> None:
    """Both start and end in memory, in float32. `swt2` has to make the finer levels on its way."""
    grid = survey(side).fillna(0).compute()
    for level in (1, 2, 3):
        ours, theirs = best_times(
            lambda level=level: sw.ops.wavelet_edges(grid, level=level).compute(),
            lambda level=level: pywt.swt2(grid.values, "rbio3.1", level, trim_approx=True),
            repeats=2,
        )
        print(
            f"| `wavelet_edges`, level {level}, {side} x {side} | {theirs / ours:.1f} times as "
            f"fast as `pywt.swt2` ({ours:.2f} s) |"
        )


def memory(side: int) -> None:
    """Each operator, with its defaults, from one Zarr store to another in a process of its own."""
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "gravity.zarr"), Path(folder, "result.zarr")
        sw.save(survey(side), source, progress=False)
        for name in ("wavelet_edges", "ehd"):
            usage = run_process([sys.executable, "-c", _JOB, name, source, target])
            shutil.rmtree(target)
            print(
                f"| `{name}`, {side:,} x {side:,}, store to store | {usage.peak_gb:.2f} GB, "
                f"{usage.seconds:.0f} s |"
            )


def main(side: int = 20_000) -> None:
    """Print one Markdown table row for each measurement."""
    speed()
    memory(side)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
