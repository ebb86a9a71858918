"""The names of a store's arrays, which become folders on any system that it is copied to."""

import itertools
import json
import re
import unicodedata
from collections.abc import Hashable

import xarray as xr

from stratawave.errors import OutputError
from stratawave.io._store import _format

_LONGEST_NAME_BYTES = 255
_RESERVED = (*_format.ZARR_ROOTS, _format.CHECKSUMS_GROUP, _format.UNFINISHED)
#: Windows refuses these characters, and drops a last dot or space.
_FORBIDDEN = re.compile(r'[<>:"|?*]|[. ]$')
#: On Windows these are devices, with any extension.
_DEVICE = re.compile(r"(?i)^(?=(CON|PRN|AUX|NUL|(COM|LPT)[\d¹²³]|CONIN\$|CONOUT\$) *(\.|$))")


def can_name_array(name: Hashable) -> bool:
    """Whether a store can hold a variable of this name."""
    return (
        isinstance(name, str)
        and name.isprintable()
        and not set(name) & set("/\\")
        and name.strip(". ") != ""
        and name not in _RESERVED
        and len(name.encode()) <= _LONGEST_NAME_BYTES
    )


def check(dataset: xr.Dataset) -> None:
    """Refuse a variable whose name a store cannot hold."""
    for name in dataset.variables:
        if not can_name_array(name):
            raise OutputError(
                f"{name!r} cannot name an array in a store, where it becomes a folder. Rename the "
                "variable, without / or \\."
            )


def made_portable(dataset: xr.Dataset) -> xr.Dataset:
    """The dataset with names that every file system keeps apart, and a note of the true ones."""
    taken, awkward = set(map(_folded, _RESERVED)), []
    # Lower case sorts last, and so keeps its name.
    for name in sorted(map(str, dataset.variables), reverse=True):
        if name == _plain(name) and _folded(name) not in taken:
            taken.add(_folded(name))
        else:
            awkward.append(name)
    taken |= {_folded(str(dim)) for dim in dataset.dims}
    stored = {}
    for name in awkward:
        stem = _plain(name).encode()[: _LONGEST_NAME_BYTES - 8].decode(errors="ignore")
        choices = (stem + f"_{number}" * (number > 1) for number in itertools.count(1))
        stored[name] = next(choice for choice in choices if _folded(choice) not in taken)
        taken.add(_folded(stored[name]))
    if not stored:
        return dataset
    note = json.dumps({alias: name for name, alias in stored.items()})
    return dataset.rename(stored).assign_attrs({_format.NAMES_ATTRIBUTE: note})


def restored(dataset: xr.Dataset) -> xr.Dataset:
    """Undo `made_portable`, for those variables that the store still has."""
    names = json.loads(dataset.attrs.pop(_format.NAMES_ATTRIBUTE, "{}"))
    own = {alias: name for alias, name in names.items() if alias in dataset and name not in dataset}
    return dataset.rename(own) if own else dataset


def _plain(name: str) -> str:
    return _DEVICE.sub("_", _FORBIDDEN.sub("_", name))


def _folded(name: str) -> str:
    """Windows and macOS ignore case, and macOS also how an accent is encoded."""
    return unicodedata.normalize("NFD", name).upper().casefold()
