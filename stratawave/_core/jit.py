"""How hot loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def _compile(function: Function, **options: Any) -> Function:
    # Only multiply-add fusion is allowed: full fastmath would assume that there are no NaNs.
    options |= {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # Nowhere to write the cache: compile anew in each process.
        return cast(Function, numba.njit(**options)(function))


def jit(function: Function) -> Function:
    """Compile a serial loop that releases the GIL. Dask's threads supply the parallelism.

    Call it from a plain function rather than handing it to Dask: a compiled function pickles
    differently in each process, and a resumed job could not recognise its own graph.
    """
    return _compile(function)


def inline(function: Function) -> Function:
    """Compile a small helper into its callers, so that their loops still vectorise."""
    return _compile(function, inline="always")
