"""Opening sorted surveys of 0.5 GB that have a ragged outline: the bytes and requests it takes."""

from collections.abc import Iterator
from pathlib import Path
from unittest import mock

import numpy as np

import stratawave as sw
from benchmarks import _scratch
from stratawave.io._location import Location
from stratawave.io.segy import _fields

SIDE = 430


def surveys() -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """A description, and the inline and crossline of each trace."""
    random = np.random.default_rng(0)
    row, column = np.ogrid[-1 : 1 : SIDE * 1j, -1 : 1 : SIDE * 1j]
    oval = row**2 + column**2 + 0.6 * row * column < 0.92
    rough = np.abs(column - random.uniform(-0.2, 0.2, row.shape)) < random.uniform(
        0.6, 0.8, row.shape
    )
    lakes = (np.hypot(row - 0.3, column) < 0.15) | (np.hypot(row + 0.4, column - 0.2) < 0.08)
    lines, places = np.nonzero(oval)
    yield "a full rectangle", *np.nonzero(np.ones((360, 360)))
    yield "an oval", lines, places
    yield "an oval, sorted by crossline", places, lines
    yield "an oval, in steps of 2 and -4", 2 * lines, 4 * (SIDE - places)
    yield "an oval without 5% of its lines", *np.nonzero(oval & (random.random(row.shape) > 0.05))
    yield "an oval with two lakes", *np.nonzero(oval & ~lakes)
    yield "an oval without 1% of its traces", *np.nonzero(oval & (random.random(oval.shape) > 0.01))
    yield "lines that end at random", *np.nonzero(rough)


def write(path: Path, inline: np.ndarray, crossline: np.ndarray) -> None:
    """IBM floats, of which opening inspects some. Each trace has the same ones."""
    _scratch.remove(path)
    _scratch.write_cube(path, 2, _fields.IBM)
    head, traces = np.split(np.fromfile(path, np.uint8), [_fields.FILE_HEADER_BYTES])
    with path.open("wb") as file:
        file.write(head.data)
        for rows in np.array_split(np.arange(len(inline)), 64):
            block = np.tile(traces.reshape(4, -1)[0], (len(rows), 1))
            _fields.INLINE.set(block, ">", inline[rows] + 1)
            _fields.CROSSLINE.set(block, ">", crossline[rows] + 1)
            file.write(block.data)


def main() -> None:
    with _scratch.folder(1) as folder:
        path = folder / "survey.sgy"
        for name, inline, crossline in surveys():
            write(path, inline, crossline)
            with mock.patch.object(
                Location, "read_ranges", autospec=True, side_effect=Location.read_ranges
            ) as reads:
                survey = sw.open(path)
            lengths = [length for call in reads.call_args_list for _, length in call.args[1]]
            assert survey["trace_mask"].sum() == len(inline)
            size = path.stat().st_size
            print(
                f"| Open {size / 1e9:.2f} GB: {name} | {sum(lengths) / size:.2%} of the file, in "
                f"{len(lengths):,} requests and {reads.call_count} rounds |",
                flush=True,
            )


if __name__ == "__main__":
    main()
