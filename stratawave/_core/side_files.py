"""The options of operators that may name a small file, such as a horizon or a velocity table.

History and recipes record these files by their full path, and no output may replace one.
"""

import os
from collections.abc import Mapping
from typing import Any

OPTIONS = (
    "horizon",
    "wavelet",
    "velocity",
    "base",
    "well",
    "time_depth",
    "static",
    "thickness",
    "tie",
)


def named_in(parameters: Mapping[str, Any], folder: str = "") -> dict[str, str]:
    """The absolute paths of the existing side files among an operator's options."""
    paths = {
        name: os.path.abspath(os.path.join(folder, os.path.expanduser(parameters[name])))
        for name in OPTIONS
        if isinstance(parameters.get(name), str | os.PathLike)
    }
    return {name: path for name, path in paths.items() if os.path.exists(path)}
