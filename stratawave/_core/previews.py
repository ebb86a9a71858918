"""How an operator is previewed in the viewer: its controls, and the options that they set.

A request names a tool and sets its controls, and can say nothing else. So it cannot reach an
option that would take the name of a file.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import xarray as xr

from stratawave import model
from stratawave.errors import ParameterError, check_choice

#: Stand for the page's horizon, and for a second one below it.
HORIZON, BASE = {"result": model.HORIZON}, {"result": "base"}
#: An operator's options, and the variable of its result that is shown.
Setting = tuple[dict[str, Any], str]


@dataclass(frozen=True)
class Control:
    """A list of `choices`, or a slider whose `span` is the least value, the most and the step."""

    name: str
    label: str
    default: Any
    choices: Sequence[Any] = ()
    span: tuple[float, float, float] | None = None
    #: For a number that is typed, and not slid: what its default of 0 means.
    blank: str = ""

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
    """What sets a control's range: the step of time or depth, its units, and the traces' layout."""

    interval: float = 1.0
    units: str = ""
    #: The horizontal dimensions, and whether the traces have positions.
    lines: tuple[str, ...] = ()
    is_placed: bool = False

    @classmethod
    def of(cls, array: xr.DataArray) -> "Sampling":
        if (dim := model.sample_dim(array)) is None:
            return cls()
        units = array[dim].attrs.get("units", model.labels(dim)["units"])
        lines = tuple(str(own) for own in array.dims if own != dim)
        return cls(
            model.spacing(array, dim), str(units), lines, {"cdp_x", "cdp_y"} <= set(array.coords)
        )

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

    name: str
    label: str
    #: What it is for: any "traces", a "stack", a "grid", the "display", or a horizon's "map".
    role: str
    controls: Callable[[Sampling], list[Control]]
    #: Takes the variable that the tool is applied to, and the value of each control.
    setting: Callable[..., Setting]
    #: Lower ranks are listed first.
    rank: int = 0
    #: The operator's name, which `@operator` fills in.
    operator: str = ""

    def set(
        self, variable: str, sampling: Sampling, given: Mapping[str, Any]
    ) -> tuple[str, dict[str, Any], str]:
        """The operator, its options and what is shown, for these values of the controls."""
        controls = {control.name: control for control in self.controls(sampling)}
        for name in given:
            check_choice("option", name, controls)
        values = {
            name: each.check(given.get(name, each.default)) for name, each in controls.items()
        }
        options, shown = self.setting(variable, **values)
        return self.operator, {**options, "variable": variable}, shown


def choice(name: str, label: str, *choices: Any) -> Control:
    """A list whose first entry is the default."""
    return Control(name, label, choices[0], choices)
