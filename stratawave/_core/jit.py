"""How hot loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from stratawave._core.jit_cache import share_cache

Function = TypeVar("Function", bound=Callable[..., Any])

#: Only multiply-add fusion is allowed: full fastmath would assume that there are no NaNs.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract"},
    "no_cfunc_wrapper": True,
}


def jit(function: Function) -> Function:
    """Compile a serial loop that releases the GIL. Dask's threads supply the parallelism.

    Call it from a plain function rather than handing it to Dask: a compiled function pickles
    differently in each process, and a resumed job could not recognise its own graph.
    """
    return cast(Function, share_cache(numba.njit(**_OPTIONS)(function)))


def helper(function: Function) -> Function:
    """Compile a function that only compiled code calls. It takes much less time to compile.

    Never call it from Python: it has no entry for that, and the process would crash.
    """
    options: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True}
    return cast(Function, numba.njit(**options)(function))


def inline(function: Function) -> Function:
    """Compile a small helper into its callers, so that their loops still vectorise."""
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))
