"""TQWT statics against surface-consistent statics, and how each grows with the survey."""

import sys
import tempfile
from functools import partial
from pathlib import Path
from typing import get_args

import dask
import xarray as xr

import stratawave as sw
from benchmarks._timing import Usage, best_times, run_process
from stratawave.ops._statics._residual import Method

_TRACES = {"samples": 1000, "signal_to_noise": 3}
_FOLD = 48
#: Gathers of the smaller survey: 0.2 GB.
_GATHERS = 1000


def line(gathers: int) -> xr.Dataset:
    """A 2-D survey with about this many gathers."""
    return sw.synthetic.land_survey(gathers // 2, channels=4 * _FOLD, **_TRACES)


def correct(survey: xr.Dataset, method: Method) -> None:
    """The whole operator, from the call to the computed result."""
    sw.ops.residual_statics(survey, method=method).compute()


def compare_methods() -> None:
    """One thread, on a line whose chunks are already in memory."""
    with dask.config.set(scheduler="synchronous"):
        survey = line(600).persist()
        jobs = (partial(correct, survey, method) for method in get_args(Method))
        tqwt, surface = best_times(*jobs, repeats=3)
    print(
        f"| `residual_statics`, TQWT | {tqwt / surface:.2f} x the time of surface-consistent "
        f"({int(survey['trace_mask'].sum()) / tqwt:,.0f} traces/s) |"
    )


def process(method: Method, gathers: int, target: str) -> None:
    """Generate, correct, stack and save. TQWT gets gathers whose geometry is lazy as well."""
    lazy = method == "tqwt"
    survey = sw.synthetic.gathers(gathers, fold=_FOLD, **_TRACES) if lazy else line(gathers)
    sw.save(sw.ops.stack(sw.ops.residual_statics(survey, method=method)), target, progress=False)


def measure(method: Method, gathers: int) -> Usage:
    """The time and peak memory of `process`, in a process of its own."""
    with tempfile.TemporaryDirectory() as folder:
        call = f"process({method!r}, {gathers}, {str(Path(folder, 'stack.zarr'))!r})"
        return run_process([sys.executable, "-c", f"from benchmarks.statics import *; {call}"])


def compare_sizes(method: Method) -> None:
    """Ten times the gathers. The time of starting up is taken off, since it would flatter."""
    idle, small, large = (measure(method, count) for count in (20, _GATHERS, 10 * _GATHERS))
    growth = (large.seconds - idle.seconds) / (small.seconds - idle.seconds)
    work = f"`residual_statics`, {method}, {_GATHERS:,} to {10 * _GATHERS:,} gathers"
    print(f"| {work}: time | {growth:.1f} x |")
    print(f"| {work}: memory | {small.peak_gb:.2f} to {large.peak_gb:.2f} GB |")


def main() -> None:
    """Print the rows."""
    compare_methods()
    compare_sizes("tqwt")
    compare_sizes("surface-consistent")


if __name__ == "__main__":
    main()
