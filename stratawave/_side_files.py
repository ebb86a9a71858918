"""The one door through which operators get horizons, wavelets and velocities from files.

Operators know no file format, yet accept a path for these small inputs. The package root names
the module that reads them, which keeps `ops` independent of `io`.
"""

import importlib
import os
from typing import Any, Literal

FilePath = str | os.PathLike[str]

_provider = ""


def provide(module: str) -> None:
    """Name the module that has a `read_<kind>` function for each kind of side file."""
    global _provider
    _provider = module


def read(kind: Literal["horizon", "wavelet", "velocity"], path: FilePath, **options: Any) -> Any:
    """Read a side file into a labelled array or table."""
    return getattr(importlib.import_module(_provider), f"read_{kind}")(path, **options)
