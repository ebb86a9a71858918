"""The tunable-Q wavelet transform."""

from stratawave.ops._tqwt._filter_bank import FilterBank, low_band_gain
from stratawave.ops._tqwt._transform import inverse_tqwt, tqwt

__all__ = ["FilterBank", "inverse_tqwt", "low_band_gain", "tqwt"]
