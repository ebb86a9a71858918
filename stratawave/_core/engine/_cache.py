"""What neighbouring blocks share, kept for a moment while a job runs."""

import contextlib
import threading
import weakref
from collections import OrderedDict, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

#: Gives each of these keys with its values, in an array that it may then use again.
Make = Callable[[list[Any]], Iterable[tuple[Any, np.ndarray]]]

_ACTIVE = threading.local()


class Cache:
    """Holds, for each owner, as much as this many of its largest windows have touched.

    It belongs to one job, so it never serves a store that has been edited since an earlier one.
    """

    def __init__(self, windows: float) -> None:
        self.windows = windows
        self._shelves: dict[Hashable, OrderedDict[Any, np.ndarray]] = defaultdict(OrderedDict)
        self._room: dict[Hashable, float] = defaultdict(float)
        self._turns: Any = weakref.WeakValueDictionary()
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return Cache, (self.windows,)

    @contextlib.contextmanager
    def used(self) -> Iterator[None]:
        """Serve the calling thread."""
        before = getattr(_ACTIVE, "cache", None)
        self.serve_thread()
        try:
            yield
        finally:
            _ACTIVE.cache = before

    def serve_thread(self) -> None:
        """Serve the calling thread for the rest of its life. A cache of no size serves none."""
        _ACTIVE.cache = self if self.windows else None

    def _get(
        self, owner: Hashable, group: Hashable, keys: Sequence[Any], make: Make, touched: int
    ) -> Iterable[tuple[Any, np.ndarray]]:
        with self._lock:
            shelf, turn = (
                self._shelves[owner],
                self._turns.setdefault((owner, group), threading.Lock()),
            )
            self._room[owner] = room = max(self._room[owner], self.windows * touched)
        # A thread that wants the same group waits here, and then finds it on the shelf.
        with turn:
            with self._lock:
                found = {key: shelf.pop((group, key)) for key in keys if (group, key) in shelf}
            if missing := [key for key in keys if key not in found]:
                found |= {key: values.copy() for key, values in make(missing)}
            with self._lock:
                shelf.update(((group, key), values) for key, values in found.items())
                while len(shelf) > room:
                    shelf.popitem(last=False)
        return found.items()


def remembered(
    owner: Hashable, group: Hashable, keys: Sequence[Any], make: Make, touched: int
) -> Iterable[tuple[Any, np.ndarray]]:
    """`make(keys)`, but not again for those that the running job has just made.

    The keys of a `group` are made together, as the bricks of one file are. `touched` counts the
    keys that the caller's window needs, in all its groups.
    """
    cache = getattr(_ACTIVE, "cache", None)
    return cache._get(owner, group, keys, make, touched) if cache else make(list(keys))
