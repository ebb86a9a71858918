"""What the page can ask to have computed: each tool's controls, and the operator that they set.

A request names a tool and sets its controls, and can say nothing else. So it cannot reach an
option that would take the name of a file.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import xarray as xr

from stratawave import model
from stratawave.errors import InputError, ParameterError, check_choice

#: Stands for the tracked horizon, as it does in a recipe.
HORIZON = {"result": model.HORIZON}
#: An operator's name, its options, and the variable of its result that is shown.
Setting = tuple[str, dict[str, Any], str]

_ATTRIBUTES = (
    *("envelope", "phase", "cosine_phase", "frequency", "weighted_frequency"),
    *("thin_bed_indicator", "bandwidth", "sweetness"),
)
_WAVELETS = ("haar", "db2", "db3", "db4", "db6", "db8", "sym4", "sym8", "coif1", "coif2", "bior2.2")


@dataclass(frozen=True)
class Control:
    """A list of `choices`, or a slider whose `span` is the least value, the most and the step."""

    name: str
    label: str
    default: Any
    choices: Sequence[Any] = ()
    span: tuple[float, float, float] | None = None

    def check(self, value: Any) -> Any:
        """Refuse a value that the control could not have."""
        if self.span is None:
            check_choice(self.label.lower(), value, self.choices)
            return self.choices[self.choices.index(value)]
        if not self.span[0] <= model.check_number(self.label, value) <= self.span[1]:
            raise ParameterError(f"{self.label} must be from {self.span[0]:g} to {self.span[1]:g}.")
        return value


@dataclass(frozen=True)
class Sampling:
    """What sets the range of a slider: the step of time or depth, and its units."""

    interval: float = 1.0
    units: str = ""

    @classmethod
    def of(cls, array: xr.DataArray) -> "Sampling":
        if (dim := model.sample_dim(array)) is None:
            return cls()
        units = array[dim].attrs.get("units", model.labels(dim)["units"])
        return cls(model.spacing(array, dim), str(units))

    def frequency(self, name: str, label: str, share: float) -> Control:
        """A slider below the Nyquist frequency, which starts at this share of the usual band."""
        nyquist = 500 / self.interval
        step = 10.0 ** math.floor(math.log10(nyquist / 50))
        # Reflections seldom reach beyond 125 Hz, however finely they were sampled.
        usual = min(nyquist, 125) if self.units == "ms" and nyquist <= 500 else nyquist
        units = "Hz" if self.units == "ms" else f"per 1000 {self.units}"
        most = (math.ceil(nyquist / step) - 1) * step
        default = round(share * usual / step) * step
        return Control(name, f"{label} ({units})", default, span=(step, most, step))

    def length(self, name: str, label: str, default: float, low: int, high: int) -> Control:
        """A slider over whole numbers of samples."""
        span = (low * self.interval, high * self.interval, self.interval)
        start = min(max(round(default), low), high) * self.interval
        return Control(name, f"{label} ({self.units})", start, span=span)


@dataclass(frozen=True)
class Tool:
    """One operator, as the page offers it."""

    label: str
    #: Where the page lists it: as a preview of "traces" or of a "grid", or as a horizon's "map".
    role: str
    controls: Callable[[Sampling], list[Control]]
    #: Takes the variable that the tool is applied to, and the value of each control.
    setting: Callable[..., Setting]

    def set(self, variable: str, sampling: Sampling, given: Mapping[str, Any]) -> Setting:
        """The call for these values of the controls."""
        controls = {control.name: control for control in self.controls(sampling)}
        for name in given:
            check_choice("option", name, controls)
        values = {
            name: each.check(given.get(name, each.default)) for name, each in controls.items()
        }
        operator, options, shown = self.setting(variable, **values)
        return operator, {**options, "variable": variable}, shown


def _choice(name: str, label: str, *choices: Any) -> Control:
    return Control(name, label, choices[0], choices)


def _thin_bed_controls(_: Sampling) -> list[Control]:
    return [
        _choice("attribute", "Attribute", "band", *_ATTRIBUTES),
        Control("wavelet", "Wavelet", "db2", _WAVELETS),
        Control("level", "Level", 1, span=(1, 5, 1)),
        _choice("band", "Band", "detail", "approximation"),
        _choice("denoise", "Denoise", False, True),
    ]


def _blend_controls(sampling: Sampling) -> list[Control]:
    colours = {"red": 0.12, "green": 0.24, "blue": 0.36}
    return [
        *(sampling.frequency(name, name.capitalize(), share) for name, share in colours.items()),
        sampling.length("window", "Window", 100 / sampling.interval, 4, 200),
    ]


def _edge_controls(_: Sampling) -> list[Control]:
    return [
        _choice("band", "Band", "modulus", "horizontal", "vertical", "diagonal"),
        _choice("wavelet", "Wavelet", "rbio3.1", "bior1.3", "bior1.5", "haar"),
        _choice("level", "Level", "auto", *range(1, 8)),
    ]


def _along_controls(sampling: Sampling) -> list[Control]:
    return [
        sampling.length("start", "From", 0, -50, 50),
        sampling.length("end", "To", 0, -50, 50),
        _choice("statistic", "Statistic", "mean", "rms", "min", "max"),
    ]


def _thickness_controls(_: Sampling) -> list[Control]:
    return [
        _choice("show", "Show", "thickness", "thickness_low", "thickness_high", "confidence"),
        Control("smoothing", "Smoothing", 1, span=(1, 9, 2)),
    ]


def _attribute(operator: str) -> Callable[..., Setting]:
    return lambda _, attribute, **rest: (operator, {**rest, "attributes": [attribute]}, attribute)


def _blend(_: str, red: float, green: float, blue: float, window: float) -> Setting:
    options = {"frequencies": [red, green, blue], "window": window}
    return "spectral_decomposition", options, "magnitude"


def _along(variable: str, start: float, end: float, statistic: str) -> Setting:
    window = {"window": sorted([start, end]), "statistic": statistic} if start or end else {}
    return "along_horizon", {"horizon": HORIZON, **window}, variable


def _thickness(_: str, show: str, smoothing: int) -> Setting:
    return "thickness", {"method": "posterior", "horizon": HORIZON, "smoothing": smoothing}, show


TOOLS = {
    "thin_beds": Tool("Thin beds", "traces", _thin_bed_controls, _attribute("thin_beds")),
    "instantaneous": Tool(
        "Instantaneous",
        "traces",
        lambda _: [_choice("attribute", "Attribute", *_ATTRIBUTES)],
        _attribute("instantaneous"),
    ),
    "whiten": Tool(
        "Whitening",
        "traces",
        lambda each: [each.frequency("low", "Low", 0.064), each.frequency("high", "High", 0.48)],
        lambda _, **band: ("whiten", band, model.AMPLITUDE),
    ),
    "blend": Tool("Spectral blend", "traces", _blend_controls, _blend),
    "edges": Tool(
        "Wavelet edges",
        "grid",
        _edge_controls,
        lambda _, band, **rest: ("wavelet_edges", rest, band),
    ),
    "along": Tool("Attribute", "map", _along_controls, _along),
    "thickness": Tool("Bed thickness", "map", _thickness_controls, _thickness),
    "gain": Tool(
        "Gain",
        "display",
        lambda each: [each.length("window", "Window", 500 / each.interval, 10, 500)],
        lambda _, window: ("agc", {"window": window}, model.AMPLITUDE),
    ),
}


def offered(array: xr.DataArray) -> dict[str, Any]:
    """The tools that suit a variable, as the page needs them to build its controls."""
    try:
        sampling = Sampling.of(array)
    except InputError:
        return {}
    roles = ["grid"] if model.grid_dims(array) and array.ndim == 2 else []
    if dim := model.sample_dim(array):
        plan = set(array.dims) - {dim}
        lines = {model.INLINE, model.CROSSLINE}
        is_stacked = bool(plan) and (plan <= lines or plan == {model.CDP})
        roles = ["traces", "display", *["map"] * is_stacked]
    return {
        name: {
            "label": tool.label,
            "role": tool.role,
            "controls": list(map(vars, tool.controls(sampling))),
        }
        for name, tool in TOOLS.items()
        if tool.role in roles
    }
