"""Arrays that wait on scratch disk between the passes of an operator.

A `Parked` array behaves as a value. It owns its bytes, frees them when Dask drops it, and takes
them along when it is sent to another worker, which parks them on its own disk. So workers need no
shared folder, and a lost one costs only recomputation. The files have no names: the operating
system reclaims them even when the process is killed.
"""

import os
import tempfile
import threading
import uuid
import weakref
from collections.abc import Callable, Sequence
from typing import Any

import dask
import dask.array as da
import numpy as np
from dask.task_spec import DataNode, Task, TaskRef

from stratawave._core import blocks, execute
from stratawave.errors import OutputError

#: Arrays share files of about this size, to stay far below the limit on open files.
_FILE_BYTES = 2**29
#: Padding is not worth leaving out of a smaller array, or of a fuller one.
_SMALLEST_PADDED, _FULL = 2**16, 0.9


class _File:
    """An append-only temporary file that lasts as long as anything refers to it."""

    def __init__(self, folder: str) -> None:
        os.makedirs(folder, exist_ok=True)
        self.stream = tempfile.TemporaryFile(prefix="stratawave-", dir=folder)  # noqa: SIM115
        weakref.finalize(self, self.stream.close)
        self.lock = threading.Lock()
        self.size = 0

    def append(self, pieces: Sequence[np.ndarray]) -> int:
        with self.lock:
            start = self.size
            self.stream.seek(start)
            self.stream.writelines(piece.data for piece in pieces)
            self.stream.flush()
            self.size += sum(piece.nbytes for piece in pieces)
        return start

    def read_into(self, pieces: Sequence[np.ndarray], start: int) -> None:
        with self.lock:
            self.stream.seek(start)
            for piece in pieces:
                self.stream.readinto(piece.data)


#: The file being filled, by process (a fork must not share it) and folder.
_open_files: weakref.WeakValueDictionary[tuple[int, str], _File] = weakref.WeakValueDictionary()


class Parked:
    """An array on this machine's scratch disk. The padding at the end of gathers is left out."""

    def __init__(self, array: np.ndarray) -> None:
        self.shape, self.dtype, self.nbytes = array.shape, array.dtype, array.nbytes
        array = np.ascontiguousarray(array)
        self._folds, self._padding = _find_padding(array)
        folder = os.fspath(dask.config.get("temporary-directory", None) or tempfile.gettempdir())
        try:
            file = _open_files.get((os.getpid(), folder))
            if file is None or file.size >= _FILE_BYTES:
                file = _open_files[os.getpid(), folder] = _File(folder)
            self._file, self._start = file, file.append(self._stored(array))
        except OSError as error:
            raise OutputError(
                f"Cannot write scratch data in {folder}: {error.strerror}. A whole-grid filter "
                "needs room for about 6 times the grid, and statics for about 4 times the gathers. "
                "Name another folder with the environment variable DASK_TEMPORARY_DIRECTORY, or "
                "Dask's temporary-directory setting."
            ) from error

    def _stored(self, array: np.ndarray) -> list[np.ndarray]:
        if self._folds is None:
            return [array]
        return [gather[:fold] for gather, fold in zip(array, self._folds, strict=True) if fold]

    def load(self) -> np.ndarray:
        """Read the array back."""
        array = np.empty(self.shape, self.dtype)
        self._file.read_into(self._stored(array), self._start)
        if self._folds is not None:
            array[np.arange(self.shape[1]) >= self._folds[:, None]] = self._padding
        return array

    def take(self, gathers: np.ndarray, *traces: np.ndarray) -> np.ndarray:
        """Read back only `array[gathers, traces]`, or `array[gathers]` if that has two axes."""
        if self._folds is None:
            return np.asarray(self._mapped(self.shape)[gathers, *traces])
        (within,) = traces
        rows = (np.cumsum(self._folds) - self._folds)[gathers] + within
        blank = within >= self._folds[gathers]
        mapped = self._mapped((int(self._folds.sum()), self.shape[2]))
        taken = np.asarray(mapped[np.where(blank, 0, rows)])
        taken[blank] = self._padding
        return taken

    def _mapped(self, shape: tuple[int, ...]) -> np.ndarray:
        with self._file.lock:
            return np.memmap(self._file.stream, self.dtype, "r", self._start, shape)

    def __reduce__(self) -> tuple[Any, ...]:
        return Parked, (self.load(),)

    def __sizeof__(self) -> int:
        # A cluster sizes its messages by this, and would otherwise send a whole grid in one.
        return self.nbytes


def _find_padding(array: np.ndarray) -> tuple[np.ndarray | None, Any]:
    """In float32 gathers, the traces before each one's padding, and the value of that padding."""
    if array.ndim != 3 or array.dtype != np.float32 or array.nbytes < _SMALLEST_PADDED:
        return None, None
    # Bits are compared, so that each kind of NaN and of zero comes back as it was.
    bits = array.view(np.uint32)
    values, counts = np.unique(bits[:, -1, bits.shape[2] // 2], return_counts=True)
    padding = values[counts.argmax()]
    blank = bits[..., bits.shape[2] // 2] == padding
    blank[blank] = (bits[blank] == padding).all(axis=1)
    folds = np.max(~blank * np.arange(1, bits.shape[1] + 1), axis=1)
    if not 0 < folds.sum() < _FULL * blank.size:
        return None, None
    return folds, padding.view(np.float32)


def park(arrays: Sequence[da.Array], *, leading: int = 1) -> list[da.Array]:
    """Compute the arrays now, in one pass, and leave each block parked where it was computed.

    The arrays are split alike along their first `leading` axes, and along no others. The results
    have their shapes, but each block is a `Parked`: hand it to a task, or call `unpark`.
    """
    tails = [(array.shape[leading:], array.dtype) for array in arrays]
    # One task parks all of a block, so that nothing waits in memory for its turn.
    return list(
        dask.persist(*blocks.map_blocks(_park, arrays, tails, leading=leading, name="park"))
    )


def unpark(parked: da.Array) -> da.Array:
    """The ordinary lazy array that reads the blocks of a result of `park`."""
    return parked.map_blocks(Parked.load, meta=np.empty((0,) * parked.ndim, parked.dtype))


class Tasks:
    """Tasks on the blocks of parked arrays, for passes in which a block needs its neighbours.

    `dask.delayed` would merge whole graphs at each call, which takes longer than the work.
    """

    def __init__(self, *parked: da.Array) -> None:
        self._graph = {key: block for array in parked for key, block in array.dask.items()}
        self._token = uuid.uuid4().hex

    @staticmethod
    def block(parked: da.Array, number: int) -> TaskRef:
        """Refer to the `Parked` block at this place along the first axis."""
        return TaskRef((parked.name, int(number), *[0] * (parked.ndim - 1)))

    def add(self, function: Callable[..., Any], *arguments: Any) -> TaskRef:
        """Refer to the result of a call. Its arguments may be such references."""
        key = f"{function.__name__.strip('_')}-{self._token}", len(self._graph)
        self._graph[key] = Task(key, function, *arguments)
        return TaskRef(key)

    def share(self, value: Any) -> TaskRef:
        """Refer to a value that many tasks need, so that it travels to each worker once."""
        key = f"shared-{self._token}", len(self._graph)
        self._graph[key] = DataNode(key, value)
        return TaskRef(key)

    def compute(self, wanted: Sequence[TaskRef]) -> list[Any]:
        """Run the tasks on the active scheduler, and give these results."""
        get = execute.scheduler()
        return list(get(self._graph, [each.key for each in wanted]))


def _park(*arrays: np.ndarray) -> list[Any]:
    return [Parked(array) for array in arrays]
