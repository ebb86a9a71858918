"""The datasets that a viewer was given, and how a recipe would open each again."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import xarray as xr

from stratawave import io, model, ops
from stratawave._core import history
from stratawave.errors import InputError, StratawaveError
from stratawave.model import Data

#: An operator's name and its options.
Call = tuple[str, Mapping[str, Any]]

_BOOKKEEPING = (model.TRACE_MASK, model.TRACE_HEADER, model.TRACE_INDEX)


@dataclass(frozen=True)
class Origin:
    """A file, the options that open it, and the steps that lead from there to a dataset."""

    source: str | Sequence[str]
    options: Mapping[str, Any]
    steps: Sequence[Call] = ()
    #: A caution for whoever reads the recipe.
    note: str = ""


@dataclass(frozen=True)
class Input:
    """A dataset that has something to show."""

    name: str
    dataset: xr.Dataset
    origin: Origin | None

    def __post_init__(self) -> None:
        if not self.variables:
            raise InputError(
                f"{self.name} holds no array of real numbers, so there is nothing to show. If you "
                "selected a part, check that it lies inside the data."
            )

    @classmethod
    def of(cls, data: Data, number: int) -> "Input":
        """From a dataset alone, whose history says where it came from."""
        default = model.GRAVITY if isinstance(data, Data) and model.grid_dims(data) else None
        dataset = model.as_dataset(data, default or model.AMPLITUDE)
        steps = [(entry["step"], entry["parameters"]) for entry in history.read(dataset)]
        source, origin = dataset.encoding.get("source"), None
        if steps and steps[0][0] == "open":
            options = dict(steps.pop(0)[1])
            note = "It starts from the dataset's history, which does not see arithmetic or where."
            origin = Origin(options.pop("source"), options, steps, note)
        name = steps[-1][0] if steps else f"dataset {number}"
        if source:
            name = io.title(io.locate(source))
        return cls(name, dataset, origin)

    @property
    def kind(self) -> str:
        """A tied "well", a "wavelet", a "horizon", or other "data"."""
        if {"time_depth", "synthetic"} <= set(self.dataset.data_vars):
            return "well"
        if list(self.dataset.data_vars) == [model.WAVELET]:
            return model.WAVELET
        is_surface = model.HORIZON in self.dataset.data_vars and not model.sample_dim(self.dataset)
        return model.HORIZON if is_surface else "data"

    @property
    def is_survey(self) -> bool:
        """Whether it holds traces."""
        return self.kind == "data" and model.sample_dim(self.dataset[self.variables[0]]) is not None

    @property
    def variables(self) -> list[str]:
        """The names of what can be drawn: the main variable, or else the widest, first."""
        arrays = {
            name: array
            for name, array in self.dataset.data_vars.items()
            if isinstance(name, str) and name not in _BOOKKEEPING
            if array.ndim and array.size and array.dtype.kind in "biuf"
        }
        main = (model.AMPLITUDE, model.GRAVITY, "modulus", model.HORIZON)
        return sorted(arrays, key=lambda name: (name not in main, -arrays[name].ndim))

    def describe(self) -> dict[str, Any]:
        """What the page lists, and shows under About."""
        attrs = self.dataset.attrs
        guesses = attrs.get(model.GUESSES, [])
        sizes = self.dataset[self.variables[0]].sizes
        return {
            "name": self.name,
            "kind": self.kind,
            "isSurvey": self.is_survey,
            "variables": self.variables,
            "shape": ", ".join(f"{dim} {size:,}" for dim, size in sizes.items()),
            "format": str(attrs.get("format", "")),
            "guesses": [guesses] if isinstance(guesses, str) else list(map(str, guesses)),
            "header": str(attrs.get("text_header", "")),
        }


def horizon_or(opened: Callable[[], Input], path: model.FilePath, inputs: Sequence[Input]) -> Input:
    """A text file or a grid as a horizon of the first survey; or else what is `opened`."""
    survey = next((own for own in inputs if own.is_survey), None)
    if survey is None or not io.may_be_horizon(path):
        return opened()
    try:
        return _horizon(path, survey)
    except StratawaveError as refusal:
        try:
            return opened()
        except StratawaveError:
            raise refusal from None


def _horizon(path: model.FilePath, survey: Input) -> Input:
    source = os.fspath(path) if "://" in os.fspath(path) else os.path.abspath(path)
    options: dict[str, Any] = {"horizon": source, "fill": False, "variable": survey.variables[0]}
    picks = ops.finish_horizon(survey.dataset, **options)
    axis, middle = survey.dataset[model.sample_dim(survey.dataset)], picks[model.HORIZON].median()
    if not axis.min() <= middle <= axis.max():
        raise InputError(
            f"{path} lies at about {middle:.4g}, but {survey.name} runs from {axis.min():g} to "
            f"{axis.max():g}. Check the horizon's sign and units."
        )
    origin = survey.origin
    origin = origin and replace(origin, steps=[*origin.steps, ("finish_horizon", options)])
    return Input(os.path.basename(source), picks, origin)
