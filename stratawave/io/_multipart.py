"""Objects that many processes upload in numbered parts, and that appear whole or not at all."""

import contextlib
import uuid
from dataclasses import dataclass
from typing import Any

from stratawave.io._location import Location

#: The limits of S3. The last part may be smaller.
LEAST_PART_BYTES, MOST_PARTS = 5 * 2**20, 10_000
_MOST_COMPOSED = 32


def takes_parts(target: Location) -> bool:
    """Whether the client of this store can join parts."""
    return _is_on(target, "s3") or _is_on(target, "gs")


def begin(target: Location, folder: Location) -> "Upload":
    """Begin an upload that keeps its records in `folder`, and abort any earlier one there."""
    abort(target, folder)
    # A task of an earlier attempt may still be running, and must not add to this one.
    own = folder / uuid.uuid4().hex
    if not _is_on(target, "s3"):
        return _Composed(target, own)
    identity = _call_s3(target, "create_multipart_upload")["UploadId"]
    try:
        (folder / "id").write_bytes(identity.encode())
    except BaseException:
        _abort_s3(target, identity)
        raise
    return _S3Upload(target, own, identity)


def abort(target: Location, folder: Location) -> None:
    """Drop the parts of the upload that is recorded in `folder`, even if its process was killed."""
    if identity := (folder / "id").read_if_there():
        _abort_s3(target, identity.decode())
    folder.remove()


@dataclass(frozen=True)
class _S3Upload:
    target: Location
    #: Holds each part's tag. To ask S3 for the tags would need a further permission.
    receipts: Location
    identity: str

    def put(self, number: int, content: bytes | bytearray) -> None:
        """Upload one part, counted from 0. Doing so twice does no harm."""
        answer = _call_s3(
            self.target, "upload_part", UploadId=self.identity, PartNumber=number + 1, Body=content
        )
        (self.receipts / str(number)).write_bytes(answer["ETag"].encode())

    def complete(self, count: int) -> None:
        """Replace the target by parts 0 to `count - 1`, in one step."""
        paths = [f"{self.receipts.path}/{number}" for number in range(count)]
        tags = self.receipts.fs.cat(paths)
        parts = [
            {"PartNumber": number, "ETag": tags[path].decode()}
            for number, path in enumerate(paths, 1)
        ]
        arguments = {"UploadId": self.identity, "MultipartUpload": {"Parts": parts}}
        _call_s3(self.target, "complete_multipart_upload", **arguments)


@dataclass(frozen=True)
class _Composed:
    """Google's store has no parts, but joins objects, a few at a time."""

    target: Location
    folder: Location

    def put(self, number: int, content: bytes | bytearray) -> None:
        (self.folder / str(number)).write_bytes(bytes(content))

    def complete(self, count: int) -> None:
        fs = self.target.fs
        paths = [f"{self.folder.path}/{number}" for number in range(count)]
        while len(paths) > _MOST_COMPOSED:
            starts = range(0, len(paths), _MOST_COMPOSED)
            groups = [paths[at : at + _MOST_COMPOSED] for at in starts]
            paths = [f"{group[0]}-joined" for group in groups]
            for path, group in zip(paths, groups, strict=True):
                fs.merge(path, group)
        fs.merge(self.target.path, paths)


#: An upload that has begun. It travels to the workers.
Upload = _S3Upload | _Composed


def _is_on(target: Location, protocol: str) -> bool:
    names = target.fs.protocol
    return protocol in ([names] if isinstance(names, str) else names)


def _call_s3(target: Location, action: str, **arguments: Any) -> Any:
    bucket, key, _ = target.fs.split_path(target.path)
    return target.fs.call_s3(action, Bucket=bucket, Key=key, **arguments)


def _abort_s3(target: Location, identity: str) -> None:
    # It may be gone already. If we may not abort it, that must not bar the target for ever.
    with contextlib.suppress(FileNotFoundError, PermissionError):
        _call_s3(target, "abort_multipart_upload", UploadId=identity)
