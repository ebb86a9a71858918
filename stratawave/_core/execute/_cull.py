"""The part of a huge graph that a few blocks need.

Dask's own culling first lists every key of every layer, which for ten terabytes takes gigabytes.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from dask._task_spec import convert_legacy_graph
from dask.blockwise import Blockwise
from dask.highlevelgraph import HighLevelGraph

Graph = dict[Any, Any]


class Culler:
    """Spells out symbolic layers only for the keys that are asked for."""

    def __init__(self, graph: HighLevelGraph) -> None:
        layers = graph.layers.values()
        self._symbolic = {layer.output: layer for layer in layers if isinstance(layer, Blockwise)}
        self._listed: Graph = {}
        for layer in layers:
            if not isinstance(layer, Blockwise):
                self._listed.update(layer)

    def __contains__(self, key: object) -> bool:
        return key in self._listed or (
            isinstance(key, tuple) and len(key) > 0 and key[0] in self._symbolic
        )

    def held_bytes(self) -> int:
        """The size of the arrays that the graph itself holds."""
        values = (getattr(node, "value", node) for node in self._listed.values())
        return sum(getattr(value, "nbytes", 0) for value in values)

    def tasks_for(self, keys: Iterable[Any]) -> Graph:
        """The tasks that compute `keys`. Results that already lie on a cluster have none."""
        tasks: Graph = {}
        seen = pending = set(keys)
        while pending:
            found: Graph = {}
            by_layer = defaultdict(set)
            for key in pending:
                if key in self._listed:
                    found[key] = self._listed[key]
                elif key in self:
                    by_layer[key[0]].add(key)
            for name, wanted in by_layer.items():
                found.update(self._symbolic[name].cull(wanted, ())[0])
            found = convert_legacy_graph(found, self)
            tasks |= found
            pending = {need for node in found.values() for need in node.dependencies} - seen
            seen |= pending
        return tasks
