"""Arrays that wait on scratch disk between the passes of an operator.

A `Parked` array behaves as a value. It owns its bytes, frees them when Dask drops it, and takes
them along when it is sent to another worker, which parks them on its own disk. So workers need no
shared folder, and a lost one costs only recomputation. The files have no names: the operating
system reclaims them even when the process is killed.
"""

import os
import tempfile
import threading
import weakref
from collections.abc import Sequence
from typing import Any

import dask
import numpy as np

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
