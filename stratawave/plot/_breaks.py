"""First breaks on their shots, and how well a refractor explains them."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stratawave import io, model
from stratawave.errors import InputError
from stratawave.model import Data, FilePath
from stratawave.plot import _style

_SHOTS, _MOST_TRACES, _MOST_DOTS = 3, 60, 30_000
#: Traces are drawn from this many ms before the line through the picks, to this many after.
_BEFORE, _AFTER = 70.0, 90.0
_ENDS = ("source_x", "source_y", "receiver_x", "receiver_y")


def first_breaks(data: Data, picks: xr.Dataset, *, path: FilePath | None = None) -> Figure:
    """Draw three shots of `data` with their picks, and all the picks against offset.

    `picks` is the result of `ops.first_breaks` for that data, or of `ops.refraction_statics`, which
    adds the model and its misfit. The shots are in reduced time, so their picks lie about level.
    Gives the figure, and writes it to `path` if you give one.

    >>> line = sw.synthetic.land_survey(20, samples=100, velocity=2500)
    >>> figure = sw.plot.first_breaks(line, sw.ops.first_breaks(line))
    """
    dataset = model.as_dataset(data)
    traces = model.pick_variable(dataset, None)
    needed = {*_ENDS, model.FIRST_BREAK}
    if not isinstance(picks, xr.Dataset) or not needed <= set(picks.variables):
        raise InputError(
            "This picture needs the result of first_breaks or refraction_statics, for gathers "
            "that have source and receiver positions."
        )
    names = [name for name in (*needed, "offset", model.MODELLED_BREAK) if name in picks.variables]
    columns = xr.Dataset({name: picks[name].variable for name in names})
    if any(traces.sizes.get(dim) != size for dim, size in columns.sizes.items()):
        raise InputError("The picks are for other traces. Pass the data that was picked.")
    live = dataset.get(model.TRACE_MASK, xr.DataArray(True)).variable == 1
    columns = columns.assign(applied=io.applied_static(dataset).variable, live=live)
    table = columns.compute().to_dataframe().query("live").dropna(subset=list(_ENDS))
    table = table.reindex(columns=[*dict.fromkeys([*table, "offset", model.MODELLED_BREAK])])
    step = table.receiver_x - table.source_x + 1j * (table.receiver_y - table.source_y)
    table["distance"] = table.offset.abs().where(table.offset.abs() > 0, step.abs())
    along = step.to_numpy().real if _along(table) == "x" else step.to_numpy().imag
    table["side"] = np.where(along < 0, -1, 1)
    known = table.dropna(subset=model.FIRST_BREAK)
    far = known[known.distance >= known.distance.quantile(0.2)]
    line = np.polyfit(far.distance, far.first_break, 1) if far.distance.nunique() > 1 else [0, 0]
    table["line"] = np.polyval(line, table.distance)

    figure, axes = _style.new_figure(2, _SHOTS, size=(15, 9))
    shots = table.groupby(["source_x", "source_y"]).ngroup()
    for own, share in zip(axes[0], np.linspace(0.15, 0.85, _SHOTS), strict=True):
        _draw_shot(own, traces, table[shots == round(share * shots.max())])
    axes[0, 0].set_ylabel(
        f"Time less {line[1]:.0f} ms + offset / {1000 / (line[0] or np.inf):.0f} (ms)"
    )
    axes[0, 0].legend(loc="upper right", ncols=2)
    _draw_fit(axes[1], table.sample(min(len(table), _MOST_DOTS), random_state=0))
    return _style.finish(figure, path)


def _draw_shot(axes: Axes, traces: xr.DataArray, rows: pd.DataFrame) -> None:
    rows = rows.assign(signed=rows.side * rows.distance).sort_values("signed")
    rows = rows.iloc[:: -(-len(rows) // _MOST_TRACES)]
    cells = {dim: xr.Variable("row", rows.index.get_level_values(dim)) for dim in rows.index.names}
    samples = traces.variable.isel(cells).transpose("row", model.TIME).values
    width = np.ptp(rows.signed) / len(rows) or 1.0
    for trace, row in zip(np.nan_to_num(samples), rows.itertuples(), strict=True):
        time = traces[model.TIME].values + row.applied - row.line
        shown = (time > -_BEFORE) & (time < _AFTER)
        swing = (
            np.clip(2 * trace[shown] / (np.abs(trace[shown]).max(initial=0) or 1), -1, 1) * width
        )
        axes.plot(row.signed + swing, time[shown], color="black", linewidth=0.5)
        axes.fill_betweenx(
            time[shown],
            row.signed,
            row.signed + swing,
            swing > 0,
            interpolate=True,
            color="0.6",
            linewidth=0,
        )
    axes.plot(
        rows.signed,
        rows.modelled_break - rows.line,
        "_",
        color="tab:blue",
        mew=2,
        ms=9,
        label="Model",
    )
    axes.plot(rows.signed, rows.first_break - rows.line, ".", color="tab:red", label="Pick")
    x, y = rows.source_x.iloc[0], rows.source_y.iloc[0]
    axes.set(title=f"Shot at x {x:.10g}, y {y:.10g}", xlabel="Offset", ylim=(_AFTER, -_BEFORE))


def _draw_fit(axes: np.ndarray, table: pd.DataFrame) -> None:
    misfit = table.first_break - table.modelled_break
    dots = {"s": 4, "linewidths": 0, "rasterized": True}
    axes[0].scatter(
        table.distance, table.first_break, c=np.where(misfit.notna(), "tab:red", "0.6"), **dots
    )
    axes[0].set(title="Picks; red where fitted", xlabel="Offset", ylabel="Time (ms)")
    if misfit.isna().all():
        for own in axes[1:]:
            own.set_axis_off()
        return
    limit = max(8 * misfit.abs().median(), 5)
    along = _along(table)
    for own, across, name in (
        (axes[1], table.distance, "Offset"),
        (axes[2], table[f"receiver_{along}"], f"Receiver {along}"),
    ):
        own.scatter(across, misfit.clip(-limit, limit), c="tab:red", **dots)
        own.set(title=f"Misfit, cut at {limit:.0f} ms", xlabel=name, ylabel="Pick less model (ms)")
        own.ticklabel_format(useOffset=False, style="plain")


def _along(table: pd.DataFrame) -> str:
    """The axis along which the survey is longer."""
    return "x" if np.ptp(table.receiver_x) >= np.ptp(table.receiver_y) else "y"
