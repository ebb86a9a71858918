"""Tied wells on sections and maps: their paths, tops, logs and synthetics."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from stratawave import model
from stratawave.errors import ParameterError, suggest, warn
from stratawave.plot import _style

#: The synthetic's largest swing, as a share of the section's width. A log takes twice that.
_SWING = 0.025
#: A path is dashed where it lies more lines than this from the section.
_NEAR = 2
_PATH = "path_depth"
_ON_MAP: dict[Hashable, str] = {model.EASTING: "x", model.NORTHING: "y"}
_HALO: dict[str, Any] = {"path_effects": [withStroke(linewidth=3, foreground="white")]}


def draw_wells(axes: Axes, view: xr.DataArray, ties: Sequence[xr.Dataset], log: str | None) -> None:
    """Post results of `tie_well` on the picture of a view, which is thinned as it was drawn."""
    logs = [_find_log(tie, log) for tie in ties]
    found = [own for own in logs if own is not None]
    if log and not found:
        names = [str(name).removeprefix("log_") for name in ties[0] if _is_log(ties[0], name)]
        raise ParameterError(f"No well has the log {log!r}. {suggest(log, names)}")
    scale = np.nanpercentile(np.concatenate(found), [1, 99]) if found else np.zeros(2)
    scale[1] += not np.ptp(scale)
    draw = _on_section if model.sample_dim(view) else _on_map
    for tie, own in zip(ties, logs, strict=True):
        # Ties of earlier releases have no path, and are of vertical wells.
        if _PATH not in tie.dims:
            path = tie["time_depth"].rename({model.MEASURED_DEPTH: _PATH})
            tie = tie.assign(path_time=path)
        if not draw(axes, view, tie, own, scale):
            kind = "section" if draw is _on_section else "map"
            warn(f"{_name(tie) or 'The well'} does not lie on this {kind}, so it is not drawn.")
    if found and draw is _on_section:
        label = f"{_style.label(found[0])}, {scale[0]:.4g} to {scale[1]:.4g}"
        axes.plot([], [], color="darkgreen", linewidth=1, label=label)
    elif dots := [own for own in axes.collections if own.get_gid() == "log"]:
        label = _style.label(found[0])
        axes.figure.colorbar(dots[0], ax=axes, label=label, location="bottom", shrink=0.4)


def _is_log(tie: xr.Dataset, name: Hashable) -> bool:
    return tie[name].dims == (model.MEASURED_DEPTH,)


def _find_log(tie: xr.Dataset, log: str | None) -> xr.DataArray | None:
    wanted = "".join(char if char.isalnum() else "_" for char in (log or "").casefold())
    names = (name for name in tie if str(name).casefold() in (wanted, f"log_{wanted}"))
    return next((tie[name] for name in names if _is_log(tie, name)), None)


def _name(tie: xr.Dataset) -> str:
    return _style.literal(tie.attrs.get("well") or "")


def _labels(tie: xr.Dataset, dim: Hashable) -> np.ndarray:
    """The label of `dim` at each point of the path, or NaN."""
    own = tie.get(f"path_{_ON_MAP.get(dim, dim)}", tie.coords.get(dim))
    return np.broadcast_to(np.nan if own is None else own.values, tie[_PATH].shape)


def _drawn(tie: xr.Dataset, view: xr.DataArray, dim: Hashable) -> np.ndarray:
    """Where each point of the path lies along one axis of the picture; NaN beyond its ends."""
    order = np.argsort(view[dim].values)
    labels, places = view[dim].values[order], _style.drawn_at(view[dim])[order]
    own, step = _labels(tie, dim), np.ptp(labels) / max(labels.size - 1, 1)
    inside = (own >= labels[0] - step) & (own <= labels[-1] + step)
    return np.where(inside, np.interp(own, labels, places), np.nan)


def _at(tie: xr.Dataset, values: np.ndarray, depth: Any) -> np.ndarray:
    return np.interp(depth, tie[_PATH], values)


def _on_section(
    axes: Axes, view: xr.DataArray, tie: xr.Dataset, log: xr.DataArray | None, scale: np.ndarray
) -> bool:
    """A well that crosses the section is projected on to it."""
    across, times = _drawn(tie, view, view.dims[1]), tie["path_time"].values
    away = np.zeros(times.size)
    for line in {model.INLINE, model.CROSSLINE} & set(view.coords) & set(tie.coords):
        if not view[line].ndim:
            away = _labels(tie, line) - view[line].item()
            reach = np.r_[away, tie[line].item() - view[line].item()]
            if not np.nanmin(reach) - 0.5 <= 0 <= np.nanmax(reach) + 0.5:
                return False
    shown = np.flatnonzero(np.isfinite(across + times))
    if not shown.size or view.dims[0] != model.TIME:
        return False

    swing = _SWING * abs(np.diff(axes.get_xlim())[0])
    depth = np.interp(tie[model.TIME], tie["time_depth"], tie[model.MEASURED_DEPTH])
    centre, values = _at(tie, across, depth), tie["synthetic"].values
    wiggle = centre + swing * values / np.abs(values).max()
    axes.fill_betweenx(
        tie[model.TIME], centre, wiggle, wiggle > centre, color="black", interpolate=True
    )
    axes.plot(wiggle, tie[model.TIME], color="black", linewidth=0.7)
    axes.plot(across, times, "--", color="black", linewidth=0.8)
    axes.plot(np.where(np.abs(away) <= _NEAR, across, np.nan), times, color="black", linewidth=1.2)
    top = shown[np.searchsorted(times[shown[:-1]], min(axes.get_ylim()))]
    _write(axes, _name(tie), across[top], times[top], (6, -10), weight="bold")
    if log is not None:
        beside = np.clip((log.values - scale[0]) / np.ptp(scale), 0, 1) * 2 - 3.2
        curve = _at(tie, across, tie[model.MEASURED_DEPTH]) + swing * beside
        axes.plot(curve, tie["time_depth"], color="darkgreen", linewidth=0.8)
    if "top" in tie.dims:
        places = _at(tie, across, tie["top_depth"]) + swing * np.array([[-1], [1]])
        axes.hlines(tie["top_time"], *places, color="darkorange", linewidth=2, zorder=3)
        heights = apart(tie["top_time"].values, np.ptp(axes.get_ylim()) / 45)
        axes.plot(places[1] + [[0], [swing]], np.array([tie["top_time"], heights]), "k", lw=0.4)
        for name, x, y in zip(top_names(tie), places[1] + swing, heights, strict=True):
            _write(axes, name, x, y, (3, 0))
    return True


def _on_map(
    axes: Axes, view: xr.DataArray, tie: xr.Dataset, log: xr.DataArray | None, scale: np.ndarray
) -> bool:
    """The wellhead and the path, with a dot where it crosses a time slice."""
    y, x = (_drawn(tie, view, dim) for dim in view.dims)
    shown = np.flatnonzero(np.isfinite(x + y))
    if not shown.size or view.attrs.get("rotation"):
        return False
    axes.plot(x, y, color="black", linewidth=1.2, **_HALO)
    axes.plot(x[0], y[0], "o", color="white", mec="black", mew=1.5, zorder=4)
    _write(axes, _name(tie), x[shown[0]], y[shown[0]], (7, 7), weight="bold")
    timed = np.isfinite(tie["path_time"].values)
    if model.TIME in view.coords:
        times = np.maximum.accumulate(tie["path_time"].values[timed])
        place = (
            np.interp(view[model.TIME].item(), times, own[timed], np.nan, np.nan) for own in (x, y)
        )
        axes.plot(*place, "o", color="black", mec="white", ms=6, zorder=5)
    spans = np.ptp([x[shown], y[shown]], axis=1) / np.ptp(
        [axes.get_xlim(), axes.get_ylim()], axis=1
    )
    if spans.max() < 0.05:
        return True  # All its tops and logs would lie on the wellhead.
    if log is not None:
        place = (_at(tie, own, tie[model.MEASURED_DEPTH]) for own in (x, y))
        style: dict[str, Any] = {"cmap": "YlGn", "vmin": scale[0], "vmax": scale[1], "gid": "log"}
        axes.scatter(*place, s=30, c=log.values, lw=0, zorder=3, **style)  # type: ignore[misc]
    if "top" in tie.dims:
        east, north = (_at(tie, own, tie["top_depth"]) for own in (x, y))
        axes.plot(east, north, "D", color="darkorange", mec="black", ms=5, zorder=4)
        for name, own_x, own_y in zip(top_names(tie), east, north, strict=True):
            _write(axes, name, own_x, own_y, (7, 0))
    return True


def top_names(tops: xr.Dataset | xr.DataArray) -> list[str]:
    """Ready to be drawn."""
    names = tops["top"].attrs["names"].split("\n")
    return [_style.literal(names[number]) for number in tops["top"].values]


def apart(times: np.ndarray, gap: float) -> np.ndarray:
    """Places for labels, in the order of their times and as near them as a `gap` between allows."""
    order, places = np.argsort(times)[: np.isfinite(times).sum()], times.copy()
    steps = gap * np.arange(order.size)
    own = times[order] - steps
    pushed = np.maximum.accumulate(own), np.minimum.accumulate(own[::-1])[::-1]
    places[order] = np.mean(pushed, axis=0) + steps
    return places


def _write(
    axes: Axes, text: str, x: float, y: float, offset: tuple[int, int], **style: Any
) -> None:
    if np.isfinite(x + y):
        style |= {"textcoords": "offset points", "fontsize": "small", "va": "center", "zorder": 6}
        axes.annotate(text, (x, y), offset, **style, **_HALO).set_in_layout(False)
