"""Reading many ranges of one object."""

import numpy as np
import pytest

from stratawave.io import _ranges

CONTENT = np.random.default_rng(0).bytes(2**20)


class Store:
    """Fails so many requests, spread over the rounds."""

    protocol = "test"

    def __init__(self, failures=0, each_round=1):
        self.rounds, self.failures, self.each_round = [], failures, each_round

    def cat_ranges(self, paths, starts, ends):
        self.rounds.append(len(paths))
        pieces = [CONTENT[start:end] for start, end in zip(starts, ends, strict=True)]
        failing = min(self.failures, self.each_round, len(pieces))
        self.failures -= failing
        return [ConnectionError()] * failing + pieces[failing:]


def read(store, ranges):
    buffer = bytearray(sum(length for _, length in ranges))
    _ranges.fill_from_store(memoryview(buffer), store, "", ranges)
    assert buffer == b"".join(CONTENT[start : start + length] for start, length in ranges)


def test_trace_headers_share_a_request_in_any_order():
    read(store := Store(), [(start, 240) for start in range(800_000, 0, -2240)] + [(400, 5000)])
    assert store.rounds == [1]


def test_only_the_ranges_that_failed_are_asked_for_again():
    far_apart = [(start, 10) for start in range(0, 2**20, 2**17)]
    read(store := Store(failures=3, each_round=3), far_apart)
    assert store.rounds == [8, 3]
    with pytest.raises(ConnectionError):
        read(Store(failures=99), far_apart)


def test_a_range_past_the_end_is_an_error():
    with pytest.raises(EOFError):
        read(Store(), [(0, 10), (2**20 - 5, 10)])
