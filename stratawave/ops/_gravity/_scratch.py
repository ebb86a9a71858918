"""Arrays that wait on scratch disk between the passes of a whole-grid filter.

A `Parked` array behaves as a value. It owns its bytes, frees them when Dask drops it, and takes
them along when it is sent to another worker, which parks them on its own disk. So workers need no
shared folder, and a lost one costs only recomputation. The files have no names: the operating
system reclaims them even when the process is killed.
"""

import os
import tempfile
import threading
import weakref
from typing import Any

import dask.config
import numpy as np

from stratawave.errors import OutputError

#: Arrays share files of about this size, to stay far below the limit on open files.
_FILE_BYTES = 2**29


class _File:
    """An append-only temporary file that lasts as long as anything refers to it."""

    def __init__(self, folder: str) -> None:
        os.makedirs(folder, exist_ok=True)
        self.stream = tempfile.TemporaryFile(prefix="stratawave-", dir=folder)  # noqa: SIM115
        weakref.finalize(self, self.stream.close)
        self.lock = threading.Lock()
        self.size = 0

    def append(self, array: np.ndarray) -> int:
        with self.lock:
            start = self.size
            self.stream.seek(start)
            self.stream.write(array.data)
            self.stream.flush()
            self.size += array.nbytes
        return start

    def read_into(self, array: np.ndarray, start: int) -> None:
        with self.lock:
            self.stream.seek(start)
            self.stream.readinto(array.data)


#: The file being filled, by process (a fork must not share it) and folder.
_open_files: weakref.WeakValueDictionary[tuple[int, str], _File] = weakref.WeakValueDictionary()


class Parked:
    """An array on this machine's scratch disk."""

    def __init__(self, array: np.ndarray) -> None:
        self.shape, self.dtype, self.nbytes = array.shape, array.dtype, array.nbytes
        folder = os.fspath(dask.config.get("temporary-directory", None) or tempfile.gettempdir())
        try:
            file = _open_files.get((os.getpid(), folder))
            if file is None or file.size >= _FILE_BYTES:
                file = _open_files[os.getpid(), folder] = _File(folder)
            self._file, self._start = file, file.append(np.ascontiguousarray(array))
        except OSError as error:
            raise OutputError(
                f"Cannot write scratch data in {folder}: {error.strerror}. A whole-grid filter "
                "needs room for about 6 times the grid. Name another folder with the environment "
                "variable DASK_TEMPORARY_DIRECTORY, or Dask's temporary-directory setting."
            ) from error

    def load(self) -> np.ndarray:
        """Read the array back."""
        array = np.empty(self.shape, self.dtype)
        self._file.read_into(array, self._start)
        return array

    def __reduce__(self) -> tuple[Any, ...]:
        return Parked, (self.load(),)

    def __sizeof__(self) -> int:
        # A cluster sizes its messages by this, and would otherwise send a whole grid in one.
        return self.nbytes
