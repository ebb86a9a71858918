"""Telling a store from a file, even where nothing can be listed."""

import zipfile

from stratawave.errors import InputError, option
from stratawave.io._location import Location
from stratawave.io._store import _format


def is_store(location: Location) -> bool:
    """Whether `location` is to be opened as a store. One that cannot be opened yet is refused."""
    if location.suffix in (".zarr", ".mdio"):
        ask_about_store(location)
    else:
        location.ask_ahead(location.info, location.read_head)
    if location.is_file():
        if location.is_local:
            _refuse_zipped(location)
        return False
    ask_about_store(location)
    if _format.is_zarr(location) or _format.is_unfinished(location):
        return True
    if ((location + _format.PARTIAL) / _format.UNFINISHED).is_file():
        raise refuse_unfinished(location)
    return location.is_folder()


def ask_about_store(location: Location) -> None:
    """Ask in one round for what opening a store begins with."""
    read = (_format.ROOT, _format.CHECKSUMS, _format.ATTRIBUTES_2)
    location.ask_ahead(
        location.info,
        (location / _format.ROOT).info,
        *((location / key).read_bytes for key in read),
    )


def refuse_unfinished(location: Location) -> InputError:
    """The error for a store whose job has not been completed."""
    return InputError(
        f"{location} is unfinished: the job that writes it is still running, or was stopped. Run "
        f"the same job again with {option(resume=True)} to compute only what is missing."
    )


def _refuse_zipped(location: Location) -> None:
    with open(location.url, "rb") as file:
        if file.read(2) != b"PK" or not zipfile.is_zipfile(file):
            return
        names = zipfile.ZipFile(file).namelist()
    if any(name.rpartition("/")[2] in _format.ZARR_ROOTS for name in names):
        raise InputError(f"{location} is a zipped Zarr store. Unzip it, and open the folder.")
