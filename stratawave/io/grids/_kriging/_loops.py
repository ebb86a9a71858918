"""The compiled part of the covariance. It stands apart so that only gridding loads numba."""

import numpy as np

from stratawave._core.jit import jit


@jit
def sum_layers(squares: np.ndarray, scales: np.ndarray, variances: np.ndarray) -> np.ndarray:
    total = np.zeros(squares.size)
    for layer in range(scales.size):
        variance, per_square = variances[layer], 1 / scales[layer] ** 2
        for at in range(squares.size):
            spread = 1 + squares[at] * per_square
            total[at] += variance / (spread * np.sqrt(spread))
    return total
