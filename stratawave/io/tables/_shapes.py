"""Polygons and lines on a map: outlines, areas to erase, and faults."""

import json
import os
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from stratawave.errors import InputError
from stratawave.io.tables._source import read_text
from stratawave.io.tables._table import Table
from stratawave.model import CROSSLINE, INLINE, FilePath

#: What ends a shape: an empty line, GMT's `>`, or Irap's row of 999s.
_BREAK = re.compile(r"[\s,;]*|>.*|\s*(?:999(?:\.0*)?[\s,;]*){2,}")
#: Comments, and the heading of a ZMAP+ file.
_REMARK = re.compile(r"\s*[#!].*\n|(?s:@.*?\n@[^\n]*\n)")


class Shapes(NamedTuple):
    """The `(points, 2)` vertices of each shape, and the names of their two columns if known."""

    parts: list[np.ndarray]
    columns: tuple[str, str] | None = None


def read_shapes(path: FilePath) -> Shapes:
    """The shapes in a table of vertices, or in GeoJSON."""
    name = os.fspath(path)
    text = read_text(name, None, None, [])
    if text.lstrip().startswith("{"):
        try:
            return Shapes(list(vertices(json.loads(text))), ("x", "y"))
        except (ValueError, TypeError, IndexError) as error:
            raise InputError(f"{name} is not valid GeoJSON ({error}). Export it again.") from None
    text = re.sub(f"(?m)^(?:{_REMARK.pattern})", "", text + "\n")
    lines = text.splitlines()
    breaks = np.array([bool(_BREAK.fullmatch(line)) for line in lines], bool)
    rows = [line for line, is_break in zip(lines, breaks, strict=True) if not is_break]
    table = Table(name, text="\n".join(rows))
    for names in (("x", "y"), (INLINE, CROSSLINE), None):
        pair: Any = [table.find(each) for each in names] if names else table.numeric[:2]
        if len(pair) == 2 and None not in pair:
            break
    if len(pair) < 2 or table.find("longitude") in pair:
        raise InputError(
            f"{name} has {table.describe()}. Shapes need the columns x and y, in the survey's "
            "projection, or inline and crossline."
        )
    points = np.column_stack(table.read(pair, gaps=False))
    starts = np.diff(np.cumsum(breaks)[~breaks][len(rows) - len(points) :]) > 0
    for column in (each for each in table.columns if each not in pair):
        words = table.words(column, pair)
        changes = words[1:] != words[:-1]
        # A name or a number of the shape changes seldom, and a time has decimals or changes often.
        is_label = not any(re.fullmatch(r"-?\d*[.,]\d*[1-9]\d*", word) for word in set(words))
        if is_label and np.diff([-1, *np.flatnonzero(changes), len(changes)]).min() > 1:
            starts |= changes
    return Shapes(np.split(points, np.flatnonzero(starts) + 1), names)


def vertices(item: Any) -> Iterator[np.ndarray]:
    """Each ring or line of a GeoJSON object, a shapely geometry, or nested lists of points."""
    item = getattr(item, "__geo_interface__", item)
    if isinstance(item, dict):
        inner = (item.get(key) for key in ("features", "geometry", "geometries", "coordinates"))
        yield from vertices([each for each in inner if each])
    elif isinstance(item, str):
        raise TypeError(f"{item!r} is no point")
    elif len(item) and _is_point(item[0]):
        yield np.array([(point[0], point[1]) for point in item], float)
    else:
        yield from (part for each in item for part in vertices(each))


def _is_point(item: Any) -> bool:
    return isinstance(item, list | tuple | np.ndarray) and len(item) > 0 and np.isscalar(item[0])
