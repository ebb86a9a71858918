"""The names and marks that make a folder a Stratawave store."""

from typing import Any

from stratawave.io._location import Location

VERSION = 2
VERSION_ATTRIBUTE = "stratawave_format"
COMPLETE_ATTRIBUTE = "stratawave_complete"
JOB_ATTRIBUTE = "stratawave_job"
#: JSON: the true names of the arrays that are stored under others.
NAMES_ATTRIBUTE = "stratawave_names"
#: On a variable: the most by which rounding has changed any of its values.
ERROR_ATTRIBUTE = "stratawave_max_error"

#: Written last. Without it no Zarr reader takes a half-written store for a whole one.
ROOT = "zarr.json"
ZARR_ROOTS = (ROOT, ".zgroup", ".zarray")
#: Zarr 2 keeps attributes, and the list of a group's arrays, in files of their own.
ATTRIBUTES_2, LISTING_2 = ".zattrs", ".zmetadata"
#: Lists the metadata files. No shard or brick of the arrays that it names was left out. It is an
#: empty group, because zarr warns of any other object among the arrays.
CHECKSUMS_GROUP = "stratawave-checksums"
CHECKSUMS = f"{CHECKSUMS_GROUP}/{ROOT}"
#: In format 1, lies in an array's folder to say that no chunk was left out.
EVERY_CHUNK = "stratawave-every-chunk"
#: Written first, and says which job the folder belongs to.
UNFINISHED = "stratawave-unfinished.json"
#: Appended to a target's name while its replacement is written, and while it is retired.
PARTIAL, RETIRED = ".stratawave-partial", ".stratawave-retired"


def is_zarr(folder: Location) -> bool:
    """Whether `folder` is a Zarr group or array, ours or not."""
    return any((folder / name).is_file() for name in ZARR_ROOTS)


def is_unfinished(folder: Location) -> bool:
    """Whether `folder` holds a job that has not been completed."""
    return (folder / UNFINISHED).is_file() and not (folder / ROOT).is_file()


def without_marks(attrs: dict[Any, Any]) -> dict[Any, Any]:
    """The attributes, less those that describe a store rather than its data."""
    marks = (VERSION_ATTRIBUTE, COMPLETE_ATTRIBUTE, JOB_ATTRIBUTE, NAMES_ATTRIBUTE)
    return {name: value for name, value in attrs.items() if name not in marks}


def arrays_in(root: dict[str, Any]) -> dict[str, Any]:
    """The metadata of each array of a group, if the group's own metadata is consolidated."""
    nodes = (root.get("consolidated_metadata") or {}).get("metadata", {})
    return {name: node for name, node in nodes.items() if "shape" in node and "/" not in name}
