import numpy as np
import pytest

from stratawave.io.segy._fields import Field
from stratawave.io.segy._scan import Column


@pytest.mark.parametrize("kind", ["i2", "u2", "i4", "u4"])
@pytest.mark.parametrize("spread", [0, 255, 256, 40_000, 2**32])
def test_a_packed_word_keeps_its_values_at_both_ends_of_its_type(kind, spread):
    low, high = np.iinfo(kind).min, np.iinfo(kind).max
    spread = min(spread, high - low)
    for least in (low, high - spread):
        values = np.array([least + spread, least, least + spread // 2], kind)
        unpacked = Column.of(Field(1, kind), values).values()
        np.testing.assert_array_equal(unpacked, values, strict=True)
