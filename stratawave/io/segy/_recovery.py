"""Finding the words of a dataset's coordinates when its record does not list them.

The first stores were written without that list. Their coordinates were read from their kept
headers, so the right word is the one that gives the same values.
"""

from collections.abc import Iterator

import dask
import numpy as np
import xarray as xr

from stratawave import model
from stratawave.io.segy import _words
from stratawave.io.segy._fields import TRACE_HEADER_BYTES, Field
from stratawave.io.segy._origin import Origin
from stratawave.io.segy._words import ENDS, MIDPOINT, STANDARD

_CELLS = 64
_READ_FROM_HEADERS = (
    *(*MIDPOINT, *ENDS, "offset", "shot", "header_cdp"),
    *(model.INLINE, model.CROSSLINE, model.CDP, model.GATHER),
)


def recover_words(
    dataset: xr.Dataset, traces: xr.DataArray, ranks: np.ndarray, names: list[str], origin: Origin
) -> tuple[dict[str, Field], bool]:
    """The words that give these coordinates, and whether the midpoints lie halfway instead."""
    unknown = [name for name in names if name in _READ_FROM_HEADERS and name not in origin.dims]
    headers, values = _sample(dataset, traces, ranks, unknown)

    def agrees(name: str, found: np.ndarray) -> bool:
        known = np.isfinite(values[name])
        return bool(known.any() and np.allclose(found[known], values[name][known], 0, 1e-7))

    def read(name: str, field: Field) -> np.ndarray:
        return _words.word_at(field, name).read(headers, origin.order, origin.coordinate_scalar)

    words = {dim: Field(byte) for dim, byte in origin.key_bytes.items()}
    for name in unknown:
        if field := next((at for at in _candidates(name) if agrees(name, read(name, at))), None):
            words[name] = field
    halfway = _words.midway([read(end, STANDARD[end].field) for end in ENDS], None)
    midway = set(MIDPOINT) <= values.keys() and all(map(agrees, MIDPOINT, halfway))
    standard = all(words.get(name) == STANDARD[name].field for name in MIDPOINT)
    if not (standard or (set(MIDPOINT) <= words.keys() and not midway)):
        words = {name: field for name, field in words.items() if name not in MIDPOINT}
    return words, midway and not standard


def _candidates(name: str) -> Iterator[Field]:
    if name in STANDARD:
        yield STANDARD[name].field
    places = sorted(range(1, TRACE_HEADER_BYTES - 2), key=lambda byte: byte % 4 != 1)
    yield from (Field(byte, code) for code in ("i4", "f4") for byte in places)


def _sample(
    dataset: xr.Dataset, traces: xr.DataArray, ranks: np.ndarray, names: list[str]
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The headers and coordinates of a few live traces from all over the data."""
    present = np.flatnonzero(ranks >= 0)
    chosen = present[np.unique(np.linspace(0, len(present) - 1, _CELLS).astype(int))]
    cells = zip(traces.dims[:-1], np.unravel_index(chosen, ranks.shape or 1), strict=False)
    points = {dim: xr.Variable("cell", index) for dim, index in cells}
    mask = dataset.get(model.TRACE_MASK, xr.DataArray(True))
    arrays = [dataset[model.TRACE_HEADER], mask, *(dataset[name] for name in names)]
    headers, live, *values = dask.compute(
        *(array.variable.isel(points, missing_dims="ignore") for array in arrays)
    )
    raw = headers.transpose(..., model.HEADER_BYTE).values.reshape(len(chosen), -1)
    return raw.astype(np.uint8), {
        name: np.broadcast_to(np.where(live, own, np.nan), len(chosen))
        for name, own in zip(names, values, strict=True)
    }
