"""Slices of a 1 GB store beside OpenVDS, the share of it that is read, and what rounding saves.

Give the folder of an older checkout as an argument to compare `convert` with that one's.
"""

import contextlib
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from unittest import mock

import numpy as np
import xarray as xr

import stratawave as sw
from benchmarks import _scratch, peers
from benchmarks._timing import best_times
from stratawave.io import Location

_ROOT = Path(__file__).parents[1]
_SIDE = 500


def compare_slices(cube: xr.DataArray, python: Path, vds: Path) -> None:
    """Median times over 15 positions, with the two readers taking turns on a warm cache."""
    # Without -P, the script would import our own openvds.py from beside it.
    command = [python, "-P", _ROOT / "benchmarks" / "_openvds_jobs.py", vds]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, text=True, **pipes) as peer:
        for axis, dim in enumerate(cube.dims):
            ours, theirs = [], []
            for position in range(20, _SIDE, 33):
                print(axis, position, file=peer.stdin, flush=True)
                seconds, total = map(float, peer.stdout.readline().split())
                start = time.perf_counter()
                values = cube.isel({dim: position}).values
                ours.append(time.perf_counter() - start)
                theirs.append(seconds)
                assert np.isclose(abs(values).sum(dtype=float), total), "the slices differ"
            mine, other = (1000 * statistics.median(times) for times in (ours, theirs))
            print(
                f"| One {dim} slice of a store | {other / mine:.1f} x as fast as OpenVDS "
                f"({mine:.0f} ms, {other:.0f} ms) |",
                flush=True,
            )


def share_read(store: Path, compute: Callable[[], object]) -> float:
    """The bytes of bricks and indexes that `compute` reads, over the size of the store."""
    sizes: list[int] = []

    def counted(read: Callable[..., bytes]) -> Callable[..., bytes]:
        def counting(*arguments: object) -> bytes:
            sizes.append(len(content := read(*arguments)))
            return content

        return counting

    with contextlib.ExitStack() as stack:
        for name in ("read_ranges", "read_tail", "read_bytes"):
            stack.enter_context(mock.patch.object(Location, name, counted(getattr(Location, name))))
        compute()
    return sum(sizes) / 1e9 / _scratch.size_gb(store)


def report_shares(store: Path) -> None:
    cube = sw.open(store)
    share = share_read(store, lambda: cube.sel(time=2000).compute())
    print(f"| A time slice | reads {share:.1%} of the store |")
    across = np.add.outer(np.arange(_SIDE), np.arange(_SIDE)) / (2 * _SIDE - 2)
    picks = float(cube.time[-1]) * (0.25 + 0.5 * across)
    horizon = xr.DataArray(picks, {"inline": cube.inline, "crossline": cube.crossline})
    share = share_read(store, lambda: sw.ops.thickness(cube, horizon=horizon).compute())
    print(
        f"| Thickness along a horizon that dips through half the trace | reads {share:.1%} of the "
        "store |"
    )


def converter(checkout: Path, source: Path, target: Path, *flags: str) -> Callable[[], None]:
    def convert() -> None:
        _scratch.remove(target)
        command = [*_scratch.STRATAWAVE, "convert", "--quiet", source, target, *flags]
        environment = os.environ | {"PYTHONPATH": str(checkout)}
        subprocess.run(command, cwd=source.parent, env=environment, check=True)

    return convert


def main() -> None:
    """Print the rows, for a 500 x 500 x 1001 cube of IBM floats."""
    tools = peers.install("openvds")
    with _scratch.folder(5) as folder:
        source, store, other = (folder / name for name in ("cube.sgy", "cube.zarr", "other.zarr"))
        _scratch.write_cube(source, _SIDE, code=1)
        convert = converter(_ROOT, source, store)
        for checkout in sys.argv[1:]:
            ours, older = best_times(convert, converter(Path(checkout).resolve(), source, other))
            print(
                f"| SEG-Y to Zarr | {ours / older:.2f} x the time of the older checkout "
                f"({ours:.1f} s, {older:.1f} s) |"
            )
        rounding = converter(_ROOT, source, other, "--max-error", "1%")
        exact, rounded = best_times(convert, rounding, repeats=1)
        smaller = _scratch.size_gb(store) / _scratch.size_gb(other)
        print(
            f"| SEG-Y to Zarr with `--max-error 1%` | {smaller:.1f} x smaller than exact, in "
            f"{rounded / exact:.1f} x the time |"
        )
        report_shares(store)
        vds = folder / "cube.vds"
        importing = [tools / "SEGYImport", "--vdsfile", vds, source]
        subprocess.run(importing, check=True, stdout=subprocess.DEVNULL)
        compare_slices(sw.open(store).amplitude, tools / "python", vds)


if __name__ == "__main__":
    main()
