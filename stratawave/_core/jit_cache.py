"""numba's cache on disk, made quick to load and fit to be shared by many workers.

This leans on numba's internals. If a release moves them, its plain cache is used instead.
"""

import contextlib
import os
from collections.abc import Iterator
from typing import Any

import locket
from numba.core.caching import FunctionCache
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys

from stratawave._core import progress

#: A worker waits this many seconds for another's compilation, and then does its own.
_PATIENCE = 120


class _Cache(FunctionCache):
    def load_quickly(self, signature: Any, context: Any) -> Any:
        """The cached code, if any. numba would first load its whole compiler, for half a second."""
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)

    def load_overload(self, signature: Any, context: Any) -> Any:
        found = self.load_quickly(signature, context)
        if found is None and not _turn.is_taken:
            # Whoever held the turn before us may have compiled this very function.
            _turn.take(os.path.join(self.cache_path, "compiling.lock"))
            found = self.load_quickly(signature, context)
        if found is None:
            progress.note("Compiling a method's loops. This happens only on its first use.")
            context.refresh()
        return found


class _Turn:
    """This process's right to compile. Only the thread with numba's compiler lock comes here."""

    def __init__(self) -> None:
        self._held: contextlib.ExitStack | None = None
        self._depth = 0

    @property
    def is_taken(self) -> bool:
        return self._held is not None

    def take(self, path: str) -> None:
        self._held = contextlib.ExitStack()
        # Some cluster file systems have no locks. Each worker then compiles for itself.
        with contextlib.suppress(OSError, locket.LockError):
            self._held.enter_context(locket.lock_file(path, timeout=_PATIENCE, retry_period=0.1))

    @contextlib.contextmanager
    def until_compiled(self) -> Iterator[None]:
        """Give the turn up when the outermost function, with all that it calls, is done."""
        self._depth += 1
        try:
            yield
        finally:
            self._depth -= 1
            if not self._depth and self._held is not None:
                held, self._held = self._held, None
                held.close()


_turn = _Turn()


def share_cache(dispatcher: Any) -> Any:
    """Cache a numba function on disk. Of the processes that need it, only one compiles it."""
    # With nowhere to write the cache, each process compiles anew.
    with contextlib.suppress(RuntimeError):
        if not (hasattr(dispatcher, "_cache") and hasattr(FunctionCache, "_load_overload")):
            dispatcher.enable_caching()
        else:
            dispatcher._cache = _Cache(dispatcher.py_func)
            compile_alone = dispatcher.compile

            def compile_in_turn(signature: Any) -> Any:
                with global_compiler_lock, _turn.until_compiled():
                    return compile_alone(signature)

            dispatcher.compile = compile_in_turn
    return dispatcher
