"""Large generated files, and the folder that holds them for the length of a benchmark."""

import contextlib
import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import stratawave as sw
from stratawave.io.segy import _fields, _samples

SAMPLES = 1001
STRATAWAVE = (sys.executable, "-m", "stratawave")
_GAIN = 3000
_HEADER = _fields.TRACE_HEADER_BYTES


@contextlib.contextmanager
def folder(gigabytes: float) -> Iterator[Path]:
    """A folder beside the benchmarks, with this much room, deleted afterwards."""
    parent = Path(__file__).with_name(".scratch")
    parent.mkdir(exist_ok=True)
    if (free := shutil.disk_usage(parent).free / 1e9) < gigabytes:
        sys.exit(
            f"This benchmark needs {gigabytes:.0f} GB in {parent}, and {free:.0f} GB are free."
        )
    with tempfile.TemporaryDirectory(dir=parent) as name:
        yield Path(name)


def write_cube(path: Path, side: int, code: int) -> None:
    """A noisy layered cube of `side` x `side` traces, as IBM floats (1) or 16-bit integers (3)."""
    slab = sw.synthetic.cube(inlines=min(side, 50), crosslines=side, samples=SAMPLES)
    sw.save(slab, path, progress=False)
    head = np.fromfile(path, np.uint8, _fields.FILE_HEADER_BYTES)
    _fields.FORMAT.set(head, ">", code)
    ieee = np.fromfile(path, np.uint8, offset=head.size).reshape(-1, _HEADER + 4 * SAMPLES)
    samples = _GAIN * slab.amplitude.values.reshape(-1, SAMPLES)
    traces = np.empty((len(ieee), _HEADER + _fields.FORMATS[code][1] * SAMPLES), np.uint8)
    traces[:, :_HEADER] = ieee[:, :_HEADER]
    _samples.encode(
        samples if code == _fields.IBM else np.rint(samples).clip(-32767, 32767),
        traces,
        _HEADER,
        code,
        ">",
    )
    # The slab is repeated under new inline numbers. It is wider than a chunk, so the repetition
    # gives no compressor an advantage.
    with path.open("wb") as file:
        file.write(head.data)
        for first in range(0, side * side, len(traces)):
            rows = (first + np.arange(len(traces))) // side
            _fields.INLINE.set(traces, ">", rows + 1)
            _fields.CDP_Y.set(traces, ">", 600_000_000 + 2500 * rows)
            file.write(traces[rows < side].data)


def size_gb(path: Path) -> float:
    """The size of a file, or of all files in a folder."""
    return sum(file.stat().st_size for file in (path, *path.rglob("*")) if file.is_file()) / 1e9


def remove(path: Path) -> None:
    """Delete a file or folder, if it exists."""
    shutil.rmtree(path) if path.is_dir() else path.unlink(missing_ok=True)
