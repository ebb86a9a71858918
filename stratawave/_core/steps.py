"""Where a horizon steps from one trace to the next, as at a fault."""

import numpy as np

#: A step departs from the dip around it by more than this many samples.
_SAMPLES = 2.5


def steps_along(times: np.ndarray, axis: int, interval: float) -> np.ndarray:
    """Whether each pick steps to the next along `axis`. A steep flank does not."""
    rises = np.moveaxis(np.diff(times, axis=axis), axis, 0)
    padded = np.pad(rises, [(1, 1)] + [(0, 0)] * (rises.ndim - 1), constant_values=np.nan)
    # A step is steeper than the dip on both sides of it, and than no dip at all.
    least = np.fmin(abs(rises), np.fmin(abs(rises - padded[:-2]), abs(rises - padded[2:])))
    return np.moveaxis(least > _SAMPLES * interval, 0, axis)
