"""A ZGY or VDS file as a lazy dataset, laid out as one from SEG-Y is."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from dask.base import tokenize

from stratawave import model
from stratawave._core import engine
from stratawave._core.variables import windowed
from stratawave.errors import InputError, option, printable
from stratawave.io._location import Source
from stratawave.io._volumes import _vds, _zgy
from stratawave.io._volumes._volume import Volume

_READERS = {b"VBS\0": _zgy.describe, b"VCS\0": _zgy.describe, b"HueDataStore": _vds.describe}
_LINES = (model.INLINE, model.CROSSLINE)
#: For each unit of the samples' axis: its domain, our unit, and how many of ours it makes.
_UNITS = {
    **dict.fromkeys(("ms", "msec", "millisecond", "milliseconds"), (model.TIME, "ms", 1.0)),
    **dict.fromkeys(("s", "sec", "second", "seconds"), (model.TIME, "ms", 1000.0)),
    **dict.fromkeys(("m", "meter", "meters", "metre", "metres"), (model.DEPTH, "m", 1.0)),
    **dict.fromkeys(("ft", "ftus", "foot", "feet"), (model.DEPTH, "ft", 1.0)),
    "us": (model.TIME, "ms", 0.001),
    "km": (model.DEPTH, "m", 1000.0),
}
_LONGEST_AXIS = 2**24


def is_volume(head: bytes) -> bool:
    """Whether a file that begins so is ZGY or VDS."""
    return head.startswith(tuple(_READERS))


def open_volume(
    source: Source, head: bytes, chunks: Mapping[str, int] | None, domain: str | None = None
) -> xr.Dataset:
    """Read the headers, and leave the bricks to Dask tasks."""
    volume = next(read for mark, read in _READERS.items() if head.startswith(mark))(source)
    name, token = source.location.name, tokenize(source)
    if not all(1 <= side <= _LONGEST_AXIS for side in (*volume.shape, *volume.brick)):
        raise InputError(f"{name} claims the size {volume.shape}. It is damaged: copy it again.")
    dim, unit, factor, guesses = _sample_axis(volume.sample_unit, domain)
    sizes = dict(zip((*_LINES, dim), volume.shape, strict=True))
    coords: dict[str, Any] = {}
    for (own, size), start, step in zip(sizes.items(), volume.starts, volume.steps, strict=True):
        if not np.isfinite([start, step]).all() or (size > 1 and not step):
            raise InputError(
                f"{name} does not number its {own} axis. Export it again, or as SEG-Y."
            )
        # Both formats hold these as float32, in which 0.004 is 0.00400000019.
        start, step = float(str(np.float32(start))), float(f"{step:.6g}")
        labels = ((start + step * np.arange(size)) * (factor if own == dim else 1)).round(9)
        is_whole = own != dim and not (labels % 1).any()
        coords[own] = (own, labels.astype(np.int64) if is_whole else labels, model.labels(own))
    coords[dim][2].update({"units": unit} if unit else {})

    blocks = tuple(model.choose_chunks(sizes, chunks or {})[own] for own in sizes)
    plan, tiles = volume.shape[:2], blocks[:2]
    kind, length, scale = _UNITS.get(volume.position_unit.lower(), (None, "", 1.0))
    for own, along in zip(("cdp_x", "cdp_y"), scale * volume.grid.T, strict=True):
        along = along if volume.grid[1:].any() else np.full(3, np.nan)
        values = engine.generated(partial(_positions, *along.tolist()), plan, tiles, float)
        coords[own] = (_LINES, values, model.labels(own) | ({"units": length} if kind else {}))
    coords[model.TRACE_MASK] = (_LINES, _live(volume, tiles, token), model.labels(model.TRACE_MASK))
    bricks = engine.in_blocks(volume.read, volume.shape, volume.brick, np.float32, f"read-{token}")
    samples = (list(sizes), engine.rechunk(bricks, blocks), model.labels(model.AMPLITUDE))
    attrs = {"format": volume.format, model.GUESSES: guesses, "text_header": volume.text_header}
    dataset = windowed(xr.Dataset({model.AMPLITUDE: samples}, coords, attrs))
    turned = [own for own, step in zip(sizes, volume.steps, strict=True) if step < 0]
    return dataset.isel(dict.fromkeys(turned, slice(None, None, -1)))


def _sample_axis(stated: str, domain: str | None) -> tuple[str, str, float, list[str]]:
    """The dimension, its unit, the factor that leads to that unit, and what had to be guessed."""
    dim, unit, factor = _UNITS.get(stated.lower(), (None, "", 1.0))
    if dim and domain in (None, dim):
        return dim, unit, factor, []
    if domain:
        return domain, "ms" * (domain == model.TIME), 1.0, []
    says = f"states the unknown unit {printable(stated)!r}" if stated else "states no unit"
    guess = f"Time in ms: the file {says}. If it is in depth, pass {option(domain='depth')}."
    return model.TIME, "ms", 1.0, [guess]


def _live(volume: Volume, tiles: tuple[int, ...], token: str) -> Any:
    if volume.read_live is None:
        return engine.generated(_all_live, volume.shape[:2], tiles, bool)
    return engine.in_blocks(volume.read_live, volume.shape[:2], tiles, bool, f"live-{token}")


def _all_live(rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    return np.ones((rows.size, columns.size), bool)


def _positions(
    first: float, by_row: float, by_column: float, rows: np.ndarray, columns: np.ndarray
) -> np.ndarray:
    return first + by_row * rows[:, None] + by_column * columns
