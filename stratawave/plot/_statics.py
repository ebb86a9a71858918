"""Gathers before and after residual statics."""

import dask
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.ndimage import gaussian_filter1d

from stratawave import model
from stratawave.errors import InputError, ParameterError
from stratawave.model import Data, FilePath
from stratawave.plot import _style

#: The stack shows at most this many gathers, so a picture of any survey reads little of it.
_MOST_GATHERS = 300
_STATES = {"before": "0.45", "after": "C3"}
#: Of the spectrum: its smoothing in Hz, and the lowest level shown in dB.
_SMOOTHING, _FLOOR = 2.5, -40


def statics(
    before: Data,
    after: Data,
    *,
    gather: int | None = None,
    path: FilePath | None = None,
) -> Figure:
    """Show a gather, the stack around it and the stack's spectrum, before and after statics.

    `gather` is a label of the `gather` coordinate; by default, the fullest gather near the middle.
    The stack covers up to 300 gathers, along one inline in 3-D. Both states share their colour
    scales. The gather's shifts are drawn too, if `after` has them.
    Gives the figure, and writes it to `path` if you give one.

    >>> line = sw.synthetic.land_survey(20, samples=100)
    >>> figure = sw.plot.statics(line, sw.ops.residual_statics(line))
    """
    datasets = [_as_gathers(before), _as_gathers(after)]
    arrays = [model.pick_variable(dataset, None) for dataset in datasets]
    if dict(arrays[0].sizes) != dict(arrays[1].sizes):
        raise InputError(
            f"The gathers have the sizes {dict(arrays[0].sizes)} before and "
            f"{dict(arrays[1].sizes)} after. Make the same selection from both."
        )
    shown, centre = _choose(arrays[0], gather)
    shifts = datasets[1].get(model.STATIC, xr.DataArray(np.nan)).reset_coords(drop=True)
    *gathers, first, second, shifts = dask.compute(
        *(array.isel(gather=centre).reset_coords(drop=True) for array in arrays),
        *(_stack(array.isel(gather=shown)) for array in arrays),
        shifts.isel(gather=centre, missing_dims="ignore"),
    )
    stacks = [first, second]
    live = gathers[0].notnull().any(model.sample_dim(arrays[0]))
    live |= not live.any()

    figure, axes = _style.new_figure(2, 3, size=(13, 8), width_ratios=(2, 3, 2))
    name = f"{_style.label(arrays[0][model.GATHER])} {arrays[0][model.GATHER].values[centre]}"
    _draw_pair(axes[:, 0], [each.isel(trace=live) for each in gathers], name)
    _draw_pair(axes[:, 1], stacks, "Stack")
    _draw_spectra(axes[0, 2], stacks)
    if shifts.dims == (model.TRACE,):
        axes[1, 2].bar(shifts[model.TRACE][live], shifts[live], color=_STATES["after"])
        axes[1, 2].set(title=f"Shifts of {name}", xlabel="Trace", ylabel=_style.label(shifts))
    else:
        axes[1, 2].remove()
    return _style.finish(figure, path)


def _as_gathers(data: Data) -> xr.Dataset:
    dataset = model.as_dataset(data)
    dims = model.pick_variable(dataset, None).dims
    if set(dims) - {model.GATHER} != {model.TRACE, model.sample_dim(dataset)}:
        raise InputError(
            "This picture needs gathers, with dimensions gather, trace and time, but the data has "
            f"{', '.join(map(str, dims))}. Give it the input and the result of residual_statics."
        )
    return dataset if model.GATHER in dims else dataset.expand_dims(model.GATHER)


def _choose(array: xr.DataArray, label: int | None) -> tuple[np.ndarray, int]:
    """The positions of the gathers to stack, and of the one to show."""
    labels = array[model.GATHER].values
    if label is not None and label not in labels:
        raise ParameterError(
            f"There is no gather {label!r}. Choose one from {labels.min()} to {labels.max()}."
        )
    centre = labels.size // 2 if label is None else int(np.argmax(labels == label))
    line = np.arange(labels.size)
    if _binned(array):
        inlines = array[model.INLINE].values
        line = line[inlines == inlines[centre]]
    nearest = line[np.argsort(np.abs(line - centre), kind="stable")[:_MOST_GATHERS]]
    if label is None and model.TRACE_MASK in array.coords:
        sizes = {dim: array.sizes[dim] for dim in (model.GATHER, model.TRACE)}
        mask = array[model.TRACE_MASK].variable.set_dims(sizes)
        centre = int(nearest[mask.isel(gather=nearest).sum(model.TRACE).values.argmax()])
    return np.sort(nearest), centre


def _binned(array: xr.DataArray) -> bool:
    """Whether these are the CMP gathers of a 3-D survey."""
    axes = (model.INLINE, model.CROSSLINE)
    return all(dim in array.coords and array[dim].dims == (model.GATHER,) for dim in axes)


def _stack(array: xr.DataArray) -> xr.DataArray:
    fold = (array.notnull() & (array != 0)).sum(model.TRACE)
    stacked = (array.sum(model.TRACE) / fold.clip(min=1)).rename(array.name)
    if _binned(array):
        stacked = stacked.swap_dims({model.GATHER: model.CROSSLINE})
    return stacked.reset_coords(drop=True)


def _draw_pair(axes: np.ndarray, pair: list[xr.DataArray], name: str) -> None:
    scale = _style.colours(model.AMPLITUDE, pair[1].values, clip=98)
    for panel, array, state in zip(axes, pair, _STATES, strict=True):
        _style.draw(
            panel, _style.thin(array.transpose(model.sample_dim(array), ...)), bar=False, **scale
        )
        panel.set_title(f"{name}, {state}")
        panel.locator_params(axis="x", integer=True)


def _draw_spectra(axes: Axes, stacks: list[xr.DataArray]) -> None:
    dim = str(model.sample_dim(stacks[0]))
    size = stacks[0].sizes[dim]
    frequency = np.fft.rfftfreq(size, model.spacing(stacks[0], dim) / 1000)
    # Cut ends would leak a flat floor over the high frequencies, where the gain shows.
    taper = np.minimum(10 * np.bartlett(size), 1)
    spectra = [np.fft.rfft(stack.transpose(..., dim).values * taper) for stack in stacks]
    powers = np.mean(np.abs(spectra) ** 2, axis=1, dtype=float)
    # Smoothing hides the notches of the reflectivity, which statics do not change.
    powers = gaussian_filter1d(powers, _SMOOTHING / frequency[1]) + np.finfo(float).tiny
    levels = 10 * (np.log10(powers) - np.log10(powers.max()))
    for level, (state, colour) in zip(levels, _STATES.items(), strict=True):
        axes.plot(frequency, level, color=colour, linewidth=1, label=state.capitalize())
    axes.set(
        title="Spectrum of the stack",
        xlabel="Frequency (Hz)" if dim == model.TIME else "Cycles per 1000 units of depth",
        ylabel="Power (dB)",
        xlim=(0, frequency[levels.max(axis=0) > _FLOOR].max() or frequency[-1]),
        ylim=(_FLOOR, 3),
    )
    axes.legend()
