"""What an option's annotation says of it, beyond its type. Recipes are checked against this."""

import functools
import os
import typing
from collections.abc import Callable, Mapping
from typing import Annotated, Any

from stratawave.errors import ParameterError, check_choice
from stratawave.model import FilePath

#: A user's own step declares nothing, so its options of these names are taken for side files.
_USUAL_FILES = "horizon wavelet velocity base well time_depth static thickness tie"


def file_and_name(path: FilePath) -> tuple[str, str | None]:
    """Take `FILE#NAME` apart, which picks one horizon of several, unless a file is called that."""
    file, mark, name = os.fspath(path).rpartition("#")
    is_named = mark and not os.path.exists(path) and os.path.isfile(file)
    return (file, name) if is_named else (os.fspath(path), None)


def _check_exists(what: str, path: str) -> None:
    if not os.path.exists(file_and_name(path)[0]):
        raise ParameterError(
            f"The {what} names the file {path!r}, which does not exist. Check the path."
        )


def _check_wavelet(what: str, name: str) -> None:
    import pywt

    check_choice(what, name, pywt.wavelist(kind="discrete"))


#: A small input, such as a horizon. History records its full path, and no output may replace it.
SideFile = Annotated[FilePath, _check_exists]
WaveletName = Annotated[str, _check_wavelet]


@functools.lru_cache(maxsize=256)
def _declared_files(function: Callable[..., Any]) -> list[str]:
    hints = typing.get_type_hints(function, include_extras=True)
    return [name for name, hint in hints.items() if SideFile in (hint, *typing.get_args(hint))]


def side_files(function: Any, options: Mapping[str, Any], folder: str = "") -> dict[str, str]:
    """The absolute paths of the existing side files among the options of `function`."""
    is_ours = str(getattr(function, "__module__", "")).startswith("stratawave.")
    paths = {
        name: os.path.abspath(os.path.join(folder, os.path.expanduser(options[name])))
        for name in (_declared_files(function) if is_ours else _USUAL_FILES.split())
        if isinstance(options.get(name), str | os.PathLike)
    }
    return {name: path for name, path in paths.items() if os.path.exists(file_and_name(path)[0])}
