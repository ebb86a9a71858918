"""One step of a pipeline: a function of a dataset, and its options."""

import copy
import types
import typing
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
import xarray as xr

from stratawave import model, ops
from stratawave._core import history
from stratawave._core.options import side_files
from stratawave.errors import check_choice
from stratawave.pipeline._checks import check_call
from stratawave.pipeline._marks import resolve

_OPERATORS = vars(ops)["__all__"]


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
        folder: str | None = None,
    ) -> "Step":
        """From a function, or the name of an operator or of one of `functions`.

        Side files are looked for in `folder`, if one is given.
        """
        if callable(step):
            name, function = getattr(step, "__name__", type(step).__name__), step
        else:
            check_choice("step", step, [*_OPERATORS, *(functions or {})])
            name, function = step, (functions or {}).get(step) or getattr(ops, step)
        own = {
            key: copy.deepcopy(value) if isinstance(value, list | dict) else value
            for key, value in parameters.items()
        }
        own |= {} if folder is None else side_files(function, own, folder)
        made = cls(name, function, types.MappingProxyType(own))
        check_call(name, function, own, by_annotation=made.is_builtin)
        return made

    @property
    def is_builtin(self) -> bool:
        return self.name in _OPERATORS and self.function is getattr(ops, self.name)

    @property
    def gives_table(self) -> bool:
        return self.is_builtin and typing.get_type_hints(self.function)["return"] is pd.DataFrame

    def __call__(self, data: Any, kept: Mapping[str, Any]) -> Any:
        """Apply the step. `kept` holds the named results that its options may refer to."""
        parameters = resolve(self.parameters, kept)
        result = self.function(data, **parameters)
        if self.is_builtin or not isinstance(result, xr.Dataset | xr.DataArray):
            return result
        dataset = model.as_dataset(result)
        parameters |= side_files(self.function, parameters)
        return history.record(dataset, self.name, parameters, source=data, function=self.function)
