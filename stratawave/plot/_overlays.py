"""What an interpreter posts on a picture: horizons, a bed's top and base, and wells."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from stratawave import io, model, ops
from stratawave._core.options import SideFile, file_and_name
from stratawave._core.steps import steps_along
from stratawave.errors import InputError, ParameterError, option, warn
from stratawave.plot import _style
from stratawave.plot._wells import draw_wells

Horizon: TypeAlias = float | xr.DataArray | xr.Dataset | pd.DataFrame | SideFile
Horizons: TypeAlias = Horizon | Sequence[Horizon]
Result: TypeAlias = xr.Dataset | SideFile
Results: TypeAlias = Result | Sequence[Result]

_HORIZON_COLOURS = ("gold", "limegreen", "magenta", "cyan", "darkorange")
_OUTLINED = [withStroke(linewidth=2.4, foreground="black")]


@dataclass(frozen=True)
class Overlays:
    """Horizons, the result of `ops.thickness`, and those of `ops.tie_well` with a log to show."""

    horizons: Sequence[Horizon] = ()
    bed: xr.Dataset | None = None
    ties: Sequence[xr.Dataset] = ()
    log: str | None = None

    @classmethod
    def of(
        cls,
        horizon: Horizons | None,
        bed: Result | None,
        tie: Results | None,
        log: str | None = None,
    ) -> "Overlays":
        ties = [_result(own, ("synthetic", "time_depth"), "tie_well") for own in _listed(tie)]
        if log and not ties:
            raise ParameterError(f"A log is posted along a well. Give its {option(tie='RESULT')}.")
        needed, source = ("top", "thickness", "confidence"), 'thickness, by "posterior" or "fit"'
        measured = None if bed is None else _result(bed, needed, source)
        return cls(_listed(horizon), measured, [own.compute() for own in ties], log)

    def line_through_well(self, array: xr.DataArray, at: dict[str, float]) -> dict[str, float]:
        """`at`, or the first well's own inline if a volume is drawn and no line was asked for."""
        lines = {model.INLINE, model.CROSSLINE}
        is_volume = lines <= set(array.dims) and model.sample_dim(array)
        if at or not (is_volume and self.ties and lines <= set(self.ties[0].coords)):
            return at
        return {model.INLINE: self.ties[0][model.INLINE].item()}

    def draw(self, axes: Axes, view: xr.DataArray) -> None:
        """Post them on the picture of a lazy `(rows, columns)` view. A map gets only the wells."""
        is_section = view.dims[0] == model.sample_dim(view)
        view = _style.thin(view, along=view.dims[is_section:])
        limits = axes.get_xlim(), axes.get_ylim()
        across = _style.drawn_at(view[view.dims[1]])
        if self.bed is not None and is_section:
            _draw_bed(axes, view, across, self.bed)
        for number, horizon in enumerate(self.horizons if is_section else ()):
            _draw_horizon(axes, view, across, horizon, number, faint=self.bed is not None)
        axes.set(xlim=limits[0], ylim=limits[1])
        draw_wells(axes, view, self.ties, self.log)
        if axes.get_legend_handles_labels()[0]:
            legend = axes.legend(loc="lower right", fontsize="small", ncols=2)
            for handle in filter(None, legend.legend_handles):
                handle.set_alpha(np.ones(1) if np.ndim(handle.get_alpha()) else 1)  # type: ignore[arg-type]


def _listed(given: Any) -> Sequence[Any]:
    return given if isinstance(given, list | tuple) else [given] * (given is not None)


def _result(given: Result, needed: Sequence[str], source: str) -> xr.Dataset:
    result = given
    if isinstance(given, str | os.PathLike):
        if os.fspath(given).lower().endswith((".csv", ".txt")):
            raise InputError(f"A table cannot be posted. Save the result of {source} as .nc.")
        result = io.open(given)
    if not (isinstance(result, xr.Dataset) and set(needed) <= set(result)):
        raise InputError(f"Posting this needs {', '.join(needed)}. Give it the result of {source}.")
    return result


def _on_view(view: xr.DataArray, source: Any) -> np.ndarray:
    """A map's values at the view's traces. One that does not fit is left out, with a warning."""
    try:
        return np.broadcast_to(ops.horizon_on(view, source).values, view.shape[1:])
    except InputError as error:
        warn(f"Something cannot be drawn on this section. {error}")
        return np.full(view.shape[1:], np.nan)


def _draw_horizon(
    axes: Axes, view: xr.DataArray, across: np.ndarray, horizon: Horizon, number: int, faint: bool
) -> None:
    named = isinstance(horizon, str | os.PathLike)
    file, name = file_and_name(str(horizon)) if named else ("", "Horizon")
    name = name or os.path.splitext(io.Location.of(file).name)[0]
    colour = _HORIZON_COLOURS[number % len(_HORIZON_COLOURS)]
    style: dict[str, Any] = (
        {"linewidth": 0.8} if faint else {"linewidth": 1.2, "path_effects": _OUTLINED}
    )
    times = _on_view(view, horizon)
    # A line across a fault would look like a pick.
    jumps = np.flatnonzero(steps_along(times, 0, model.spacing(view, str(view.dims[0])))) + 1
    broken = np.insert(across, jumps, np.nan), np.insert(times, jumps, np.nan)
    axes.plot(*broken, color=colour, label=_style.literal(name), **style)
    picks = horizon.get(model.HORIZON) if isinstance(horizon, xr.Dataset) else horizon
    if isinstance(picks, xr.DataArray) and "seeds" in picks.attrs and picks.dims == view.dims[1:]:
        labels, times = np.reshape(picks.attrs["seeds"], (-1, 2)).T
        places = np.interp(labels, *_ascending(view[view.dims[1]].values, across))
        axes.plot(places, times, "*", ms=15, color=colour, mec="black", label="Seed")


def _ascending(labels: np.ndarray, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    order = np.argsort(labels)
    return labels[order], places[order]


def _draw_bed(axes: Axes, view: xr.DataArray, across: np.ndarray, result: xr.Dataset) -> None:
    for number in range(result.sizes.get("bed", 1)):
        bed = result.isel(bed=number, missing_dims="ignore")
        maps = bed[["top", "thickness", "confidence"]].reset_coords(drop=True)
        maps = maps.assign_coords({name: bed[name] for name in bed.coords if not bed[name].ndim})
        # Thickness and confidence ride on the top, since only times pass a horizon's checks.
        top = _on_view(view, maps["top"])
        if np.isnan(top).all():
            continue
        base, raised = (
            _on_view(view, maps["top"] + maps[name]) for name in ("thickness", "confidence")
        )
        alpha: Any = _style.opacity(raised - top)
        for times, colour, name in ((top, "lime", "Top"), (base, "yellow", "Base")):
            label = None if number else name
            axes.scatter(across, times, 9, colour, alpha=alpha, lw=0.3, ec="black", label=label)
