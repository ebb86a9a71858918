"""Refraction statics and terrain correction, at one and at ten times the size."""

import time
from pathlib import Path

import dask.array as da
import numpy as np
import psutil
import xarray as xr

import stratawave as sw
from benchmarks import _scratch
from benchmarks._land_shots import write_shots
from stratawave._core import execute

#: Stations along each side of the survey, for one and for ten times the traces.
_SIDES = (46, 132)


def _processor_time() -> float:
    own = psutil.Process()
    return sum(sum(each.cpu_times()[:2]) for each in (own, *own.children(True)))


def refraction(folder: Path, side: int) -> float:
    """Pick, solve and shift 3-D shots on a new cluster; give the processor time for each trace."""
    write_shots(folder / "small.sgy", 24, 500, breaks=True)
    traces = write_shots(folder / "shots.sgy", side, 500, breaks=True)
    with sw.connect("local", workers=2):
        for name in ("small", "shots"):
            start = _processor_time()
            result = sw.ops.refraction_statics(sw.open(folder / f"{name}.sgy", gather="shot"))
            sw.save(result, folder / "out.sgy", overwrite=True, progress=False)
        seconds = _processor_time() - start
        worker = max(execute.active_client().run(execute.peak_memory).values())
    print(
        f"| Refraction statics, {traces:,} traces | {seconds:.1f} s of processor time; peak "
        f"{worker / 1e9:.2f} GB in a worker, {execute.peak_memory() / 1e9:.2f} GB in the caller; "
        f"misfit {result['modelled_break'].attrs['misfit']:.1f} ms |",
        flush=True,
    )
    return seconds / traces


def terrain(folder: Path, side: int, cells: int) -> None:
    """Correct a lattice of stations, which needs no gridding, with a DEM of 30 m cells."""
    axis = 30.0 * np.arange(cells)
    rows, columns = da.meshgrid(*[da.from_array(axis, 1000)] * 2, indexing="ij")
    hills = 500 + 300 * da.sin(rows / 2000) * da.cos(columns / 1500)
    dem = xr.DataArray(hills, [("northing", axis), ("easting", axis)], name="elevation")
    sw.save(dem, folder / "dem.zarr", overwrite=True, progress=False)
    x, y = (own.ravel() for own in np.meshgrid(*[np.linspace(0.2, 0.8, side) * axis[-1]] * 2))
    np.savetxt(folder / "stations.csv", np.c_[x, y, 0 * x], "%.3f", ",", header="x,y,bouguer")
    start = time.process_time()
    sw.open(folder / "stations.csv", terrain=folder / "dem.zarr")
    print(
        f"| Terrain, {x.size:,} stations on {cells:,} x {cells:,} cells | "
        f"{time.process_time() - start:.1f} s of processor time |",
        flush=True,
    )


def main() -> None:
    """Print the rows."""
    with _scratch.folder(6) as folder:
        small, large = (refraction(folder, side) for side in _SIDES)
        print(f"| Ten times the traces | {large / small:.2f} times as long for each |")
        for side, cells in ((10, 1000), (100, 3000), (316, 10_000)):
            terrain(folder, side, cells)


if __name__ == "__main__":
    main()
