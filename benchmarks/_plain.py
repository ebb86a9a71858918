"""Thin-bed attributes as one would write them with PyWavelets and SciPy."""

import numpy as np
import pywt
from scipy.signal import hilbert


def attributes(traces: np.ndarray, rate: float = 250.0) -> tuple[np.ndarray, ...]:
    """Envelope, phase and frequency of the first db2 band, in the precision of `traces`."""
    samples = traces.shape[-1]
    even = np.pad(traces, [(0, 0)] * (traces.ndim - 1) + [(0, samples % 2)], "edge")
    ((_, band),) = pywt.swt(even, "db2", level=1)
    analytic = hilbert(band)[..., :samples]
    phase = np.angle(analytic)
    return np.abs(analytic), phase, np.gradient(np.unwrap(phase), axis=-1) * (rate / (2 * np.pi))
