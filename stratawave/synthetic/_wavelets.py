"""Source wavelets in closed form, so that a reflector can lie between samples."""

import numpy as np
from numpy.typing import ArrayLike


def ricker(time: ArrayLike, *, frequency: float) -> np.ndarray:
    """The Ricker wavelet of peak `frequency` (Hz) at `time` (ms), 1 at time zero."""
    square = (np.pi * frequency * np.asarray(time) / 1000.0) ** 2
    return (1 - 2 * square) * np.exp(-square)


def gaussian_derivative(time: ArrayLike, *, frequency: float) -> np.ndarray:
    """A Gaussian's first derivative of peak `frequency` (Hz) at `time` (ms): +1, then -1."""
    scaled = 2 * np.pi * frequency * np.asarray(time) / 1000.0
    return -scaled * np.exp((1 - scaled**2) / 2)
