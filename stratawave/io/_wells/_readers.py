"""Checkshots, deviation surveys and tops."""

import re
from dataclasses import dataclass, replace
from typing import NoReturn

import numpy as np

from stratawave import model
from stratawave.errors import InputError, printable
from stratawave.io._wells._headings import METRES, Depths, is_negative, unit_in, words
from stratawave.io._wells._table import Source, WellTable, heading
from stratawave.io.tables import Column

_TOP_NAMES = (r"surface|formation|marker|horizon|topn\b|fm\b", r"top|pick|name|zone|unit|strat")
_NUMBER = r"[^\n:=]*[:=]\s*(-?\d+\.?\d*[ (]*[a-z]*)"


@dataclass(frozen=True)
class Checkshots:
    """Stations in the order of the file, NaN where null."""

    #: Every column of depths, the nearest to measured depth first.
    depths: list[Depths]
    #: In ms, under this `heading`. Whether they are one-way is None if the file does not say.
    times: np.ndarray
    heading: str
    one_way: bool | None


@dataclass(frozen=True)
class Deviation:
    """A survey has angles in degrees, or positions and vertical depths, or both."""

    name: str
    depths: list[Depths]
    inclination: np.ndarray | None
    azimuth: np.ndarray | None
    #: East + i north, on the map or from the wellhead, and their unit in metres if it is stated.
    positions: np.ndarray | None
    metres: float | None
    #: What the header says: the wellhead's x + i y, and the rig floor's height in metres.
    head: complex | None
    kb: float | None


def read_checkshots(source: Source, well: str) -> Checkshots:
    """The times and depths of the `well` of that name."""
    table = WellTable(source, "time_depth", "time curve", well)
    table.assume("depth", "time")
    depths, columns = table.depths(), table.columns("time")
    if not (depths and columns) or depths[0].values.size != table.values(columns[0]).size:
        _refuse(
            table,
            "a depth and a time are needed. Head them 'md', 'tvd' or 'tvdss', and 'twt' (two-way) "
            "or 'owt' (one-way), with any unit, as in 'twt (ms)'",
        )
    if _has_rival(*columns):
        _refuse(table, "it is not clear which times to use. Keep one column of them")
    title, times = heading(columns[0]), table.values(columns[0])
    times = -times if is_negative(times) else times
    unit = unit_in(title, "ms", "s")
    if unit == "s" or (unit is None and np.nanmax(times) < model.MOST_SECONDS):
        times = 1000 * times
    ways = r"\b(owt|one.?way)", r"\b(twt|two.?way)"
    headed = [bool(re.search(way, words(title))) for way in ways]
    one, two = headed if any(headed) else (bool(table.stated(way)) for way in ways)
    return Checkshots(depths, times, title, one if one != two else None)


def _has_rival(best: Column, *others: Column) -> bool:
    """Whether headings such as TWT_A and TWT_B leave the choice open."""
    alike = [heading(own) for own in (best, *others) if own.key[:3] == best.key[:3]]
    is_marked = re.search("(?i)pick|auto|vert|corr|srd|raw|observed|slant", " ".join(alike))
    in_one_unit = len({unit_in(own, "ms", "s") for own in alike}) == 1
    return len(alike) > 1 and in_one_unit and not is_marked


def read_deviation(source: Source, well: str) -> Deviation:
    """The deviation survey of the `well` of that name."""
    table = WellTable(source, "deviation", "inclinometry", well)
    table.assume("md", "inclination", "azimuth")
    table.assume("x", "y", "tvdss", "md")  # OpendTect's track.
    depths = table.depths()
    best = {role: table.columns(role)[:1] for role in ("inclination", "azimuth", "east", "north")}
    found = {role: table.values(own[0]) for role, own in best.items() if own}
    has_angles = {"inclination", "azimuth"} <= set(found) and depths and not depths[0].vertical
    has_positions = {"east", "north"} <= set(found)
    lengths = {own.size for own in (*found.values(), *(own.values for own in depths))}
    if len(lengths) > 1 or not (has_angles or (has_positions and depths and depths[-1].vertical)):
        _refuse(table, "a survey needs 'md', 'inclination' and 'azimuth', or 'x', 'y' and 'tvd'")
    inclination, azimuth = (
        found[role] * (180 / np.pi if unit_in(heading(best[role][0]), "rad") else 1)
        if has_angles
        else None
        for role in ("inclination", "azimuth")
    )
    x, y, kb = (
        table.stated(pattern + _NUMBER)
        for pattern in (
            r"\b(?:x.coord|(?:head|surface).(?:x\b|east))",
            r"\b(?:y.coord|(?:head|surface).(?:y\b|north))",
            r"\b(?:well datum|[er]?kb\b|kelly|rotary table)",
        )
    )
    place = (_number(x), _number(y)) if x and y else [table.facts.get(axis, 0) for axis in "xy"]
    unit = METRES.get(unit_in(kb.lstrip("-.0123456789"), *METRES) or "", depths[0].metres)
    return Deviation(
        table.name,
        depths,
        inclination,
        azimuth,
        found["east"] + 1j * found["north"] if has_positions else None,
        METRES.get(unit_in(heading(best["east"][0]), *METRES) or "") if has_positions else None,
        complex(*place) or None,
        _number(kb) * unit if kb and unit else table.facts.get("kb"),
    )


def read_tops(source: Source, well: str) -> tuple[list[str], Depths]:
    """The names and the depths of the tops in the `well` of that name."""
    table = WellTable(source, "tops", "tops", well)
    table.assume("depth")
    depths = table.depths()
    headed = [own for key in _TOP_NAMES for own in table.texts if re.search(key, words(own.name))]
    if not depths or not (headed or len(table.texts) == 1):
        _refuse(
            table,
            "tops need a name and a depth. Head them 'name' and 'md', 'tvd' or 'tvdss', and put "
            "commas or tabs between the columns",
        )
    names, known = table.words((headed or table.texts)[0]), np.isfinite(depths[0].values)
    return list(map(printable, names[known])), replace(depths[0], values=depths[0].values[known])


def _number(text: str) -> float:
    return float(re.sub(r"[^-.\d]", "", text))


def _refuse(table: WellTable, problem: str) -> NoReturn:
    raise InputError(f"{table.name} has {table.describe()}, but {problem}.")
