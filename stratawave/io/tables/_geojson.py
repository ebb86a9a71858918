"""Tables of picks as GeoJSON, which by its standard is in WGS 84 longitude and latitude."""

import json
import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from stratawave.errors import OutputError, option, warn
from stratawave.model import EASTING, LATITUDE, LONGITUDE, NORTHING

_POSITIONS = ((EASTING, NORTHING), (LONGITUDE, LATITUDE), ("x", "y"), ("cdp_x", "cdp_y"))


def write_geojson(table: pd.DataFrame, path: str) -> None:
    """Write points or, where there are `line` and `point` columns, the lines through them."""
    pair = next((pair for pair in _POSITIONS if set(pair) <= set(table)), None)
    if pair is None:
        raise OutputError(
            "GeoJSON needs the columns easting and northing, or longitude and latitude, but the "
            f"table has {', '.join(map(str, table)) or 'none'}. Rename them, or write CSV (.csv)."
        )
    crs = table.attrs.get("crs")
    table = table[np.isfinite(table[list(pair)].to_numpy(float)).all(axis=1)].reset_index(drop=True)
    positions = _on_the_globe(table[list(pair)].to_numpy(float), crs, pair[0] == LONGITUDE)
    positions = positions.round(9)
    if {"line", "point"} <= set(table):
        features = _lines(table, positions, pair, bool(crs) or pair[0] == LONGITUDE)
    else:
        features = _points(table, positions)
    with open(path, "w", encoding="utf-8") as file:
        file.write('{"type": "FeatureCollection", "features": [')
        for number, (kind, coordinates, properties) in enumerate(features):
            feature = {
                "type": "Feature",
                "geometry": {"type": kind, "coordinates": coordinates},
                "properties": {str(name): _plain(value) for name, value in properties.items()},
            }
            file.write(",\n"[not number :] + json.dumps(feature, default=str))
        file.write("\n]}\n")


def _on_the_globe(positions: np.ndarray, crs: str | None, in_degrees: bool) -> np.ndarray:
    if crs:
        import pyproj

        x, y = positions.T.tolist()
        try:
            transformer = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
            x, y = transformer.transform(x, y, errcheck=True)
        except pyproj.exceptions.ProjError:
            raise OutputError(
                "The positions cannot be taken from their CRS to longitude and latitude. Open the "
                f"grid with its true {option(crs='EPSG:CODE')}, or write CSV (.csv)."
            ) from None
        positions = np.column_stack([x, y])
    elif not in_degrees:
        warn(
            "The CRS is unknown, so the GeoJSON holds the grid's own coordinates, which a GIS "
            f"takes for degrees. Open the grid with {option(crs='EPSG:CODE')}, or set the "
            "layer's CRS in the GIS."
        )
        return positions
    return np.column_stack([(positions[:, 0] + 180) % 360 - 180, positions[:, 1]])


_Feature = tuple[str, list, dict[Any, Any]]


def _points(table: pd.DataFrame, positions: np.ndarray) -> Iterator[_Feature]:
    for position, properties in zip(positions, table.to_dict("records"), strict=True):
        yield "Point", position.tolist(), properties


def _lines(
    table: pd.DataFrame, positions: np.ndarray, pair: tuple[str, str], in_degrees: bool
) -> Iterator[_Feature]:
    """One feature for each unbroken run of points, with the means of their columns."""
    ordered = table.sort_values(["line", "point"], kind="stable")
    # Where the user has filtered points out, a line is cut rather than bridged.
    starts = (ordered["line"] != ordered["line"].shift()) | ~(ordered["point"].diff() <= 1)
    run = starts.cumsum()
    summary = ordered.drop(columns=[*pair, "line", "point"]).groupby(run).mean(numeric_only=True)
    if "strike" in summary:
        # Strikes of 179 and 1 degrees average to 0, not 90.
        doubled = np.radians(2 * ordered["strike"])
        sin, cos = (part(doubled).groupby(run).sum() for part in (np.sin, np.cos))
        summary["strike"] = (np.degrees(np.arctan2(sin, cos)) / 2).round(9) % 180
    pieces = np.split(positions[ordered.index], np.flatnonzero(starts)[1:]) if len(table) else []
    lines = ordered["line"][starts]
    for line, piece, means in zip(lines, pieces, summary.to_dict("index").values(), strict=True):
        properties = {"line": line, "points": len(piece), **means}
        if len(piece) == 1:
            yield "Point", piece[0].tolist(), properties
        elif in_degrees and len(parts := _cut_at_date_line(piece)) > 1:
            yield "MultiLineString", parts, properties
        else:
            yield "LineString", piece.tolist(), properties


def _cut_at_date_line(line: np.ndarray) -> list[list]:
    """The parts of a line on each side of the 180th meridian, as the standard asks."""
    jumps = np.flatnonzero(np.abs(np.diff(line[:, 0])) > 180) + 1
    parts = [part.tolist() for part in np.split(line, jumps)]
    for before, after in pairwise(parts):
        (x, y), (next_x, next_y) = before[-1], after[0]
        side = math.copysign(180, x)
        share = (side - x) / ((next_x + 2 * side - x) or 1)
        latitude = round(y + share * (next_y - y), 9)
        before.append([side, latitude])
        after.insert(0, [-side, latitude])
    return parts


def _plain(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    missing = value is pd.NA or (isinstance(value, float) and not math.isfinite(value))
    return None if missing else value
