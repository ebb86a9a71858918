"""Source wavelets in closed form, so that a reflector can lie between samples."""

import numpy as np
from numpy.typing import ArrayLike


def ricker(time: ArrayLike, *, frequency: float) -> np.ndarray:
    """Give the Ricker wavelet of peak `frequency` (Hz) at each `time` (ms). It is 1 at time zero.

    >>> wavelet = sw.synthetic.ricker(range(-60, 61, 2), frequency=30)
    """
    square = (np.pi * frequency * np.asarray(time) / 1000.0) ** 2
    return (1 - 2 * square) * np.exp(-square)


def gaussian_derivative(time: ArrayLike, *, frequency: float) -> np.ndarray:
    """Give the first derivative of a Gaussian, of peak `frequency` (Hz), at each `time` (ms).

    It rises to +1 before time zero, and falls to -1 after it.

    >>> wavelet = sw.synthetic.gaussian_derivative(range(-40, 41), frequency=50)
    """
    scaled = 2 * np.pi * frequency * np.asarray(time) / 1000.0
    return -scaled * np.exp((1 - scaled**2) / 2)
