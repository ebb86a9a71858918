"""Turning a list, a pattern or a folder into the files that it names."""

import os
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from stratawave.errors import InputError, ParameterError
from stratawave.io._location import Location
from stratawave.model import FilePath

#: One path or URL, or several that make one survey.
Sources: TypeAlias = FilePath | Sequence[FilePath]

_SEISMIC_NAME = re.compile(r"[^.].*\.(sgy|segy|seg|su)(\.gz)?", re.IGNORECASE)
_OTHER_NAME = re.compile(r".*\.(zarr|mdio|nc|tiff?|grd|csv|txt|xyz)", re.IGNORECASE)
_WILDCARD = re.compile(r"[*?[]")


def locate(sources: Sources, options: Mapping[str, Any] | None = None) -> tuple[Location, ...]:
    """The places that the user named. Nothing is looked up."""
    if not isinstance(sources, list | tuple):
        return (Location.of(sources, options),)  # type: ignore[arg-type]
    if not sources:
        raise ParameterError("The list of input files is empty. Name at least one.")
    return tuple(Location.of(source, options) for source in sources)


def spelled(places: Sequence[Location]) -> str | list[str]:
    """The places as a recipe or a history gives them."""
    return str(places[0]) if len(places) == 1 else list(map(str, places))


def title(places: Sequence[Location]) -> str:
    """A short name for the places, for messages."""
    return places[0].name + f" and {len(places) - 1:,} more" * (len(places) > 1)


def matches(places: Sequence[Location]) -> list[Location]:
    """The files and stores that the places name, with patterns and folders expanded."""
    files = []
    for place in (match for given in places for match in _matches(given)):
        # Thousands of files should not each cost a request to learn that they are not folders.
        is_file = _SEISMIC_NAME.fullmatch(place.name)
        is_file = is_file or (None if place.is_local else _OTHER_NAME.fullmatch(place.name))
        files += [place] if is_file else _seismic_files_in(place) or [place]
    return files


def files_of(places: Sequence[Location]) -> list[Location]:
    """What `matches` gives, for one survey, in which no file may come twice."""
    files = matches(places)
    ((commonest, count),) = Counter(files).most_common(1)
    if count > 1:
        raise ParameterError(f"{commonest} is named {count} times among the inputs. Name it once.")
    return files


def _matches(place: Location) -> list[Location]:
    # The query of a signed URL starts with a question mark.
    if place.is_web or not _WILDCARD.search(place.url):
        return [place]
    with place.failing_as(InputError, "list"):
        if place.is_file() or place.is_folder():
            return [place]
        found = place.fs.glob(place.path)
    # As in a shell, a wildcard does not match hidden files.
    found = [path for path in found if not os.path.basename(path).startswith(".")]
    if not found:
        raise InputError(f"No file matches {place}. Check the pattern.")
    return _beside(place, found)


def _seismic_files_in(place: Location) -> list[Location]:
    with place.failing_as(InputError, "list"):
        paths = place.fs.ls(place.path, detail=False) if place.is_folder() else []
    seismic = [path for path in paths if _SEISMIC_NAME.fullmatch(os.path.basename(path))]
    return _beside(place, seismic)


def _beside(place: Location, paths: list[str]) -> list[Location]:
    """Paths in the storage of `place`, in the order that people count: 2 comes before 10."""
    prefix = "" if place.is_local else place.url.split("://")[0] + "://"
    ordered = sorted(paths, key=lambda path: re.sub(r"\d+", lambda run: run[0].zfill(20), path))
    return [Location(path if "://" in path else prefix + path, place.options) for path in ordered]
