"""What fsspec does for an object store, without its extra requests and its patterns."""

import glob
import os
from collections.abc import Mapping
from functools import partial
from typing import Any

import fsspec

from stratawave.io import _http, _requests

#: So many parts of one file are uploaded to S3 at once.
_PARTS_AT_ONCE = 10
_LARGEST_SINGLE_UPLOAD = 8 * 2**20


def settings(scheme: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """The user's storage options, with ours beneath them."""
    # A cached listing would hide what other processes have written.
    ours: dict[str, Any] = {"use_listings_cache": False}
    if scheme in ("http", "https"):
        return {**ours, "get_client": _http.open_session, **options}
    if scheme not in ("s3", "s3a"):
        return {**ours, **options}
    given = {**fsspec.config.conf.get(scheme, {}), **options}
    client = {"max_pool_connections": _requests.MOST_AT_ONCE, **(given.get("config_kwargs") or {})}
    # With any more, s3fs asks for the size of each object before it reads it.
    return {**ours, "max_concurrency": 1, **given, "config_kwargs": client}


def info(fs: Any, path: str) -> dict[str, Any]:
    """What `fs.info` says of a file. For a folder, it may raise FileNotFoundError."""
    if "s3" not in fs.protocol:
        found = fs.info(path)
        return found | ({"mtime": found["Last-Modified"]} if "Last-Modified" in found else {})
    bucket, key, version = fs.split_path(path)
    if not key or version:
        return fs.info(path)
    head = fs.call_s3("head_object", fs.kwargs, Bucket=bucket, Key=key, **fs.req_kw)
    return {"type": "file", "size": head["ContentLength"], **head}


def is_folder(fs: Any, path: str) -> bool:
    """Whether anything lies below `path`."""
    if "s3" not in fs.protocol or "/" not in path:
        return bool(fs.isdir(path))
    bucket, key, _ = fs.split_path(path)
    asked = {"Bucket": bucket, "Prefix": f"{key}/", "MaxKeys": 1, **fs.req_kw}
    return bool(fs.call_s3("list_objects_v2", fs.kwargs, **asked).get("Contents"))


def read(fs: Any, path: str, start: int | None = None, end: int | None = None) -> bytes:
    """An object, or a part of it."""
    return fs.cat_file(path, start=start, end=end)


def read_tail(fs: Any, path: str, length: int) -> bytes:
    """Up to `length` bytes from the end of an object."""
    if "http" in fs.protocol or "s3" in fs.protocol:
        return fs.cat_file(path, start=-length)[-length:]
    size = fs.size(path)
    return fs.cat_file(path, start=size - length, end=size) if size >= length else b""


def write(fs: Any, path: str, content: bytes) -> None:
    """Store an object."""
    # gcsfs sends a small object as one part of a message, followed by a bare line feed. A server
    # can take a last byte of 13 for part of that line ending, and drop it.
    at_risk = "gs" in fs.protocol and content.endswith(b"\r")
    fs.pipe_file(path, content, **({"chunksize": len(content)} if at_risk else {}))


def remove(fs: Any, path: str) -> None:
    """Delete `path` and all that lies below it."""
    if not glob.has_magic(path):
        fs.rm(path, recursive=True)
    else:
        _requests.together(*(partial(fs.rm_file, each) for each in fs.find(path)))


def upload(fs: Any, file: str, path: str) -> None:
    """Copy a local file to `path`."""
    if "gs" in fs.protocol and os.path.getsize(file) < _LARGEST_SINGLE_UPLOAD:
        with open(file, "rb") as small:
            write(fs, path, small.read())  # It guards the last byte.
    elif "s3" in fs.protocol:
        fs.put_file(file, path, max_concurrency=_PARTS_AT_ONCE)
    else:
        fs.put_file(file, path)
