"""Jobs that need neighbours, crops and survey-wide values: their start, their reads and memory."""

import math
import os
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
import psutil
import xarray as xr

import stratawave as sw
from benchmarks import _scratch
from benchmarks._timing import run_process
from stratawave._core import execute
from stratawave._core.execute import _cluster
from stratawave.io import as_stored

_HUGE = {"inlines": 50_000, "crosslines": 50_000, "samples": _scratch.SAMPLES}
_MARGIN = {"inline": 8, "crossline": 8}
#: Blocks of 64 x 64 traces along each side of a store.
_SHAPES = ((6, 6), (24, 6), (6, 24))


def _cropped(folder: Path) -> xr.Dataset:
    cube = sw.synthetic.cube(**_HUGE).isel(inline=slice(7, None), crossline=slice(7, None))
    return sw.ops.thin_beds(sw.ops.whiten(cube, low=8, high=60))


def _windows(folder: Path) -> xr.Dataset:
    cube = sw.synthetic.cube(**_HUGE)
    return sw.ops.thin_beds(sw.ops.map_windows(cube, kernel=np.negative, margin=_MARGIN))


def _thickness(folder: Path) -> xr.Dataset:
    horizon, cube = sw.open(folder / "top.zarr"), sw.synthetic.cube(**_HUGE)
    return sw.ops.thickness(cube, method="posterior", horizon=horizon, smoothing=3)


def _edges(folder: Path) -> xr.Dataset:
    return sw.ops.wavelet_edges(sw.synthetic.prisms(shape=(100_000, 100_000)), level=3)


_JOBS: dict[str, Callable[[Path], xr.Dataset]] = {
    "10 TB: crop by 7 traces, `whiten`, `thin_beds`": _cropped,
    "10 TB: `map_windows`, `thin_beds`": _windows,
    "10 TB: posterior `thickness` along a stored horizon": _thickness,
    "100,000 x 100,000 cells: `wavelet_edges`": _edges,
}
_FORMULAS: dict[str, Callable[[Any], Any]] = {
    "`map_windows` with a margin of 8": lambda c: sw.ops.map_windows(c, kernel=abs, margin=_MARGIN),
    '`c - c.mean("inline")`': lambda c: c - c.mean("inline"),
    "`c / c.std()`": lambda c: c / c.std(),
}


def until_first_block(folder: Path, job: str) -> None:
    """Save a job's result, and end the process once a block of its first variable is stored."""
    result = _JOBS[job](folder)
    shards = folder / "out.zarr" / str(next(iter(result.data_vars))) / "c"

    def watch() -> None:
        while not any(path.is_file() and path.name.isdigit() for path in shards.rglob("*")):
            time.sleep(0.02)
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()
    sw.save(result, folder / "out.zarr")


def transform(folder: Path, formula: str) -> None:
    """Save a formula of a store, and note the bytes that this read."""
    result = _FORMULAS[formula](sw.open(folder / "in.zarr").amplitude)
    sw.save(sw.synthetic.cube(inlines=2, crosslines=2), folder / "warm-out.zarr")
    before = psutil.Process().io_counters().read_chars
    sw.save(result, folder / "out.zarr")
    (folder / "read").write_text(str(psutil.Process().io_counters().read_chars - before))


def _ignore(index: tuple[int, ...], block: np.ndarray) -> None:
    """A write that costs nothing."""


def _skipped(job: Any, cache: Any, group: int, blocks: np.ndarray, seconds: float) -> Any:
    return len(blocks), [], 0


def _skip_runs(skip: bool) -> None:
    """Have this worker report each run as done, so that it does not set the pace."""
    vars(_cluster).setdefault("real_run", _cluster._do_run)
    _cluster._do_run = _skipped if skip else _cluster.real_run


def handed_out(result: xr.Dataset, client: Any) -> float:
    """Blocks for each second of processor time in the caller and the scheduler together."""
    arrays = [each.data for each in as_stored(result).variables.values() if each.chunks]
    job = execute.first_passes([execute.Write(_ignore, [array]) for array in arrays])
    if obstacle := job.obstacle():
        raise RuntimeError(f"The job is not left to the workers, because {obstacle}.")
    client.run(_skip_runs, True)
    seconds = math.inf
    for _ in range(3):
        start = time.process_time()
        execute.run(job, lambda count: None)
        seconds = min(seconds, time.process_time() - start)
    client.run(_skip_runs, False)
    return job.steps / seconds


def _in_process(folder: Path, function: str, argument: str) -> Any:
    for name in ("out.zarr", *(path.name for path in folder.glob("*out.zarr*"))):
        _scratch.remove(folder / name)
    code = f"from benchmarks.engine import *; {function}(Path({str(folder)!r}), {argument!r})"
    return run_process([sys.executable, "-c", code])


def starts(folder: Path) -> None:
    """The rows for huge jobs. Their horizon is a real store, which is flat so that it is small."""
    cube = sw.synthetic.cube(**_HUGE)
    lines = {dim: cube[dim] for dim in ("inline", "crossline")}
    top = da.full(cube["true_shift"].shape, 1000, dtype=np.float32, chunks=1440)
    sw.save(xr.DataArray(top, lines, name="horizon"), folder / "top.zarr")
    for job in _JOBS:
        usage = min(
            (_in_process(folder, "until_first_block", job) for _ in range(2)),
            key=lambda each: each.seconds,
        )
        # The scheduler of a local cluster lives in this process, and the workers in their own.
        with sw.connect("local", workers=2):
            rate = handed_out(_JOBS[job](folder), execute.active_client())
        print(
            f"| {job} | First block after {usage.seconds:.1f} s and {usage.peak_gb:.2f} GB; "
            f"{rate:,.0f} blocks a second |",
            flush=True,
        )


def reads(folder: Path) -> None:
    """The rows for a store that is made four times as long, and four times as wide."""
    rows: dict[str, list[str]] = {formula: [] for formula in _FORMULAS}
    for inlines, crosslines in _SHAPES:
        cube = sw.synthetic.cube(
            inlines=64 * inlines, crosslines=64 * crosslines, samples=_scratch.SAMPLES
        )
        sw.save(cube.reset_coords(drop=True), folder / "in.zarr", overwrite=True)
        for formula, own in rows.items():
            usage = _in_process(folder, "transform", formula)
            times = int((folder / "read").read_text()) / 1e9 / _scratch.size_gb(folder / "in.zarr")
            own.append(f"{times:.2f} x and {usage.peak_gb:.2f} GB")
    for formula, own in rows.items():
        print(f"| {formula}: reads and peak memory | {'; '.join(own)} |", flush=True)


def main() -> None:
    """Print the rows."""
    with _scratch.folder(6) as folder:
        starts(folder)
        reads(folder)


if __name__ == "__main__":
    main()
