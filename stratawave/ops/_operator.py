"""What makes a function an operator, and what it declares of itself where it is defined.

Its annotations say which options name files (`_core/options.py`), and whether it gives a table.
"""

import functools
import inspect
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar, cast

import xarray as xr

from stratawave import io
from stratawave._core import history
from stratawave._core.options import side_files
from stratawave._core.previews import Tool
from stratawave._core.variables import windowed

Function = TypeVar("Function", bound=Callable[..., Any])


def operator(function: Function) -> Function:
    """Record each call, defaults included, in place of any operators that it calls itself."""
    signature = inspect.signature(function)
    optional = {name for name, each in signature.parameters.items() if each.default is None}

    @functools.wraps(function)
    def recorded(*args: Any, **kwargs: Any) -> Any:
        call = signature.bind(*args, **kwargs)
        call.apply_defaults()
        data: Any = call.args[0]
        own = windowed(data) if type(data) in (xr.Dataset, xr.DataArray) else data
        with io.borrowing_options(data):
            result = function(own, *call.args[1:], **call.kwargs)
        if not isinstance(result, xr.Dataset):
            return result
        options = {
            name: value
            for name, value in call.kwargs.items()
            if value is not None or name not in optional
        }
        options |= side_files(function, options)
        return history.record(windowed(result), function.__name__, options, source=data)

    return cast(Function, recorded)


def previewed(*tools: Tool) -> Callable[[Function], Function]:
    """Offer the operator in the viewer."""

    def declare(function: Function) -> Function:
        vars(function)["previews"] = [replace(tool, operator=function.__name__) for tool in tools]
        return function

    return declare


def stands_in_for(function: Callable[..., Any]) -> Callable[[Function], Function]:
    """Declare that an operator reads its data when it is called, and what a dry run calls instead.

    The stand-in takes the same arguments. It gives a lazy result of the right shape without
    reading any data, or None if the operator is lazy with these options.
    """
    return lambda stand_in: vars(function).setdefault("stand_in", stand_in)
