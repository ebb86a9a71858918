"""Lazy arrays that can give any window of themselves. docs/architecture.md explains the idea."""

from stratawave._core.engine._cache import Cache, remembered
from stratawave._core.engine._dask import Culler, Graph, array_of
from stratawave._core.engine._kernels import Place, Tail, broadcast, map_blocks
from stratawave._core.engine._layer import (
    Block,
    gather,
    known,
    mark_inputs,
    marked_inputs,
    name_of,
    shared,
)
from stratawave._core.engine._sources import (
    Selection,
    Wanted,
    generated,
    held,
    in_blocks,
    selection_of,
    stored,
    unread,
)
from stratawave._core.engine._take import Pieces, crop, rechunk, regroup, take
from stratawave._core.engine._tiling import Cut, Positions, Reach, pick

__all__ = [
    "Block",
    "Cache",
    "Culler",
    "Cut",
    "Graph",
    "Pieces",
    "Place",
    "Positions",
    "Reach",
    "Selection",
    "Tail",
    "Wanted",
    "array_of",
    "broadcast",
    "crop",
    "gather",
    "generated",
    "held",
    "in_blocks",
    "known",
    "map_blocks",
    "mark_inputs",
    "marked_inputs",
    "name_of",
    "pick",
    "rechunk",
    "regroup",
    "remembered",
    "selection_of",
    "shared",
    "stored",
    "take",
    "unread",
]
