"""Volumes larger than memory, and the planning of one far larger than the disk."""

import math
import os
from collections import defaultdict
from pathlib import Path

from benchmarks import _scratch
from benchmarks._scratch import SAMPLES, STRATAWAVE
from benchmarks._timing import Usage, run_process

_LARGEST_GB = 26


def thin_beds(folder: Path, *options: object) -> Usage:
    """One attribute of the cube in `folder`, read from disk rather than from the cache."""
    with (folder / "cube.sgy").open() as file:
        os.sync()
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
    usage = run_process(
        [
            *STRATAWAVE,
            "thin-beds",
            folder / "cube.sgy",
            folder / "out.zarr",
            "--attributes",
            "envelope",
            "--quiet",
            *options,
        ]
    )
    _scratch.remove(folder / "out.zarr")
    return usage


def make_cube(folder: Path, gigabytes: float) -> float:
    """A 16-bit cube of at least this size as float32; gives that size."""
    side = math.ceil(math.sqrt(gigabytes * 1e9 / 4 / SAMPLES))
    _scratch.remove(folder / "cube.sgy")
    _scratch.write_cube(folder / "cube.sgy", side, code=3)
    return side**2 * SAMPLES * 4 / 1e9


def plain_write(folder: Path, gigabytes: float) -> float:
    """The seconds per GB that the machine itself needs to write this much."""
    command = [
        "dd",
        "if=/dev/zero",
        f"of={folder / 'zeros'}",
        "bs=8000000",
        f"count={round(gigabytes * 125)}",
    ]
    seconds = run_process(command, silent=True).seconds
    _scratch.remove(folder / "zeros")
    return seconds / gigabytes


def compare_sizes(folder: Path) -> None:
    """One and ten gigabytes. Start-up flatters the larger, so the rows are given without it too."""
    make_cube(folder, 0.01)
    idle = min(thin_beds(folder).seconds for _ in range(2))
    rows: dict[str, list[str]] = defaultdict(list)
    for wanted in (1, 10):
        size = make_cube(folder, wanted)
        usage = thin_beds(folder)
        rows["`thin-beds`, 1 GB to 10 GB: peak memory"].append(f"{usage.peak_gb:.2f} GB")
        rows["The same: time per GB"].append(f"{usage.seconds / size:.1f} s")
        rows["The same, less start-up"].append(f"{(usage.seconds - idle) / size:.1f} s")
        rows["`dd` writing as much: time per GB"].append(f"{plain_write(folder, size):.1f} s")
    for work, values in rows.items():
        print(f"| {work} | {' to '.join(values)} |", flush=True)


def main() -> None:
    """Print the rows."""
    with _scratch.folder(1.6 * _LARGEST_GB) as folder:
        compare_sizes(folder)
        size = make_cube(folder, _LARGEST_GB)
        for where, options in {
            "threads": [],
            "a local cluster, largest process": ["--cluster", "local", "--workers", 2],
        }.items():
            usage = thin_beds(folder, *options)
            print(
                f"| `thin-beds`, {size:.0f} GB, on {where} | {usage.peak_gb:.2f} GB peak, "
                f"{usage.seconds:.0f} s |",
                flush=True,
            )


if __name__ == "__main__":
    main()
