"""Links of a chain that compute nothing: they open a file, name a result or go back to one."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import xarray as xr

from stratawave import io
from stratawave.errors import ParameterError

#: An option whose value is `{"result": NAME}` gets the result that was kept under that name.
RESULT = "result"


@dataclass(frozen=True)
class Input:
    """A file or store, or the files of one survey, and the options of `open` for it."""

    sources: tuple[io.Location, ...]
    options: Mapping[str, Any]

    @classmethod
    def of(cls, source: io.Sources, options: Mapping[str, Any]) -> "Input":
        given = io.check_options(options)
        return cls(io.locate(source, given.pop("storage_options", None)), given)

    def open(self) -> xr.Dataset:
        urls = [source.url for source in self.sources]
        return io.open(urls, storage_options=self.sources[0].options, **self.options)


@dataclass(frozen=True)
class KeepAs:
    """Gives the result so far a name."""

    name: str


@dataclass(frozen=True)
class BackTo:
    """Makes a named result the input of the next step."""

    name: str


def check_name(name: Any) -> str:
    """Refuse anything that cannot name a result."""
    if not isinstance(name, str) or not name:
        raise ParameterError(f"A result's name must be text, such as 'before', not {name!r}.")
    return name


def referred_name(value: Any) -> str | None:
    """The name of the result that an option's value refers to, if it does."""
    refers = isinstance(value, Mapping) and list(value) == [RESULT]
    return value[RESULT] if refers and isinstance(value[RESULT], str) else None


def resolve(parameters: Mapping[str, Any], kept: Mapping[str, Any]) -> dict[str, Any]:
    """`parameters` with the kept results in place of the references to them."""
    return {
        option: kept.get(referred_name(value) or "", value) for option, value in parameters.items()
    }
