"""What makes a function an operator: its call is written into the result's history."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, TypeVar, cast

import xarray as xr

from stratawave import _history

Function = TypeVar("Function", bound=Callable[..., Any])


def operator(function: Function) -> Function:
    """Record each call, defaults included, in place of any operators that it calls itself."""
    signature = inspect.signature(function)

    @functools.wraps(function)
    def recorded(*args: Any, **kwargs: Any) -> Any:
        result = function(*args, **kwargs)
        if not isinstance(result, xr.Dataset):
            return result
        call = signature.bind(*args, **kwargs)
        call.apply_defaults()
        return _history.record(result, function.__name__, call.kwargs, source=call.args[0])

    return cast(Function, recorded)
