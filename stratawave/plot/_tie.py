"""A well tie: logs, synthetic, seismic and wavelet."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.signal import resample

from stratawave import model
from stratawave.errors import InputError
from stratawave.model import FilePath
from stratawave.plot import _style
from stratawave.plot._wells import apart, top_names

_NEEDED = {"synthetic", "seismic", "time_depth", "velocity", "density", model.WAVELET}
_FIGURES = (
    "correlation {correlation:.2f}, against {null_correlation:.2f} by chance\n"
    "Shift {shift:g} ms, stretch {stretch:.1%}, phase {phase:.0f} degrees"
)
_COPIES, _UPSAMPLING = 5, 4


def tie(result: xr.Dataset, *, path: FilePath | None = None) -> Figure:
    """Draw the result of `ops.tie_well`: the logs in time, the synthetic, the seismic, the wavelet.

    The title gives the correlation beside its null. Gives the figure, and writes it to `path` if
    you give one.

    >>> model = sw.synthetic.well(phase=40, signal_to_noise=4)
    >>> figure = sw.plot.tie(sw.ops.tie_well(model, well=model, time_depth={1000: 900}))
    """
    if not isinstance(result, xr.Dataset) or not set(result) >= _NEEDED:
        raise InputError("This plot needs the whole result of stratawave.ops.tie_well.")
    result = result.compute()
    figure = Figure(figsize=(13, 8), layout="constrained")
    grid = figure.add_gridspec(2, 6, width_ratios=(1, 1, 1.2, 1.2, 1.2, 2.2))
    tracks = [figure.add_subplot(grid[:, 0])]
    tracks += [figure.add_subplot(grid[:, column], sharey=tracks[0]) for column in range(1, 5)]
    times = result[model.TIME].values
    in_window = (result["time_depth"] >= times[0]) & (result["time_depth"] <= times[-1])
    logs = result.isel({model.MEASURED_DEPTH: in_window})
    for axes, name, colour in zip(tracks, ("velocity", "density"), ("C0", "C2"), strict=False):
        axes.plot(logs[name], logs["time_depth"], color=colour, linewidth=0.6)
        axes.set_xlabel(_style.label(result[name]))
        axes.set_title(_style.literal(result.attrs.get(name.replace("velocity", "sonic"), "")))
        axes.grid(axis="y", color="0.9")
    _draw_traces(tracks[2:], result)
    tracks[0].set(ylabel="Two-way time (ms)", ylim=(times[-1], times[0]))
    for axes in tracks[1:]:
        axes.tick_params(labelleft=False)
    _label_depths(tracks[-1], logs)
    if "top" in result.dims:
        _draw_tops(tracks, result["top_time"])
    _draw_wavelet(
        figure.add_subplot(grid[0, 5]), figure.add_subplot(grid[1, 5]), result[model.WAVELET]
    )
    well = _style.literal(result.attrs.get("well") or "The well")
    verdict = "tied" if result.attrs["tied"] else "NOT tied"
    figure.suptitle(f"{well} is {verdict}: {_FIGURES.format(**result.attrs)}")
    return _style.finish(figure, path)


def _draw_traces(tracks: list[Axes], result: xr.Dataset) -> None:
    """Each trace several times over, as a section would show it, and then the two overlaid."""
    times, interval = result[model.TIME].values, model.spacing(result, model.TIME)
    fine = times[0] + interval * np.arange(times.size * _UPSAMPLING) / _UPSAMPLING
    top = float(np.abs(result["seismic"]).max())
    for axes, name, colour in zip(tracks, ("synthetic", "seismic"), ("C3", "black"), strict=False):
        mirrored = np.r_[result[name].values, result[name].values[::-1]] / top
        values = resample(mirrored, 2 * fine.size)[: fine.size]
        for copy in range(_COPIES):
            wiggle = copy + 1.3 * values
            axes.plot(wiggle, fine, color=colour, linewidth=0.5)
            axes.fill_betweenx(
                fine, copy, wiggle, wiggle > copy, color=colour, lw=0, interpolate=True
            )
        axes.set(xlabel=name.capitalize(), xticks=[], xlim=(-1.4, _COPIES + 0.4))
        tracks[2].plot(values, fine, color=colour, linewidth=1)
    tracks[2].set(xlabel="Both", xticks=[])


def _draw_tops(tracks: list[Axes], tops: xr.DataArray) -> None:
    bottom, top = tracks[0].get_ylim()
    tops = tops[(tops > top) & (tops < bottom)]
    for axes in tracks:
        axes.hlines(tops, 0, 1, "darkorange", lw=0.8, transform=axes.get_yaxis_transform())
    place = tracks[0].get_yaxis_transform()
    heights = apart(tops.values, (bottom - top) / 60)
    tracks[0].plot([0, 0.1], np.array([tops, heights]), "k", lw=0.4, transform=place)
    for name, time in zip(top_names(tops), heights, strict=True):
        tracks[0].text(0.1, time, name, size=8, va="center", transform=place)


def _label_depths(axes: Axes, logs: xr.Dataset) -> None:
    depth = logs[model.MEASURED_DEPTH]
    right = axes.twinx()
    ticks = right.yaxis.get_major_locator().tick_values(float(depth[0]), float(depth[-1]))
    ticks = [tick for tick in ticks if depth[0] <= tick <= depth[-1]]
    right.set_yticks(np.interp(ticks, depth, logs["time_depth"]), [f"{tick:g}" for tick in ticks])
    right.set(ylim=axes.get_ylim(), ylabel=_style.label(depth))


def _draw_wavelet(upper: Axes, lower: Axes, wavelet: xr.DataArray) -> None:
    interval = model.spacing(wavelet, model.LAG)
    count = wavelet.size * _UPSAMPLING
    lags = float(wavelet[model.LAG][0]) + interval * np.arange(count) / _UPSAMPLING
    upper.axvline(0, color="0.8")
    upper.plot(lags, resample(wavelet.values, count), color="C3")
    upper.set(title="Wavelet", xlabel="Time (ms)")
    size = 8 * wavelet.size
    spectrum = np.abs(np.fft.rfft(wavelet.values, size))
    lower.plot(np.fft.rfftfreq(size, interval / 1000), spectrum / spectrum.max(), color="C3")
    lower.set(title="Its amplitude spectrum", xlabel="Frequency (Hz)", ylim=(0, 1.05))
