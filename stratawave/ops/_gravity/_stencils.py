"""The inner loops of every local filter."""

import numpy as np

from stratawave._jit import jit


def correlate(
    values: np.ndarray, north: np.ndarray, east: np.ndarray, scale: np.ndarray | float = 1.0
) -> np.ndarray:
    """Apply a separable filter wherever it fits, then multiply each row by `scale`; float32."""
    rows, columns = values.shape[0] - north.size + 1, values.shape[1] - east.size + 1
    result = np.empty((max(rows, 0), max(columns, 0)), np.float32)
    _correlate(np.ascontiguousarray(values), north, east, scale * np.ones(len(result)), result)
    return result


def length(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """`np.hypot` of two float32 grids, which NumPy does not vectorise."""
    result = np.empty_like(first)
    _length(first.ravel(), second.ravel(), result.ravel())
    return result


@jit
def _correlate(
    values: np.ndarray, north: np.ndarray, east: np.ndarray, scale: np.ndarray, result: np.ndarray
) -> None:
    # Sums are in float64, because absolute gravity is a million times its own variations.
    line, total = np.empty(values.shape[1]), np.empty(result.shape[1])
    for row in range(result.shape[0]):
        line[:] = 0.0
        for tap in range(north.size):
            if north[tap]:
                weight, source = north[tap], values[row + tap]
                for column in range(line.size):
                    line[column] += weight * source[column]
        total[:] = 0.0
        for tap in range(east.size):
            if east[tap]:
                weight, shifted = east[tap], line[tap:]
                for column in range(total.size):
                    total[column] += weight * shifted[column]
        factor, target = scale[row], result[row]
        for column in range(total.size):
            target[column] = factor * total[column]


@jit
def _length(first: np.ndarray, second: np.ndarray, result: np.ndarray) -> None:
    for node in range(result.size):
        result[node] = np.sqrt(np.float64(first[node]) ** 2 + np.float64(second[node]) ** 2)
