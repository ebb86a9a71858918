"""The operators `dip`, `smooth_along_dip`, `coherence`, `curvature` and `structure`."""

from collections.abc import Sequence
from functools import partial

import xarray as xr

from stratawave import model
from stratawave._core.previews import Control, Sampling, Setting, Tool, choice
from stratawave.errors import InputError, ParameterError, check_choice
from stratawave.model import Data
from stratawave.ops._operator import operator, previewed
from stratawave.ops._structure import _geometry, _semblance, _smoothing
from stratawave.ops._structure._layout import Dip, Layout
from stratawave.ops._traces import Output

#: Beyond so many traces, a dip no longer says where a layer lies.
_WIDEST = 16
#: The default radius of smoothing.
_RADIUS = 3
_CURVATURES = ("most_positive_curvature", "most_negative_curvature")


def _radius(default: int, most: int) -> Control:
    return Control("radius", "Radius (traces)", default, span=(1, most, 1))


def _dip_controls(sampling: Sampling) -> list[Control]:
    on_map = ["dip", "azimuth"][: len(sampling.lines) * sampling.is_placed]
    return [choice("attribute", "Attribute", *on_map, *(f"{dim}_dip" for dim in sampling.lines))]


def _coherence_controls(_: Sampling) -> list[Control]:
    return [_radius(1, 3), choice("smooth", "Smooth first", False, True)]


def _curvature_controls(_: Sampling) -> list[Control]:
    return [choice("attribute", "Attribute", *_CURVATURES), _radius(2, 8)]


def _attribute(_: str, attribute: str, **options: object) -> Setting:
    return options, attribute


def _showing(name: str, _: str, **options: object) -> Setting:
    return options, name


@previewed(Tool("dip", "Dip", "stack", _dip_controls, _attribute, rank=6))
@operator
def dip(data: Data, *, period: float | None = None, variable: str | None = None) -> xr.Dataset:
    """Measure the dip of the layers at every sample of a stacked volume or line.

    Gives `inline_dip` and `crossline_dip`, or one such variable for a line, as in `cdp_dip`. Each
    is in ms (or m) from one trace to the next, and positive where time grows with that number. If
    the traces have positions, it also gives `dip` per unit of length and, for a volume, `azimuth`:
    the direction in which the layers go down, in degrees clockwise from the positions' north.

    The dip is averaged over about five traces and two periods, without regard to a fault's throw.
    It holds up to a third of a period per trace. `period` (ms) is the data's dominant period, which
    sets every window along the trace. By default it is measured on about 400 traces, when the
    result is computed. The method is that of Bakker (2002), corrected by one step of Fomel (2002).

    >>> dips = sw.ops.dip(sw.synthetic.cube(inlines=10, crosslines=10, samples=100))
    """
    layout = Layout.of(data, variable, period)
    dips = layout.dips(None)
    return layout.as_given(*dips, *_on_map(layout, dips))


@previewed(
    Tool(
        "smooth",
        "Smoothing along dip",
        "stack",
        lambda _: [_radius(_RADIUS, 8)],
        partial(_showing, model.AMPLITUDE),
        rank=4,
    )
)
@operator
def smooth_along_dip(
    data: Data,
    *,
    radius: int = _RADIUS,
    dip: Dip | None = None,
    period: float | None = None,
    variable: str | None = None,
) -> xr.Dataset:
    """Remove noise by averaging along the layers, and keep faults and the banks of channels sharp.

    Each trace is averaged with up to `radius` traces on each side, in each direction. The average
    stops where a neighbour differs by more than the noise does there (Fehmers and Hoecker, 2003).
    Noise that is itself alike from trace to trace is mostly kept. `dip` is a result of `ops.dip`,
    or its store; by default it is computed. `period` is as there.

    Gives `amplitude`. Dead traces and mutes stay as they are.

    >>> noisy = sw.synthetic.cube(inlines=10, crosslines=10, samples=100, noise=0.5)
    >>> clean = sw.ops.smooth_along_dip(noisy)
    """
    radius = model.check_count("radius", radius, most=_WIDEST)
    layout = Layout.of(data, variable, period)
    return layout.as_given(_smoothed(layout, radius, layout.dips(dip)))


@previewed(
    Tool(
        "coherence",
        "Coherence",
        "stack",
        _coherence_controls,
        partial(_showing, "coherence"),
        rank=5,
    )
)
@operator
def coherence(
    data: Data,
    *,
    radius: int = 1,
    window: float | None = None,
    smooth: bool = False,
    steered: bool = True,
    dip: Dip | None = None,
    period: float | None = None,
    variable: str | None = None,
) -> xr.Dataset:
    """Measure how alike neighbouring traces are. Faults and the edges of bodies show as lows.

    Gives `coherence`, from 0 to 1: the semblance (Marfurt et al., 1998) of the traces within
    `radius`, so 3 x 3 by default, over a Hann taper `window` ms long, by default two periods.
    The traces are compared along the dip, or along time slices with `steered=False`. `smooth`
    applies `smooth_along_dip` first, which shows faults far better in noise. `dip` and `period`
    are as there. Dead traces are left out of the semblance, and a mute has a coherence of 1.

    >>> cube = sw.synthetic.cube(inlines=10, crosslines=10, samples=100)
    >>> faults = sw.ops.coherence(cube, smooth=True)
    """
    radius = model.check_count("radius", radius, most=_WIDEST // 4)
    for name, value in (("smooth", smooth), ("steered", steered)):
        check_choice(f"value of {name}", value, (True, False))
    if dip is not None and not (steered or smooth):
        raise ParameterError("With steered=False, the dip is not used. Leave one of them out.")
    layout = Layout.of(data, variable, period)
    traces = layout.traces
    if window is not None:
        limits = {"above": traces.interval, "below": traces.size * traces.interval}
        window = (
            model.check_number(f"window ({traces.axis_units})", window, **limits) / traces.interval
        )
    dips = layout.dips(dip) if steered or smooth else []
    values = _smoothed(layout, _RADIUS, dips) if smooth else traces.array
    return layout.as_given(_coherence(layout, values, dips if steered else [], radius, window))


@previewed(Tool("curvature", "Curvature", "stack", _curvature_controls, _attribute, rank=7))
@operator
def curvature(
    data: Data,
    *,
    radius: int = 2,
    dip: Dip | None = None,
    period: float | None = None,
    variable: str | None = None,
) -> xr.Dataset:
    """Measure how the layers bend, which shows flexures, small faults and the rims of mounds.

    Gives `most_positive_curvature` and `most_negative_curvature` (Roberts, 2001): the largest and
    the smallest second derivative of a layer's time or depth over all directions. Both are positive
    on a dome, and negative in a bowl. They are in ms/m^2 (or 1/m), and without positions in
    ms/trace^2. A line is taken to cross a cylindrical fold, so one of the two is zero.

    The change of dip is fitted over `radius` traces on each side. A larger one shows broader folds
    and less noise. `dip` and `period` are as in `smooth_along_dip`.

    >>> bends = sw.ops.curvature(sw.synthetic.cube(inlines=10, crosslines=10, samples=100))
    """
    radius = model.check_count("radius", radius, most=_WIDEST)
    layout = Layout.of(data, variable, period)
    return layout.as_given(*_curvatures(layout, layout.dips(dip), radius))


@operator
def structure(
    data: Data,
    *,
    attributes: Sequence[str] = ("coherence",),
    radius: int = _RADIUS,
    period: float | None = None,
    variable: str | None = None,
) -> xr.Dataset:
    """Compute several structural attributes from one dip, in one pass.

    `attributes` names any variables that `dip`, `smooth_along_dip`, `coherence` and `curvature`
    give, and "curvature" stands for both of its own. `amplitude` is smoothed over `radius` traces,
    and `coherence` is that of the smoothed data. With a radius of 0, nothing is smoothed.

    >>> cube = sw.synthetic.cube(inlines=10, crosslines=10, samples=100)
    >>> result = sw.ops.structure(cube, attributes=["amplitude", "coherence", "azimuth"])
    """
    radius = model.check_count("radius", radius, least=0, most=_WIDEST)
    given = [attributes] if isinstance(attributes, str) else attributes
    names = [name for each in given for name in (_CURVATURES if each == "curvature" else [each])]
    if not names:
        raise ParameterError("Name at least one attribute, such as coherence.")
    layout = Layout.of(data, variable, period)
    dips = layout.dips(None)
    values = _smoothed(layout, radius, dips) if radius else layout.traces.array
    every = [values.rename(model.AMPLITUDE), _coherence(layout, values, dips), *dips]
    found = {
        each.name: each for each in (*every, *_on_map(layout, dips), *_curvatures(layout, dips))
    }
    for name in names:
        if name in ("dip", "azimuth") and name not in found:
            raise InputError(
                f"{name} needs the positions of the traces (cdp_x and cdp_y), and an azimuth needs "
                f"a volume. Ask for {' and '.join(str(each.name) for each in dips)} instead."
            )
        check_choice("attribute", name, found)
    return layout.as_given(*(found[name] for name in names))


def _on_map(layout: Layout, dips: list[xr.DataArray]) -> list[xr.DataArray]:
    if layout.length_unit is None:
        return []
    units = f"{layout.traces.axis_units}/{layout.length_unit}"
    outputs = [Output("dip", "Dip", units), Output("azimuth", "Dip azimuth", "degrees")]
    return layout.map(_geometry.on_map, outputs[: len(dips)], 0, layout.bins, dips)


def _smoothed(layout: Layout, radius: int, dips: list[xr.DataArray]) -> xr.DataArray:
    kernel = partial(_smoothing.smooth, radius, layout.to_samples)
    output = Output(model.AMPLITUDE, "Smoothed amplitude", layout.traces.units)
    return layout.map(kernel, [output], radius, layout.scale, [layout.traces.array, *dips])[0]


def _coherence(
    layout: Layout,
    values: xr.DataArray,
    dips: list[xr.DataArray],
    radius: int = 1,
    window: float | None = None,
) -> xr.DataArray:
    kernel = partial(_semblance.semblance, radius, window, layout.to_samples)
    output = Output("coherence", "Coherence", "1")
    return layout.map(kernel, [output], radius, layout.scale, [values, *dips])[0]


def _curvatures(layout: Layout, dips: list[xr.DataArray], radius: int = 2) -> list[xr.DataArray]:
    traces, length = layout.traces, layout.length_unit or "trace"
    units = f"1/{length}" if length == traces.axis_units else f"{traces.axis_units}/{length}^2"
    outputs = [Output(name, name.replace("_", " ").capitalize(), units) for name in _CURVATURES]
    kernel = partial(_geometry.curvatures, radius, layout.signs, traces.interval)
    return layout.map(kernel, outputs, radius, layout.bins, dips)
