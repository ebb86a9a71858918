"""What the readers of single-band formats share: blanks, scaling and plain binary rows."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray as xr
from numpy.typing import DTypeLike

from stratawave.io._location import Location, Source
from stratawave.io.grids._frame import Frame
from stratawave.io.grids._lazy import Reader, check_length, choose_chunks, lazy_variable
from stratawave.io.grids._request import Request
from stratawave.io.tables import HUGE
from stratawave.model import GRAVITY


@dataclass(frozen=True)
class Band:
    """Stored values, of type `stored`, that stand for `value * scale + offset` unless `null`."""

    read: Reader
    stored: DTypeLike
    null: float | None = None
    scale: float = 1.0
    offset: float = 0.0
    #: Whether a stored row runs along y, and whether rows can only be read whole.
    transposed: bool = False
    by_rows: bool = False

    def lazy(self, request: Request, frame: Frame) -> xr.Variable:
        """The values as floats on ascending axes, with NaN for blanks."""
        # Absolute gravity near 980,000 mGal would lose its decimals in float32.
        dtype = np.result_type(self.stored, np.float32 if self.offset == 0 else np.float64)
        sizes = dict(zip(frame.dims, (frame.y.size, frame.x.size), strict=True))
        return lazy_variable(
            partial(_decode, self.read, self.null, self.scale, self.offset, dtype),
            request.path,
            dict(reversed(sizes.items())) if self.transposed else sizes,
            dtype,
            choose_chunks(sizes, dtype, request.chunks),
            reverse=frame.descending,
            by_rows=self.by_rows,
        )

    def dataset(self, request: Request, format_name: str, frame: Frame) -> xr.Dataset:
        """The grid whose only band this is."""
        frame = frame.settled(request.crs)
        return frame.dataset(request.path, format_name, {GRAVITY: self.lazy(request, frame)})


def binary_rows(path: Location, start: int, stored: str, shape: tuple[int, int]) -> Reader:
    """A reader of the rows that lie one after another from byte `start`."""
    check_length(path, start + shape[0] * shape[1] * np.dtype(stored).itemsize)
    return partial(_read_binary, path, start, stored, shape[1])


def _read_binary(
    path: Location, start: int, stored: str, width: int, rows: slice, columns: slice
) -> np.ndarray:
    size = np.dtype(stored).itemsize
    firsts = np.arange(rows.start * width + columns.start, rows.stop * width, width)
    lengths = np.full(len(firsts), (columns.stop - columns.start) * size)
    values = Source.at(path).gather(start + size * firsts, lengths)
    return values.view(stored).reshape(len(firsts), -1)


def _decode(
    read: Reader, null: float | None, scale: float, offset: float, dtype: np.dtype, *window: slice
) -> np.ndarray:
    stored = read(*window)
    with np.errstate(over="ignore", invalid="ignore"):
        values = np.ma.filled(stored.astype(dtype), np.nan)
        blank = ~(np.abs(values) < HUGE)
        if null is not None:
            blank |= values == null
        values[blank] = np.nan
        return values if (scale, offset) == (1, 0) else values * scale + offset
