"""A digest of a store that changes when any of its objects does."""

import hashlib
import itertools
import math
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor

from stratawave.errors import InputError
from stratawave.io._location import Location, Source
from stratawave.io._store import _format


def fingerprint(store: Location) -> str:
    """A digest of the names, sizes and modification times or tags of the store's objects.

    It is empty for a file, whose own stamp is part of the names in its graph.
    """
    with store.failing_as(InputError, "read"):
        if store.suffix != ".zarr" and (store.is_file() or not _format.is_zarr(store)):
            return ""
        try:
            return _digest(store.contents())
        except PermissionError:
            return _digest(_ask_one_by_one(store))


def _digest(objects: Iterable[object]) -> str:
    # A sum does not depend on the order of a listing, and needs no list to be kept.
    digests = (hashlib.sha256(repr(each).encode()).digest() for each in objects)
    return hex(sum(map(int.from_bytes, digests)))


def _ask_one_by_one(store: Location) -> Iterator[tuple[str, int, str]]:
    """What a listing would say of the objects that the consolidated metadata implies."""

    def ask(key: str) -> tuple[str, int, str]:
        try:
            source = Source.at(store / key)
        except InputError:
            return key, 0, ""
        return key, source.size, source.stamp

    with ThreadPoolExecutor(16) as pool:
        yield from pool.map(ask, _keys(store))


def _keys(store: Location) -> Iterator[str]:
    for name, array in _format.arrays_in((store / _format.ROOT).read_json()).items():
        sides = array["chunk_grid"]["configuration"]["chunk_shape"]
        counts = [math.ceil(size / side) for size, side in zip(array["shape"], sides, strict=True)]
        for index in itertools.product(*map(range, counts)):
            yield "/".join([name, "c", *map(str, index)])
