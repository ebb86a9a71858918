"""Time and memory to grid 100,000 and a million stations. Run `python -m benchmarks.gridding`."""

import resource
import sys
import tempfile
from pathlib import Path

import numpy as np

import stratawave as sw
from benchmarks._timing import run_process

_NOISE = 0.05
_JOB = "import sys, stratawave as sw; sw.save(sw.open(sys.argv[1]), sys.argv[2], progress=False)"


def field(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Anomalies a few kilometres across, on a regional field, in mGal."""
    return 3 * np.sin(x / 700) * np.cos(y / 900) + np.sin((x + y) / 300) + 20 * np.sin(x / 20_000)


def measure(count: int) -> float:
    """Grid stations 100 m apart, from CSV to Zarr; give the processor time."""
    random = np.random.default_rng(0)
    x, y = random.uniform(0, 100 * np.sqrt(count), (2, count))
    stations = np.column_stack([x, y, field(x, y) + random.normal(0, _NOISE, count)])
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "stations.csv"), Path(folder, "grid.zarr")
        np.savetxt(source, stations, "%.3f", ",", header="x,y,bouguer")
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        usage = run_process([sys.executable, "-c", _JOB, source, target])
        seconds = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
        grid = sw.open(target)["gravity"]
        sample = grid[::7, ::7].compute()
        error = float(np.sqrt(((sample - field(sample.easting, sample.northing)) ** 2).mean()))
    print(
        f"| Grid {count:,} stations on {grid.size / 1e6:.1f} million nodes | {seconds:.0f} s of "
        f"processor time, {usage.peak_gb:.2f} GB; RMS error {error:.3f} from noise of {_NOISE}, "
        f"estimated as {grid.attrs['station_noise']:.3f} |",
        flush=True,
    )
    return seconds


def main(count: int = 1_000_000) -> None:
    """Print one Markdown table row for each size, and one for the ratio of their times."""
    small, large = measure(count // 10), measure(count)
    print(f"| Ten times the stations | {large / small:.1f} times as long |")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
