"""One step of a pipeline, checked against its function's signature."""

import collections.abc
import copy
import inspect
import numbers
import os
import types
import typing
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import xarray as xr

from stratawave import _history, _side_files, model, ops
from stratawave.errors import ParameterError, check_choice

_OPERATORS = vars(ops)["__all__"]
_PLAIN_TYPES = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}


@dataclass(frozen=True)
class Step:
    """A function of a dataset, and the options to call it with."""

    name: str
    function: Callable[..., Any] = field(repr=False)
    parameters: Mapping[str, Any]

    @classmethod
    def of(
        cls,
        step: str | Callable[..., Any],
        parameters: Mapping[str, Any],
        functions: Mapping[str, Callable[..., Any]] | None = None,
    ) -> "Step":
        """From a function, or the name of an operator or of one of `functions`."""
        if callable(step):
            name, function = getattr(step, "__name__", type(step).__name__), step
        else:
            check_choice("step", step, [*_OPERATORS, *(functions or {})])
            name, function = step, (functions or {}).get(step) or getattr(ops, step)
        own = {
            key: copy.deepcopy(value) if isinstance(value, list | dict) else value
            for key, value in parameters.items()
        }
        made = cls(name, function, types.MappingProxyType(own))
        made._check()
        return made

    @property
    def is_builtin(self) -> bool:
        return self.name in _OPERATORS and self.function is getattr(ops, self.name)

    @property
    def gives_table(self) -> bool:
        return self.is_builtin and self.name.startswith("pick_")

    def __call__(self, data: Any) -> Any:
        result = self.function(data, **self.parameters)
        if self.is_builtin or not isinstance(result, xr.Dataset | xr.DataArray):
            return result
        dataset = model.as_dataset(result)
        return _history.record(
            dataset, self.name, self.parameters, source=data, function=self.function
        )

    def _check(self) -> None:
        options = list(inspect.signature(self.function).parameters.values())[1:]
        named = {
            each.name: each
            for each in options
            if each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)
        }
        if not any(each.kind is each.VAR_KEYWORD for each in options):
            for name in self.parameters:
                check_choice(f"option of {self.name}", name, named)
        for name, each in named.items():
            if each.default is each.empty and name not in self.parameters:
                raise ParameterError(f"{self.name} needs the option {name}.")
        if self.is_builtin:
            hints = typing.get_type_hints(self.function)
            for name in named.keys() & self.parameters.keys():
                _check_value(f"{name} of {self.name}", self.parameters[name], hints[name])


def _check_value(what: str, value: Any, hint: Any) -> None:
    """Catch what the annotation rules out. The operator itself checks ranges."""
    origin, members = typing.get_origin(hint), typing.get_args(hint)
    if origin in (typing.Union, types.UnionType):
        others = [member for member in members if member is not types.NoneType]
        if value is None and len(others) < len(members):
            return
        if len(others) == 1:
            _check_value(what, value, others[0])
        elif (
            what.split()[0] in typing.get_args(_side_files.Kind)
            and isinstance(value, str)
            and not os.path.isfile(value)
        ):
            raise ParameterError(
                f"The {what} names the file {value!r}, which does not exist. Check the path."
            )
    elif origin is typing.Literal:
        check_choice(what, value, members)
    elif origin in (collections.abc.Sequence, tuple):
        # The operators take a single name or number in place of a list of one.
        single = isinstance(value, str | numbers.Number | Mapping)
        for item in value if isinstance(value, list | tuple) else [value] * single:
            _check_value(what, item, members[0])
    elif hint is str and what.startswith("wavelet "):
        import pywt

        check_choice(what, value, pywt.wavelist(kind="discrete"))
    elif hint in _PLAIN_TYPES:
        kind = {int: numbers.Integral, float: numbers.Real}.get(hint, hint)
        if not isinstance(value, kind) or isinstance(value, bool) != (hint is bool):
            raise ParameterError(f"The {what} must be {_PLAIN_TYPES[hint]}, not {value!r}.")
    elif origin is collections.abc.Callable and not callable(value):
        raise ParameterError(f"The {what} must be a function, which only Python can give.")
