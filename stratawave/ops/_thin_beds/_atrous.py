"""The undecimated (à trous) wavelet transform of traces, and its inverse."""

from functools import lru_cache, partial
from typing import Any

import numpy as np
import scipy
import xarray as xr

from stratawave import model
from stratawave._core.jit import jit
from stratawave._core.options import WaveletName
from stratawave.errors import InputError, ParameterError
from stratawave.model import Data
from stratawave.ops._operator import operator
from stratawave.ops._thin_beds import _bands
from stratawave.ops._thin_beds._bands import Band, Mode
from stratawave.ops._traces import Output, select_traces

LEVEL, DETAIL, APPROXIMATION = "level", "detail", "approximation"


@operator
def atrous(
    data: Data,
    *,
    wavelet: WaveletName = "db2",
    levels: int = 3,
    mode: Mode = "symmetric",
    variable: str | None = None,
) -> xr.Dataset:
    """Split each trace into `levels` high-pass bands and a low-pass rest, all of its own length.

    `wavelet` is any discrete wavelet of PyWavelets, and `mode` says how a trace is extended past
    its ends. Each band is centred on its events to within half a sample. With `mode="periodic"` it
    is the band of `pywt.swt`, rolled by that delay.

    Gives `detail`, with a `level` dimension on which 1 is the highest band, and the rest as
    `approximation`. Float64 input stays float64.

    >>> bands = sw.ops.atrous(sw.synthetic.cube(inlines=4, crosslines=5), levels=3)
    """
    traces = select_traces(data, variable)
    dtype = np.float64 if traces.array.dtype == np.float64 else np.float32
    bands = _design(wavelet, model.check_count("levels", levels), mode, traces.size, dtype)
    level = xr.DataArray(
        np.arange(1, levels + 1), dims=LEVEL, name=LEVEL, attrs={"long_name": "Level"}
    )
    attrs = {"wavelet": wavelet, "mode": mode, "levels": levels}
    outputs = [
        Output(DETAIL, "Detail", traces.units, axes=(level,), dtype=dtype, attrs=attrs),
        Output(APPROXIMATION, "Approximation", traces.units, dtype=dtype, attrs=attrs),
    ]
    return traces.map(partial(decompose, bands=bands), outputs, dtype=dtype)


@operator
def inverse_atrous(
    data: xr.Dataset,
    *,
    wavelet: WaveletName | None = None,
    levels: int | None = None,
    mode: Mode | None = None,
) -> xr.Dataset:
    """Rebuild `amplitude` from the `detail` and `approximation` that `atrous` gave.

    The options default to those that the bands were made with. If you have edited the bands, you
    get the trace whose own bands are nearest to yours.

    >>> bands = sw.ops.atrous(sw.synthetic.cube(inlines=4, crosslines=5))
    >>> sharper = sw.ops.inverse_atrous(bands.assign(detail=2 * bands["detail"]))
    """
    dataset = model.as_dataset(data)
    if DETAIL not in dataset or APPROXIMATION not in dataset or LEVEL not in dataset[DETAIL].dims:
        raise InputError(
            "inverse_atrous needs the whole result of atrous: `detail`, with its `level` "
            "dimension, and `approximation`. The data has "
            f"{', '.join(map(str, dataset.data_vars))}."
        )
    count = dataset.sizes[LEVEL]
    recorded = {**dataset[APPROXIMATION].attrs, **dataset[DETAIL].attrs}
    wavelet, mode = wavelet or recorded.get("wavelet"), mode or recorded.get("mode")
    if not (wavelet and mode):
        raise ParameterError("The bands no longer say how they were made: pass wavelet= and mode=.")
    levels = levels or recorded.get("levels", count)
    if dataset[LEVEL].values.tolist() != list(range(1, levels + 1)):
        raise InputError(
            f"All {levels} levels are needed, in order, but `detail` has "
            f"{dataset[LEVEL].values.tolist()}. To leave a band out, set it to zero."
        )
    traces = select_traces(dataset, APPROXIMATION)
    dtype = np.float64 if traces.array.dtype == np.float64 else np.float32
    _design(wavelet, levels, mode, traces.size, dtype)
    output = Output(model.AMPLITUDE, "Amplitude", traces.units, dtype=dtype)
    details = [dataset[DETAIL].isel({LEVEL: number}, drop=True) for number in range(levels)]
    return traces.map(
        partial(reconstruct, wavelet=wavelet, mode=mode), [output], inputs=details, dtype=dtype
    )


def _design(wavelet: str, levels: int, mode: Mode, samples: int, dtype: Any) -> list[Band]:
    """The detail bands, finest first, then the approximation."""
    design = partial(_bands.design, wavelet, mode=mode, samples=samples, dtype=dtype)
    rest = design(levels, "approximation")
    return [*(design(level, "detail") for level in range(1, levels + 1)), rest]


def decompose(traces: np.ndarray, *, bands: list[Band]) -> tuple[np.ndarray, np.ndarray]:
    """Details as `(traces, levels, samples)`, and the approximation."""
    samples = traces.shape[1]
    details = np.empty((len(traces), len(bands) - 1, samples), traces.dtype)
    approximation = np.empty_like(traces)
    for number, band in enumerate(bands[:-1]):
        _filter_all(traces, band, _bands.workspace(band, samples), details, number)
    work = _bands.workspace(bands[-1], samples)
    _filter_all(traces, bands[-1], work, approximation.reshape(len(traces), 1, -1), 0)
    return details, approximation


@jit
def _filter_all(
    traces: np.ndarray, band: Band, work: np.ndarray, results: np.ndarray, number: int
) -> None:
    for row in range(len(traces)):
        _bands.apply(traces[row], band, work, results[row, number])


def reconstruct(
    approximation: np.ndarray, *details: np.ndarray, wavelet: str, mode: Mode
) -> np.ndarray:
    """The traces whose bands fit these best."""
    adjoints, solver = _inverse(wavelet, len(details), mode, approximation.shape[1])
    bands = (*details, approximation)
    return solver.solve(
        sum(adjoint @ np.nan_to_num(band.T) for adjoint, band in zip(adjoints, bands, strict=True))
    ).T


@lru_cache(maxsize=4)
def _inverse(wavelet: str, levels: int, mode: Mode, samples: int) -> tuple[list[Any], Any]:
    """The weighted adjoint of each band, and the factorised normal equations.

    Synthesis filters would need the bands beyond the ends of the trace, which only a periodic
    extension preserves. Least squares is exact up to the ends in every mode and, with each level
    weighted half as much as the last, is the usual synthesis for an orthogonal wavelet.
    """
    from scipy.sparse.linalg import splu

    matrices = [_matrix(band, samples) for band in _design(wavelet, levels, mode, samples, float)]
    weights = [0.5 ** min(number, levels) for number in range(1, levels + 2)]
    adjoints = [
        (weight * matrix.T).tocsr() for weight, matrix in zip(weights, matrices, strict=True)
    ]
    normal = sum(adjoint @ matrix for adjoint, matrix in zip(adjoints, matrices, strict=True))
    return adjoints, splu(scipy.sparse.csc_array(normal))


def _matrix(band: Band, samples: int) -> Any:
    taps = _bands.combined(band.taps)
    sources = np.concatenate([band.before, np.arange(samples), band.after])
    # A source of -1 picks the identity's extra row, which is zero.
    extension = scipy.sparse.eye_array(samples + 1, samples, format="csr")[sources]
    shape = samples, len(sources)
    return scipy.sparse.diags_array(list(taps), offsets=range(len(taps)), shape=shape) @ extension
