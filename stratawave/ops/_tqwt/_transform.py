"""The tunable-Q wavelet transform of labelled arrays."""

import math
from collections.abc import Hashable, Sequence
from functools import partial

import dask.array as da
import numpy as np
import xarray as xr

from stratawave import model
from stratawave._core import engine
from stratawave.errors import InputError, ParameterError, check_choice
from stratawave.model import Data
from stratawave.ops._operator import operator
from stratawave.ops._tqwt._filter_bank import FilterBank, Stage, analyse, synthesise

LOWPASS = "lowpass"
#: Attribute of the transform that holds what its inverse needs.
_SETTINGS = "tqwt"


@operator
def tqwt(
    data: Data,
    *,
    q: float = 3,
    redundancy: float = 3,
    levels: int | None = None,
    dim: str | None = None,
    variable: str | None = None,
) -> xr.Dataset:
    """Split the data along `dim` (by default time or depth) into tunable-Q wavelet bands.

    `q` (at least 1) is a band's centre frequency over its width, and `redundancy` (above 1) is
    about the number of coefficients per sample. `levels` defaults to all that the length allows.

    Gives `band_1` (the highest frequencies) to `band_<levels>`, and `lowpass`. Each has its own
    length, so its own dimension, such as `time_band_1`, and states its `centre_frequency` in
    cycles per sample. The transform is periodic and conserves energy. An odd or very short axis
    is padded with zeros. Blanks count as zeros, unless all is blank along `dim`.

    >>> bands = sw.ops.tqwt(sw.synthetic.wedge(), q=3, levels=4)
    """
    dataset = model.as_dataset(data)
    array = model.pick_variable(dataset, variable)
    dim = dim or model.sample_dim(array) or (str(array.dims[0]) if array.ndim == 1 else None)
    check_choice("dim", dim, array.dims)
    if array.size == 0 or array.dtype.kind not in "iuf":
        raise InputError(
            f"{array.name!r} holds {array.size} values of type {array.dtype}, but the transform "
            "needs real numbers. Select a range that has some, or take the real part."
        )
    bank, length = FilterBank(q, redundancy), array.sizes[dim]
    stages = bank.stages(length)
    if levels is not None and model.check_count("levels", levels) > len(stages):
        raise ParameterError(
            f"{length} values along {dim!r} allow at most {len(stages)} levels with q={q:g} and "
            f"redundancy={redundancy:g}, not {levels}. Ask for fewer, or pad the data."
        )
    stages = stages[:levels]

    dtype = np.result_type(array.dtype, np.float32)
    leading = [other for other in array.dims if other != dim]
    lengths = _band_lengths(stages)
    bands = engine.map_blocks(
        partial(_forward, stages, dtype),
        [_whole_rows(array.variable.transpose(*leading, dim))],
        [((size,), dtype) for size in lengths.values()],
        leading=len(leading),
        name="tqwt",
    )
    result = dataset.drop_vars(list(dataset.data_vars))
    for level, (name, band) in enumerate(zip(lengths, bands, strict=True)):
        centre = 0.0 if name == LOWPASS else bank.alpha**level * (2 - bank.beta) / 4
        attrs = {"long_name": f"TQWT {name.replace('_', ' ')}", "centre_frequency": centre}
        result[name] = ((*leading, f"{dim}_{name}"), band, {**array.attrs, **attrs})
    settings = {
        "q": float(q),
        "redundancy": float(redundancy),
        "levels": len(stages),
        "dim": dim,
        "length": length,
        "variable": array.name,
        "dims": list(array.dims),
    }
    return result.assign_attrs({_SETTINGS: settings})


@operator
def inverse_tqwt(data: xr.Dataset) -> xr.Dataset:
    """Put the bands that `tqwt` gave together again, and give the variable that was split.

    To filter the data, scale or zero some of the bands first.

    >>> bands = sw.ops.tqwt(sw.synthetic.wedge(), levels=4)
    >>> smoother = sw.ops.inverse_tqwt(bands.assign(band_1=0 * bands["band_1"]))
    """
    attrs = dict(model.as_dataset(data).attrs)
    settings = attrs.pop(_SETTINGS, None)
    if settings is None:
        raise InputError(
            f"This needs the result of tqwt, but the data has no {_SETTINGS!r} attribute. Change "
            "bands with assign, which keeps the attributes."
        )
    bank = FilterBank(settings["q"], settings["redundancy"])
    stages = bank.stages(settings["length"])[: settings["levels"]]
    bands = _bands(data, stages, settings["dim"])
    leading = bands[0].dims[:-1]
    dtype = np.result_type(np.float32, *(band.dtype for band in bands))
    (signal,) = engine.map_blocks(
        partial(_backward, stages, dtype, settings["length"]),
        list(map(_whole_rows, bands)),
        [((settings["length"],), dtype)],
        leading=len(leading),
        name="inverse_tqwt",
    )
    name = settings["variable"]
    units = {key: value for key, value in bands[0].attrs.items() if key == "units"}
    rebuilt = xr.Variable((*leading, settings["dim"]), signal, model.labels(name, **units))
    if model.TRACE_MASK in data.coords:
        rebuilt = rebuilt.where(data[model.TRACE_MASK].variable)
    order = rebuilt.transpose(..., *settings["dims"], missing_dims="ignore")
    return xr.Dataset({name: order}, data.coords, attrs)


def _band_lengths(stages: Sequence[Stage]) -> dict[str, int]:
    highs = {f"band_{level}": stage.high for level, stage in enumerate(stages, 1)}
    return highs | {LOWPASS: stages[-1].low}


def _bands(data: xr.Dataset, stages: Sequence[Stage], dim: str) -> list[xr.Variable]:
    """Every band, checked, with its own dimension last."""
    bands: list[xr.Variable] = []
    leading: list[Hashable] = []
    for name, length in _band_lengths(stages).items():
        own = f"{dim}_{name}"
        if name in data and not bands:
            leading = [other for other in data[name].dims if other != own]
        if name not in data or set(data[name].dims) != {*leading, own} or data.sizes[own] != length:
            raise InputError(
                f"The inverse needs {name!r} with its {length} values along {own!r}, but it is "
                "missing or has another shape. To leave a band out, multiply it by zero."
            )
        bands.append(data[name].variable.transpose(*leading, own))
    return bands


def _whole_rows(array: xr.Variable) -> da.Array:
    """The values, lazily, in blocks that hold all of the last dimension."""
    if array.chunks and len(array.chunks[-1]) == 1:
        return array.data
    return array.chunk(model.choose_chunks(array.sizes, {str(array.dims[-1]): -1})).data


def _forward(stages: Sequence[Stage], dtype: np.dtype, block: np.ndarray) -> list[np.ndarray]:
    blank = ~np.isfinite(block)
    bands = analyse(np.where(blank, 0, block).astype(dtype, copy=False), stages)
    for band in bands:
        band[blank.all(axis=-1)] = math.nan
    return bands


def _backward(
    stages: Sequence[Stage], dtype: np.dtype, length: int, *bands: np.ndarray
) -> list[np.ndarray]:
    return [synthesise([band.astype(dtype, copy=False) for band in bands], stages)[..., :length]]
