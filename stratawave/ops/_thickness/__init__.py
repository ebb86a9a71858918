"""Bed thickness below tuning: a posterior, the cepstrum, a model fit and two baselines."""

from stratawave.ops._thickness._estimate import estimate_wavelet as estimate_wavelet
from stratawave.ops._thickness._estimate import without_colour as without_colour
from stratawave.ops._thickness._operators import cepstrum as cepstrum
from stratawave.ops._thickness._operators import thickness as thickness
