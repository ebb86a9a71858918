"""Placing polygons and fault lines on the traces of a survey."""

import os
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from stratawave import model
from stratawave._core.options import SideFile
from stratawave.errors import InputError, ParameterError
from stratawave.io import tables

#: A file; the points of one shape, or its two named columns; or a list of such shapes.
#: shapely's geometries serve too.
Outline: TypeAlias = SideFile | Sequence[Any] | Mapping[str, Any] | pd.DataFrame

_READINGS = {(model.INLINE, model.CROSSLINE): (model.INLINE, model.CROSSLINE)}
_READINGS["x", "y"] = ("cdp_x", "cdp_y")


def inside(source: Outline, survey: xr.Dataset | xr.DataArray, what: str) -> xr.DataArray:
    """Whether each trace lies in one of the polygons. One that lies within another is its hole."""
    import shapely

    parts, x, y = _placed(source, survey, what, least=3)
    polygons = shapely.make_valid([shapely.Polygon(part) for part in parts])
    # shapely 2.0 cannot take an array together with a view of it.
    depths = shapely.contains_properly(polygons[:, None].copy(), polygons).sum(axis=0)
    found = np.zeros(x.shape, bool)
    for number in np.argsort(depths):
        is_hole = depths[number] % 2
        test = shapely.contains_xy if is_hole else shapely.intersects_xy
        found[test(polygons[number], x.values, y.values)] = not is_hole
    return x.copy(data=found)


def barriers(source: Outline, survey: xr.Dataset, dims: Sequence[Hashable]) -> np.ndarray:
    """For each of `dims`, whether a fault lies between each trace and the next one along it.

    A shape that ends where it began is a polygon, and cuts off the traces within it too.
    """
    import shapely

    parts, *places = _placed(source, survey, "faults", least=2)
    faults = shapely.union_all(
        [
            shapely.make_valid(shapely.Polygon(part))
            if len(part) > 3 and (part[0] == part[-1]).all()
            else shapely.LineString(part)
            for part in parts
        ]
    )
    points = np.stack([each.transpose(*dims).values for each in places], axis=-1)
    cut = np.zeros((len(dims), *points.shape[:-1]), bool)
    for axis, out in enumerate(cut):
        here, flags = np.moveaxis(points, axis, 0), np.moveaxis(out, axis, 0)[:-1]
        steps = np.linalg.norm(np.diff(here, axis=0), axis=-1)
        if (known := np.isfinite(steps)).any():
            zone = faults.buffer(2 * np.percentile(steps[known], 99))
            near = known & shapely.contains_xy(zone, here[:-1, ..., 0], here[:-1, ..., 1])
            links = shapely.linestrings(np.stack([here[:-1][near], here[1:][near]], axis=1))
            shapely.prepare(faults)
            flags[near] = shapely.intersects(faults, links)
    return cut


def _placed(
    source: Outline, survey: xr.Dataset | xr.DataArray, what: str, least: int
) -> tuple[list[np.ndarray], xr.DataArray, xr.DataArray]:
    """The shapes, and the two coordinates of the traces in which they are given."""
    shapes = read_outline(source, what)
    if not shapes.parts or any(len(p) < least or not np.isfinite(p).all() for p in shapes.parts):
        raise InputError(f"Each shape of the {what} needs at least {least} points, with no gaps.")
    points, best, misses = np.concatenate(shapes.parts), None, []
    for columns, names in _READINGS.items():
        if shapes.columns not in (None, columns) or not set(names) <= set(survey.coords):
            continue
        x, y = xr.broadcast(*(survey[name].reset_coords(drop=True).compute() for name in names))
        if columns[0] == "x":  # A header without a position holds zeros.
            x, y = (each.where((x != 0) | (y != 0) | (x.size < 2)) for each in (x, y))
        low, high = np.array([[x.min(), y.min()], [x.max(), y.max()]], float)
        if (points.min(axis=0) <= high).all() and (points.max(axis=0) >= low).all():
            if best is not None:
                raise InputError(
                    f"The {what} could be in line numbers or in X and Y, since both reach the "
                    "survey. Give it as a table with the headings inline and crossline, or x and y."
                )
            best = x.astype(float), y.astype(float)
        misses.append(_ranges(columns, low, high))
    if best is None:
        given = _ranges(shapes.columns or ("first", "second"), points.min(0), points.max(0))
        raise InputError(
            f"The {what} lies off the survey: it has {given}, and the survey has "
            f"{' or '.join(misses) or 'no such coordinates'}. Give it in the survey's own "
            "projection or line numbers."
        )
    return shapes.parts, *best


def read_outline(source: Outline, what: str) -> tables.Shapes:
    """The points of each shape, and the names of their columns if they have any."""
    if isinstance(source, str | os.PathLike):
        return tables.read_shapes(source)
    try:
        named: Any = source if isinstance(source, list | tuple) and source else [source]
        for x, y in _READINGS:
            if all(isinstance(own, Mapping | pd.DataFrame) and x in own for own in named):
                parts = [np.column_stack([own[x], own[y]]).astype(float) for own in named]
                return tables.Shapes(parts, (x, y))
        return tables.Shapes(list(tables.vertices(source)))
    except (TypeError, ValueError, IndexError, KeyError):
        raise ParameterError(
            f"The {what} must be a file, a list of (inline, crossline) or (x, y) points, or a list "
            f"of such lists, not {source!r:.80}."
        ) from None


def _ranges(names: Sequence[str], low: np.ndarray, high: np.ndarray) -> str:
    return ", ".join(f"{n} {a:.10g} to {b:.10g}" for n, a, b in zip(names, low, high, strict=True))
