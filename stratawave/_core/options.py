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
#: Other fsspec file systems can be made to run commands.
_PROTOCOLS = ("s3", "s3a", "gs", "gcs", "az", "abfs", "abfss", "http", "https", "file", "memory")


def file_and_name(path: FilePath) -> tuple[str, str | None]:
    """Take `FILE#NAME` apart, which picks one horizon of several, unless a file is called that."""
    file, mark, name = os.fspath(path).rpartition("#")
    is_named = mark and not os.path.exists(path) and ("://" in file or os.path.isfile(file))
    return (file, name) if is_named else (os.fspath(path), None)


def check_url(url: str) -> None:
    """Refuse a URL that a recipe may not hold."""
    check_choice("kind of URL", url.split("://")[0], _PROTOCOLS)
    if "::" in url:
        raise ParameterError("Chained URLs are not read from recipes. Give a plain one.")


def _check_exists(what: str, path: str) -> None:
    if "://" in os.fspath(path):
        check_url(path)  # Its credentials may come with the input, so it is asked for when read.
    elif not os.path.exists(file_and_name(path)[0]):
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
    """The URLs, and the absolute paths of existing files, among the side files of `function`."""
    is_ours = str(getattr(function, "__module__", "")).startswith("stratawave.")
    paths = {}
    for name in _declared_files(function) if is_ours else _USUAL_FILES.split():
        if isinstance(given := options.get(name), str | os.PathLike):
            path = os.path.abspath(os.path.join(folder, os.path.expanduser(given)))
            if "://" in os.fspath(given):
                paths[name] = os.fspath(given)
            elif os.path.exists(file_and_name(path)[0]):
                paths[name] = path
    return paths
