"""Bed thickness below tuning: a posterior, the cepstrum, a model fit and two baselines."""

from stratawave.ops._thickness._estimate import estimate_wavelet, without_colour
from stratawave.ops._thickness._operators import cepstrum, thickness

__all__ = ["cepstrum", "estimate_wavelet", "thickness", "without_colour"]
