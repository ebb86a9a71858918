"""The one door through which operators get horizons, wavelets and velocities from files.

Operators know no file format, yet accept a path for these small inputs. The package root names
the module that reads them, which keeps `ops` independent of `io`.
"""

import importlib
import os
from collections.abc import Mapping
from typing import Any, Literal, get_args

FilePath = str | os.PathLike[str]
Kind = Literal["horizon", "wavelet", "velocity"]

_provider = ""


def provide(module: str) -> None:
    """Name the module that has a `read_<kind>` function for each kind of side file."""
    global _provider
    _provider = module


def read(kind: Kind, path: FilePath) -> Any:
    """Read a side file into a labelled array or table."""
    return getattr(importlib.import_module(_provider), f"read_{kind}")(path)


def named_in(parameters: Mapping[str, Any], folder: str = "") -> dict[str, str]:
    """The absolute paths of the existing side files among an operator's options."""
    paths = {
        kind: os.path.abspath(os.path.join(folder, os.path.expanduser(parameters[kind])))
        for kind in get_args(Kind)
        if isinstance(parameters.get(kind), str | os.PathLike)
    }
    return {kind: path for kind, path in paths.items() if os.path.isfile(path)}
