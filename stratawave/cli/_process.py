"""Settings for a process that exists only to run one command. A library must not make these."""

import atexit
import contextlib
import ctypes
import gc
import signal
import sys

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


def prepare() -> None:
    """Make the process start quickly, reuse its memory, and stop tidily."""
    # A batch system ends a job with SIGTERM; that should tidy up as Ctrl-C does.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    # Importing the libraries makes half a million objects and no garbage. Left alone, the collector
    # would comb them again and again, and once more on the way out.
    gc.set_threshold(600_000)
    atexit.register(gc.freeze)
    if sys.platform == "linux":
        # glibc would hand each block's memory back to the kernel, then fault it in again.
        with contextlib.suppress(AttributeError, OSError):
            mallopt = ctypes.CDLL(None).mallopt
            mallopt(_M_MMAP_THRESHOLD, 32 * 2**20)
            mallopt(_M_TRIM_THRESHOLD, 256 * 2**20)


def load_dask() -> None:
    """Import Dask's arrays without two slow extras: SciPy's functions, and NumPy's docstrings."""
    if "scipy" in sys.modules:
        return
    import dask.utils

    copying = dask.utils.derived_from
    sys.modules["scipy"] = None  # type: ignore[assignment]
    dask.utils.derived_from = lambda *source, **options: lambda function: function
    try:
        import dask.array
    finally:
        dask.utils.derived_from = copying
        del sys.modules["scipy"]
