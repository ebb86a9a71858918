"""Finding the sonic and the density among a well's curves, and their units."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import xarray as xr

from stratawave.errors import InputError, ParameterError, option, suggest, warn

FOOT = 0.3048
GARDNER = "gardner"

#: Each unit as a pattern over its lower-case letters, digits and slashes, with its size in SI.
LENGTHS = {r"(m|met(er|re)s?)(r?kb|rt|md)?": 1.0, r"(f|ft|feet|foot)(r?kb|rt|md)?": FOOT}
LENGTHS |= {r"0?1in": FOOT / 120}
_SLOWNESSES = {
    r"us(ec(ond)?s?)?(/|p|per)?(m|met(er|re))": 1e-6,
    r"us(ec(ond)?s?)?(/|p|per)?(f|ft|foot|feet)": 1e-6 / FOOT,
    r"s/km|ms/m": 1e-3,
    r"s/m": 1.0,
}
_SPEEDS = {r"m(/|p)s(ec)?": 1.0, r"(f|ft)(/|p)s(ec)?": FOOT, r"km/s(ec)?": 1e3}
_DENSITIES = {r"(g|gm|gr)/?(cc|cm3|c3)|t/m3|kg/(l|dm3)": 1e3, r"(k|kg)/?m3": 1.0}
_SPELLINGS = {"micro": "u", "\u03bc": "u", "\u00b3": "3", "мк": "u", "сек": "s", "см": "cm"}
_SPELLINGS |= {"фут": "ft", "гр": "g", "м": "m", "к": "k", "с": "s", "г": "g"}  # noqa: RUF001

#: A suffix that marks one of several runs, and one that marks an edit of the same curve.
_RUN = r"([:_](r|run)?\d+)*"
_EDIT = r"_(ed|edit|edited|final|merged?|spliced?|despiked?|clean|raw|log|comp|p)" + _RUN
#: Suffixes and descriptions of another quantity: shear waves, a matrix value, a correction.
_OTHER_SUFFIX = re.compile(
    r"(?i)_(s\d?|sh|shear|sm|st|ston\w*|fast|slow|[xy]+|ma|ma[atx]\w*|fl|fluid|mud|corr?|rms|av\w*|qc|err)"
    rf"(_|{_RUN}$)"
)
_OTHER_WORDS = re.compile(r"(?i)^(?!.*(compress|bulk)).*\b(shear|stoneley|matrix)")
#: Two runs of one log differ by less than this share, where they overlap.
_SAME_LOG = 0.1


@dataclass(frozen=True)
class Quantity:
    """What a log is called, the best name first, and what it can be in SI units."""

    role: str
    names: str
    units: Mapping[str, float]
    examples: str
    #: The limits of any rock, and those of a whole log's median.
    limits: tuple[float, float]
    usual: tuple[float, float]


SONIC = Quantity(
    "sonic",
    "DT DTCO DTC DTP DT4P DTCOMP BATC AC SONIC SON DTL DTLN DTLF DT24 SLOWNESS "
    "VP PVEL VELP VELOCITY VEL",
    _SLOWNESSES | _SPEEDS,
    "us/ft, us/m, m/s or ft/s",
    (900.0, 9000.0),
    (1400.0, 7000.0),
)
DENSITY = Quantity(
    "density",
    "RHOB RHOZ DEN DENS DENSITY ZDEN RHO RHOM DENB ZDNC BDCM ROBB SBD2 ALCDLC",
    _DENSITIES,
    "g/cc or kg/m3",
    (900.0, 5500.0),
    (1300.0, 3500.0),
)


def find_log(
    curves: xr.Dataset, quantity: Quantity, wanted: str | None, unit: str | None
) -> tuple[np.ndarray, dict[str, str]]:
    """A velocity in m/s or a density in kg/m3, and the curves and units that it was read from."""
    role = quantity.role
    runs = _named(curves, wanted, role) if wanted else _recognised(curves, quantity)
    runs.sort(key=lambda run: -int(run.count()))
    values, used = _in_si(runs[0], quantity, unit), runs[:1]
    for run in runs[1:]:
        other = _in_si(run, quantity, unit, strict=False)
        ratios = (other / values)[np.isfinite(other * values)]
        if not np.isfinite(other).any() or (ratios.size and abs(np.median(ratios) - 1) > _SAME_LOG):
            raise InputError(
                f"The well has the {role} curves {runs[0].name} and {run.name}, which disagree. "
                f"Choose one with {option(**{role: 'NAME'})}."
            )
        if (np.isnan(values) & np.isfinite(other)).any():
            values, used = np.where(np.isnan(values), other, values), [*used, run]
    units = dict.fromkeys(str(unit or run.attrs["units"]) for run in used)
    names = sorted(str(run.name) for run in used)
    return values, {role: " + ".join(names), f"{role}_unit": ", ".join(units)}


def _runs(curves: xr.Dataset, pattern: str) -> list[xr.DataArray]:
    return [own for name, own in curves.items() if re.fullmatch(pattern, str(name), re.IGNORECASE)]


def _named(curves: xr.Dataset, wanted: str, role: str) -> list[xr.DataArray]:
    if not (runs := _runs(curves, re.escape(wanted) + r"(:\d+)?")):
        raise ParameterError(f"The well has no curve {wanted!r}. {suggest(wanted.upper(), curves)}")
    if not any(run.count() for run in runs):
        raise InputError(f"The {role} curve {wanted} is all nulls. Choose another.")
    return [run for run in runs if run.count()]


def _recognised(curves: xr.Dataset, quantity: Quantity) -> list[xr.DataArray]:
    """The runs of the log with the best name. Any plain name beats every name with a suffix."""
    role, names = quantity.role, quantity.names.split()
    plain = [_runs(curves, name + suffix) for suffix in (_RUN, _EDIT) for name in names]
    suffixed = [[own] for name in names for own in _runs(curves, rf"{name}_.+")]
    sure = [kept for runs in plain if (kept := [own for own in runs if _is_a_log(own)])]
    choose = f"Name the curve with {option(**{role: 'NAME'})}"
    if not sure:
        others = [own for runs in (*suffixed, *plain) for own in runs]
        if usable := [own for own in others if own.count() and not _is_another(own)]:
            warn(f"{usable[0].name} is taken for the {role}, but may not be. {choose}.")
            return usable[:1]
        faults = [
            f"{own.name} {'seems to be another quantity' if own.count() else 'is all nulls'}"
            for own in others
        ]
        gardner = f", or derive it from the sonic with {option(density=GARDNER)}"
        raise InputError(
            f"The well has no {role} curve{': ' if faults else ' with a usual name, such as '}"
            f"{', '.join(faults) or names[0]}. It has {', '.join(map(str, list(curves)[:30]))}. "
            f"{choose}{gardner * (role == 'density')}."
        )
    filled = [np.any([np.isfinite(run.values) for run in runs], axis=0) for runs in sure]
    most = max(map(np.sum, filled))
    best = next(at for at, own in enumerate(filled) if own.sum() > most / 2)
    for runs, own in zip(sure, filled, strict=True):
        if (more := (own & ~filled[best]).sum()) > most / 5:
            warn(
                f"{sure[best][0].name} is taken for the {role}, but {runs[0].name} has values at "
                f"{more} depths where it has none. {choose}, or give both one name to join them."
            )
    return sure[best]


def _is_a_log(curve: xr.DataArray) -> bool:
    """Not empty or constant, nor marked as another quantity."""
    return bool(curve.count() and curve.max() > curve.min() and not _is_another(curve))


def _is_another(curve: xr.DataArray) -> bool:
    description = str(curve.attrs.get("description", ""))
    return bool(_OTHER_SUFFIX.search(str(curve.name)) or _OTHER_WORDS.search(description))


def match_unit(unit: object, sizes: Mapping[str, float]) -> float | None:
    """The size in SI of a unit, however it is spelt."""
    spelt = str(unit).casefold()
    for foreign, plain in _SPELLINGS.items():
        spelt = spelt.replace(foreign, plain)
    spelt = re.sub(r"[^\w/]|_", "", spelt)
    return next((size for pattern, size in sizes.items() if re.fullmatch(pattern, spelt)), None)


def unit_size(
    curve: xr.DataArray, role: str, unit: str | None, sizes: Mapping[str, float], examples: str
) -> float:
    """The size of the `unit` that the user gave, or else of the curve's own."""
    unit = unit or curve.attrs.get("units") or ""
    if (size := match_unit(unit, sizes)) is None:
        problem = f"the unknown unit {str(unit)!r}" if unit else "no unit"
        raise InputError(
            f"The {role} curve {curve.name} has {problem}. State it with "
            f"{option(**{f'{role}_unit': 'UNIT'})}: {examples}."
        )
    return size


def _in_si(
    curve: xr.DataArray, quantity: Quantity, unit: str | None, strict: bool = True
) -> np.ndarray:
    """Blank what no rock can be and, if `strict`, refuse a log whose unit must be wrong."""
    role, (low, high) = quantity.role, quantity.limits
    size = unit_size(curve, role, unit, quantity.units, quantity.examples)
    values = curve.where(curve > 0).values * size
    if match_unit(unit or curve.attrs["units"], _SLOWNESSES):
        values = 1 / values
    known = values[values > 0]
    if strict and known.size and not quantity.usual[0] <= np.median(known) <= quantity.usual[1]:
        raise InputError(
            f"The {role} curve {curve.name} gives a median of {np.median(known):.4g} "
            f"{'m/s' if quantity is SONIC else 'kg/m3'}, which is no rock's. Correct its unit with "
            f"{option(**{f'{role}_unit': 'UNIT'})}, or choose another curve with "
            f"{option(**{role: 'NAME'})}."
        )
    return np.where((values >= low) & (values <= high), values, np.nan)
