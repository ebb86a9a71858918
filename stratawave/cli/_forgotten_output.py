"""A shell turns `convert *.sgy` into a list of names, and the last would be taken as the output."""

import os
import re
from collections.abc import Sequence

from stratawave.errors import OutputError, ParameterError


def check_output_is_named(sources: Sequence[str], target: str) -> None:
    """Refuse an existing output that looks like one more of several inputs."""
    if len(sources) < 2:
        return
    from stratawave import io

    output = io.Location.of(target)
    if not _is_like(str(output), [str(place) for place in io.locate(sources)]):
        return
    with output.failing_as(OutputError, "write"):
        if output.is_file():
            raise ParameterError(
                f"The last name is the output, but {output.name} exists and looks like one more "
                "input, so it is not replaced. Add the name of the output at the end. If you do "
                f"mean to replace {output.name}, delete it first."
            )


def _is_like(name: str, others: Sequence[str]) -> bool:
    """Whether one pattern could have matched `name` along with the `others`."""
    if _kind(name) not in map(_kind, others):
        return False
    folders = set(map(os.path.dirname, others))
    return (
        len(folders) > 1
        or os.path.dirname(name) in folders
        or _without_numbers(name) in map(_without_numbers, others)
    )


def _kind(name: str) -> str:
    suffix = os.path.splitext(name.lower().removesuffix(".gz"))[1]
    return ".sgy" if suffix in (".segy", ".seg") else suffix


def _without_numbers(name: str) -> str:
    return re.sub(r"\d+", "", os.path.basename(name).lower())
