"""Petrel's ZGY, through the OpenZGY that comes with pyzgy."""

import contextlib
import functools
import io
import warnings
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from stratawave.errors import InputError
from stratawave.io._location import Source
from stratawave.io._volumes._volume import Volume, reading

#: Units by their size in seconds or metres.
_UNITS = {"time": {1e-6: "us", 0.001: "ms", 1: "s"}, "length": {0.3048: "ft", 1: "m", 1000: "km"}}


def describe(source: Source) -> Volume:
    """Read the headers."""
    with reading(source, "ZGY"):
        meta, _ = _opened(source)
        corners = np.array(meta.corners, float)
        spans = np.maximum(np.array(meta.size[:2]) - 1, 1)[:, None]
        return Volume(
            f"ZGY, {meta.datatype.name} samples",
            tuple(meta.size),
            tuple(meta.bricksize),
            (*meta.annotstart, meta.zstart),
            (*meta.annotinc, meta.zinc),
            meta.zunitname or _unit(meta.zunitdim.name, meta.zunitfactor),
            meta.hunitname or _unit(meta.hunitdim.name, meta.hunitfactor),
            np.vstack([corners[0], (corners[1:3] - corners[0]) / spans]),
            functools.partial(_read, source),
        )


def _unit(dimension: str, factor: float) -> str:
    return _UNITS.get(dimension, {}).get(round(factor, 6), "")


def _read(source: Source, *window: slice) -> np.ndarray:
    values = np.empty([along.stop - along.start for along in window], np.float32)
    with reading(source, "ZGY"):
        start = tuple(along.start for along in window)
        try:
            _opened(source)[1].readToExistingBuffer(values, start, lod=0, as_float=True)
        except Exception as error:
            if "Compression algorithm" not in str(error):
                raise
            raise InputError(
                f"{source.location.name} is compressed with ZFP, which cannot be decoded here. "
                "Export it from Petrel without compression, or as SEG-Y."
            ) from None
    return values


@functools.lru_cache(maxsize=4)
def _opened(source: Source) -> tuple[Any, Any]:
    """The two halves of a `ZgyReader`, which itself takes only the name of a local file."""
    api, bulk, meta = _library()
    headers = meta.ZgyInternalMeta(file := _File(source))
    return api.ZgyMeta(headers), bulk.ZgyInternalBulk(file, headers)


@functools.cache
def _library() -> tuple[Any, Any, Any]:
    # On import it complains of two libraries that it can do without.
    with warnings.catch_warnings(action="ignore"), contextlib.redirect_stderr(io.StringIO()):
        from openzgy import api
        from openzgy.impl import bulk, meta
    return api, bulk, meta


class _File:
    """A source as OpenZGY reads files."""

    def __init__(self, source: Source) -> None:
        self._source, self.xx_eof = source, source.size

    def xx_read(self, offset: int, size: int, **hints: Any) -> bytes:
        if not 0 <= int(offset) <= int(offset) + int(size) <= self.xx_eof:
            raise EOFError("it ends too early")
        return self._source.read(int(offset), int(size))

    def xx_readv(
        self, requests: Iterable[tuple[int, int, Callable[..., None]]], **hints: Any
    ) -> None:
        for offset, size, deliver in requests:
            deliver(self.xx_read(offset, size))
