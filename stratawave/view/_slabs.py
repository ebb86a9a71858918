"""Time slices of a preview. Operators work on whole traces, so the slices around one come free."""

import math
import threading
from collections.abc import Callable, Hashable, Sequence

import xarray as xr
from cachetools import LRUCache

from stratawave import model
from stratawave._core.execute import Window

_SLAB_BYTES, _KEPT = 96 * 2**20, 2


class Slabs:
    """Keeps the slices around the latest few, so that stepping does not compute them again."""

    def __init__(self, read: Callable[[Sequence[xr.Variable], Window], list[xr.Variable]]) -> None:
        self._read = read
        self._kept: LRUCache = LRUCache(_KEPT)
        self._lock = threading.Lock()

    def read(
        self, key: Hashable, variables: Sequence[xr.Variable], window: Window
    ) -> list[xr.Variable]:
        """As `Reader.read`. `key` stands for the variables."""
        dim = next((dim for dim in (model.TIME, model.DEPTH) if dim in window), None)
        if dim is None or len(window[dim]) > 1:
            return self._read(variables, window)
        (at,), size = window[dim], variables[0].sizes[dim]
        key = key, *(item for item in window.items() if item[0] != dim)
        with self._lock:
            span, slabs = self._kept.get(key, ((), []))
        if at not in span:
            half = _SLAB_BYTES // (8 * math.prod(map(len, window.values())))
            span = range(max(at - half, 0), min(at + half + 1, size))
            slabs = self._read(variables, {**window, dim: span})
            with self._lock:
                self._kept[key] = span, slabs
        return [own.isel({dim: [span.index(at)]}, missing_dims="ignore") for own in slabs]
