import pickle

import numpy as np
import pytest

from stratawave._core import scratch


@pytest.mark.parametrize("padding", [np.nan, 0.0])
def test_padded_gathers_come_back_bit_for_bit_from_less_disk(padding):
    random = np.random.default_rng(0)
    gathers = random.normal(size=(30, 12, 100)).astype("f4")
    gathers[np.arange(12) >= np.arange(30)[:, None] % 13] = padding
    gathers[1, 11, 3], gathers[2, 11], gathers[12, 4] = 1, -padding, padding
    parked = scratch.Parked(gathers)
    assert parked._file.size - parked._start < 0.6 * gathers.nbytes
    assert parked.load().tobytes() == gathers.tobytes()
    assert pickle.loads(pickle.dumps(parked)).load().tobytes() == gathers.tobytes()
    index = random.integers(0, [[30], [12]], (2, 500))
    assert parked.take(*index).tobytes() == gathers[*index].tobytes()


@pytest.mark.parametrize("value", [np.nan, 0, 7])
def test_an_array_of_one_value_comes_back(value):
    gathers = np.full((30, 12, 100), value, "f4")
    np.testing.assert_array_equal(scratch.Parked(gathers).load(), gathers)
