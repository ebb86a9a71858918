"""Bed thickness below tuning: a posterior, the cepstrum, a model fit and two baselines."""

from stratawave.ops._thickness._estimate import estimate_wavelet as estimate_wavelet
from stratawave.ops._thickness._estimate import without_colour as without_colour
from stratawave.ops._thickness._operators import cepstrum as cepstrum
from stratawave.ops._thickness._operators import thickness as thickness
from stratawave.ops._thickness._volume import bed_volume as bed_volume
from stratawave.ops._thickness._wells import calibrate_thickness as calibrate_thickness
