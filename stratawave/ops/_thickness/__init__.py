"""Bed thickness below tuning: the cepstrum, two baselines and a model fit."""

from stratawave.ops._thickness._estimate import estimate_wavelet
from stratawave.ops._thickness._operators import cepstrum, thickness

__all__ = ["cepstrum", "estimate_wavelet", "thickness"]
