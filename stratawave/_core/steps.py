"""Where a horizon steps from one trace to the next, as at a fault."""

import numpy as np

#: A step departs from the dip around it by more than this many samples.
_SAMPLES = 2.5


def steps_along(times: np.ndarray, axis: int, interval: float) -> np.ndarray:
    """Whether each pick steps to the next along `axis`. A steep flank does not."""
    rises = np.moveaxis(np.diff(times, axis=axis), axis, 0)
    is_step = abs(rises) > _SAMPLES * interval
    along, *others = at = np.nonzero(is_step)
    # A step is steeper than the dip on both sides of it, and than no dip at all.
    for beside in (along - 1, along + 1):
        exists = (beside >= 0) & (beside < len(rises))
        change = abs(rises[at] - rises[beside % max(len(rises), 1), *others])
        is_step[at] &= ~(exists & (change <= _SAMPLES * interval))
    return np.moveaxis(is_step, 0, axis)
