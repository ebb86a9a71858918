"""What makes a function an operator: its call is written into the result's history."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, TypeVar, cast

import xarray as xr

from stratawave._core import history

Function = TypeVar("Function", bound=Callable[..., Any])


def operator(function: Function) -> Function:
    """Record each call, defaults included, in place of any operators that it calls itself."""
    signature = inspect.signature(function)
    optional = {name for name, each in signature.parameters.items() if each.default is None}

    @functools.wraps(function)
    def recorded(*args: Any, **kwargs: Any) -> Any:
        result = function(*args, **kwargs)
        if not isinstance(result, xr.Dataset):
            return result
        call = signature.bind(*args, **kwargs)
        call.apply_defaults()
        options = {
            name: value
            for name, value in call.kwargs.items()
            if value is not None or name not in optional
        }
        return history.record(result, function.__name__, options, source=call.args[0])

    return cast(Function, recorded)
