"""A small job, compiled and not: `python -m benchmarks.start_up [OTHER_CHECKOUT]`.

With another checkout, each time is also given as a share of that checkout's.
"""

import os
import subprocess
import sys
import time
from pathlib import Path

from benchmarks import _scratch

_ROOT = Path(__file__).parents[1]
_REPEATS = 5


def run(checkout: Path, folder: Path, command: str, cache: str) -> float:
    """The seconds that a command takes on the small cube, with this folder as numba's cache."""
    settings = {name: value for name, value in os.environ.items() if not name.startswith("PYTHON")}
    settings |= {
        "PYTHONPATH": str(checkout),
        "PYTHONPYCACHEPREFIX": str(folder / "bytecode"),
        "NUMBA_CACHE_DIR": str(folder / cache),
    }
    _scratch.remove(folder / "out.zarr")
    start = time.perf_counter()
    words = [*_scratch.STRATAWAVE, command, "small.sgy", "out.zarr", "--quiet"]
    subprocess.run(words, cwd=folder, env=settings, check=True)
    return time.perf_counter() - start


def main(other: str | None = None) -> None:
    """Print the rows."""
    checkouts = [_ROOT, *([Path(other).resolve()] if other else [])]
    with _scratch.folder(1) as folder:
        _scratch.write_cube(folder / "small.sgy", 20, code=1)
        for command in ("convert", "thin-beds"):
            for checkout in checkouts:
                run(checkout, folder, command, "kept")
            runs = {
                "the first run": [
                    [run(checkout, folder, command, f"{command}-{turn}") for checkout in checkouts]
                    for turn in range(2)
                ],
                "later runs": [
                    [run(checkout, folder, command, "kept") for checkout in checkouts]
                    for _ in range(_REPEATS)
                ],
            }
            for when, turns in runs.items():
                ours, *theirs = map(min, zip(*turns, strict=True))
                beside = "".join(f", {ours / own:.2f} of the other's {own:.1f} s" for own in theirs)
                print(f"| `{command}` on 400 traces, {when} | {ours:.1f} s{beside} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
