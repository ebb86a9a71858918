"""The probability of each thickness of the bed at a horizon, among other reflectors.

`_background` turns the other reflectors into white noise, `_hypotheses` lists the beds that are
tried, and `_evidence` weighs them on each trace. `_calibration` learns what these need from a
sample of the survey, with the usual bed from `_prior`. `_wavelet` estimates a wavelet from such a
sample. `_presence` tells the survey's own bed from other reflections, and `_bed` checks its top and
its greatest thickness. `_measure` puts it all together.
"""

from stratawave.ops._thickness._posterior._measure import measure_bed as measure_bed
from stratawave.ops._thickness._posterior._summary import TOLERANCE as TOLERANCE
