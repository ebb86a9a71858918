"""All that we use of Dask's private names: reading the layers that Dask itself has made.

Our own layers need none of it. If a release of Dask changes these names, `is_understood` is false.
Dask's layers are then spelled out in full, through its public interface. That gives the same
values, but a user's arithmetic on a huge volume is slow to start.
"""

import functools
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, cast

import dask
import dask.array as da
import numpy as np
from dask.core import istask, keys_in_tasks
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import DataNode, Task, TaskRef

from stratawave._core.engine._layer import Blocks

Graph = dict[Any, Any]

#: NumPy's and Dask's functions that work value by value, besides ufuncs and Python's operators.
_POINTWISE = {"astype", "clip", "imag", "nan_to_num", "real", "round", "transpose", "where"}


def array_of(graph: HighLevelGraph, name: str) -> da.Array | None:
    """The array that a layer makes, if it makes one."""
    notes = getattr(graph.layers.get(name), "collection_annotations", None) or {}
    if "chunks" not in notes or notes.get("chunk_type") != "numpy.ndarray":
        return None
    meta = np.empty((0,) * len(notes["chunks"]), notes["dtype"])
    return da.Array(graph.cull_layers([name]), name, notes["chunks"], meta=meta)


def pointwise(
    array: da.Array,
) -> tuple[Callable[..., Any], list[tuple[da.Array, list[int]]]] | None:
    """If `array` is arithmetic: the function, and each input with the result's axis for its own."""
    return _pointwise(array) if is_understood() else None


def _pointwise(array: da.Array) -> Any:
    from dask.blockwise import Blockwise, blockwise_token

    layer = array.dask.layers.get(array.name)
    if not isinstance(layer, Blockwise) or layer.io_deps or layer.new_axes:
        return None
    function = getattr(layer.task, "func", None)
    module, name = (str(getattr(function, key, "")) for key in ("__module__", "__name__"))
    is_known = name in _POINTWISE and module in ("numpy", "dask.array.chunk")
    is_operator = module == "_operator" and name not in ("getitem", "matmul", "concat")
    is_ufunc = isinstance(function, np.ufunc) and function.nout == 1 and not function.signature
    if not (is_known or is_operator or is_ufunc):
        return None
    order, constants, tokens, inputs = list(layer.output_indices), {}, [], []
    for number, (value, axes) in enumerate(layer.indices):
        if axes is None and np.isscalar(value) and not isinstance(value, str):
            constants[blockwise_token(number)] = value
        elif (
            axes is None
            or set(axes) - set(order)
            or (own := array_of(array.dask, str(value))) is None
        ):
            return None
        else:
            tokens.append(blockwise_token(number))
            inputs.append((own, [order.index(axis) for axis in axes]))
    return functools.partial(_apply, layer.task, constants, tokens), inputs


def _apply(task: Any, constants: Mapping[str, Any], tokens: Sequence[str], *blocks: Any) -> Any:
    return task({**constants, **dict(zip(tokens, blocks, strict=True))})


class Culler:
    """The part of a huge graph that a few blocks need.

    Dask's own culling lists every key of every layer, which for ten terabytes takes gigabytes.
    """

    def __init__(self, graph: HighLevelGraph, understood: bool | None = None) -> None:
        self._understood = is_understood() if understood is None else understood
        self._symbolic: dict[str, Any] = {}
        self._listed: Graph = {}
        for layer in graph.layers.values():
            if isinstance(layer, Blocks):
                self._symbolic[layer.name] = layer
            elif self._understood and type(layer).__name__ == "Blockwise":
                self._symbolic[layer.output] = layer  # type: ignore[attr-defined]
            else:
                self._listed.update(layer)

    def __contains__(self, key: object) -> bool:
        return key in self._listed or (
            isinstance(key, tuple) and len(key) > 0 and key[0] in self._symbolic
        )

    def held_bytes(self) -> int:
        """The size of the arrays that the graph itself holds."""
        values = (getattr(node, "value", node) for node in self._listed.values())
        ours = (getattr(layer, "held", None) or 0 for layer in self._symbolic.values())
        return sum(getattr(value, "nbytes", 0) for value in values) + sum(ours)

    def tasks_for(self, keys: Iterable[Any], known: Callable[[Any], Any] | None = None) -> Graph:
        """The tasks that compute `keys`. Results that already lie on a cluster have none.

        `known` may give a node to stand for a key and all that it needs.
        """
        tasks: Graph = {}
        seen = pending = set(keys)
        while pending:
            found: Graph = {}
            by_layer = defaultdict(set)
            for key in pending:
                if known and (node := known(key)):
                    found[key] = node
                elif key in self._listed:
                    found[key] = self._listed[key]
                elif key in self:
                    by_layer[key[0]].add(key)
            for name, wanted in by_layer.items():
                found.update(self._symbolic[name].cull(wanted, ())[0])
            found = self._as_nodes(found)
            tasks |= found
            pending = {need for node in found.values() for need in node.dependencies} - seen
            seen |= pending
        return tasks

    def _as_nodes(self, graph: Graph) -> Graph:
        """Some of Dask's layers still spell tasks as tuples, and data as itself."""
        if self._understood:
            from dask._task_spec import convert_legacy_graph

            return convert_legacy_graph(graph, self)
        # A bare reference is a result that lies on a cluster.
        spelled = {key: task for key, task in graph.items() if not isinstance(task, TaskRef)}
        return {key: self._as_node(key, task) for key, task in spelled.items()}

    def _as_node(self, key: Any, task: Any) -> Any:
        if hasattr(task, "dependencies"):
            return task
        if not (needs := list(keys_in_tasks(cast(Any, self), [task]))) and not istask(task):
            return DataNode(key, task)
        return Task(key, functools.partial(_evaluate, task, needs), *map(TaskRef, needs))


def _evaluate(task: Any, keys: list[Any], *values: Any) -> Any:
    given = {key: DataNode(key, value) for key, value in zip(keys, values, strict=True)}
    return dask.get({**given, "result": task}, "result")


@functools.cache
def is_understood() -> bool:
    """Whether Dask's private names do what this module expects, on a small example."""
    try:
        array = 2 * da.from_array(np.arange(4), 2).T[1:]
        function, ((operand, axes),) = _pointwise(array)
        tasks = Culler(array.dask, understood=True).tasks_for([(array.name, 1)])
        return bool(
            (function(3), operand.chunks, axes) == (6, ((1, 2),), [0])
            and (array.name, 0) not in tasks
            and dask.get(tasks, (array.name, 1)).tolist() == [4, 6]
        )
    except Exception:
        return False
