"""The inner loops of every local filter."""

import numpy as np

from stratawave._core.jit import jit

#: A three-point difference would miss several per cent of the slope over a shallow source.
FIVE_POINT_SLOPE = np.array([1.0, -8.0, 0.0, 8.0, -1.0]) / 12
FIVE_POINT_SAME = np.array([0.0, 0.0, 1.0, 0.0, 0.0])


def correlate(
    values: np.ndarray, north: np.ndarray, east: np.ndarray, scale: np.ndarray | float = 1.0
) -> np.ndarray:
    """Apply a separable filter wherever it fits, then multiply each row by `scale`; float32."""
    rows, columns = values.shape[0] - north.size + 1, values.shape[1] - east.size + 1
    result = np.empty((max(rows, 0), max(columns, 0)), np.float32)
    values, scales = np.ascontiguousarray(values), scale * np.ones(len(result))
    _correlate(values, *_taps(north, values.shape[1]), *_taps(east, 1), scales, result)
    return result


def length(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """`np.hypot` of two float32 grids, which NumPy does not vectorise."""
    result = np.empty_like(first)
    _length(first.ravel(), second.ravel(), result.ravel())
    return result


def _taps(weights: np.ndarray, stride: int) -> tuple[np.ndarray, np.ndarray]:
    """Offsets and weights of the taps that are not zero, padded to rows of six."""
    places = np.flatnonzero(weights)
    spare = (0, -places.size % 6)
    offsets = np.pad(stride * places, spare, mode="edge")
    return offsets.reshape(-1, 6), np.pad(weights[places], spare).reshape(-1, 6)


@jit
def _weighted_sum(
    source: np.ndarray, offsets: np.ndarray, weights: np.ndarray, total: np.ndarray
) -> None:
    # Six taps at a time, because loading and storing the running total is what takes the time.
    total[:] = 0.0
    for at, by in zip(offsets, weights):  # noqa: B905 (numba has no strict zip)
        a, b, c = source[at[0] :], source[at[1] :], source[at[2] :]
        d, e, f = source[at[3] :], source[at[4] :], source[at[5] :]
        u, v, w, x, y, z = by[0], by[1], by[2], by[3], by[4], by[5]
        for n in range(total.size):
            total[n] += u * a[n] + v * b[n] + w * c[n] + x * d[n] + y * e[n] + z * f[n]


@jit
def _correlate(
    values: np.ndarray,
    north_offsets: np.ndarray,
    north_weights: np.ndarray,
    east_offsets: np.ndarray,
    east_weights: np.ndarray,
    scales: np.ndarray,
    result: np.ndarray,
) -> None:
    # Sums are in float64, because absolute gravity is a million times its own variations.
    line, total = np.empty(values.shape[1]), np.empty(result.shape[1])
    for row in range(result.shape[0]):
        _weighted_sum(values.ravel()[row * line.size :], north_offsets, north_weights, line)
        _weighted_sum(line, east_offsets, east_weights, total)
        scale, target = scales[row], result[row]
        for column in range(total.size):
            target[column] = scale * total[column]


@jit
def _length(first: np.ndarray, second: np.ndarray, result: np.ndarray) -> None:
    for node in range(result.size):
        result[node] = np.sqrt(np.float64(first[node]) ** 2 + np.float64(second[node]) ** 2)
