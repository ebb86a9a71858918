"""Recognising formats that are not read, so that a refusal can name them."""

import re
import struct
from typing import NoReturn

from stratawave.errors import InputError

_UNPACK = "Unpack it first."
#: What each format is called, and the way from it to a file that can be read.
_FORMATS = {
    "seg2": ("SEG-2", "Export it as SEG-Y from the recording software, or convert it with ObsPy."),
    "segd": ("SEG-D", "Convert it to SEG-Y or SU, for example with segdread in Seismic Unix."),
    "sgz": ("SGZ (seismic-zfp)", "Convert it with `seismic-zfp sgz2sgy`."),
    "bz2": ("bzip2", _UNPACK),
    "xz": ("xz", _UNPACK),
    "zst": ("Zstandard", _UNPACK),
    "tar": ("tar", _UNPACK),
    "zip": ("zip", _UNPACK),
}
_SIGNATURES = {
    "segd": rb"....SD\d\.\d",
    "bz2": rb"BZh\d1AY&SY",
    "xz": rb"\xfd7zXZ\0",
    "zst": rb"\x28\xb5\x2f\xfd",
    "tar": rb".{257}ustar",
    "zip": rb"PK\x03\x04",
}
_SUFFIXES = {"sg2": "seg2", "sgd": "segd"}
#: In binary-coded decimal: file number, format code, constants, then year, day, hour and minute.
_SEG_D = re.compile(
    r"(\d{4}|ffff)([089]0(15|22|24|36|38|42|44|48|58|80)).{12}\d\d.(?!000)[0-3]\d\d[0-2]\d[0-5]\d"
)
#: An SGZ file opens with two blocks of this size, and the second holds the SEG-Y file headers.
_SGZ_BLOCK = 4096
HEAD_BYTES = 2 * _SGZ_BLOCK


def refuse_by_content(name: str, head: bytes) -> None:
    """Refuse a file whose first bytes are those of another format."""
    for kind, signature in _SIGNATURES.items():
        if re.match(signature, head, re.DOTALL):
            _refuse(name, kind)
    tests = {"seg2": _is_seg2(head), "segd": _SEG_D.match(head[:16].hex()), "sgz": _is_sgz(head)}
    for kind, found in tests.items():
        if found:
            _refuse(name, kind)


def refuse_by_suffix(name: str) -> None:
    """Refuse a file that could not be read, if its name says what it is."""
    suffix = name.rpartition(".")[2].lower()
    if (kind := _SUFFIXES.get(suffix, suffix)) in _FORMATS:
        _refuse(name, kind)


def _refuse(name: str, kind: str) -> NoReturn:
    title, remedy = _FORMATS[kind]
    raise InputError(
        f"{name} is a {title} file, which Stratawave does not read. {remedy}"
    ) from None


def _is_seg2(head: bytes) -> bool:
    order = {b"U:": "<", b":U": ">"}.get(head[:2])
    if not order or len(head) < 32:
        return False
    revision, pointer_bytes, traces = struct.unpack_from(order + "3H", head, 2)
    return revision <= 2 and 0 < 4 * traces <= pointer_bytes


def _is_sgz(head: bytes) -> bool:
    first_card = head[_SGZ_BLOCK : _SGZ_BLOCK + 2]
    cards = [
        card.encode(encoding) for card in ("C ", "C0", "C1") for encoding in ("ascii", "cp037")
    ]
    return head[:4] == b"\x02\0\0\0" and first_card in cards
