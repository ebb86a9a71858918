"""The tunable-Q wavelet transform."""

from stratawave.ops._tqwt._filter_bank import FilterBank as FilterBank
from stratawave.ops._tqwt._filter_bank import low_band_gain as low_band_gain
from stratawave.ops._tqwt._transform import inverse_tqwt as inverse_tqwt
from stratawave.ops._tqwt._transform import tqwt as tqwt
