"""Bytes to text, whichever editor or spreadsheet saved them."""

import codecs
import re

from stratawave.errors import InputError, ParameterError, option, printable, warn

# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_HEAD = 8192
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")


def looks_like_text(head: bytes) -> bool:
    """Whether the first bytes of a file are text, in any encoding that `decode_text` reads."""
    text = head[:_HEAD].decode(_unicode_form(head) or "latin-1", errors="replace")
    text = text.rstrip("\0") if len(head) < _HEAD else text
    # An EBCDIC header has few control characters too, but hardly any ASCII spaces or digits.
    strays = len(_CONTROL.findall(text))
    return strays <= min(2, len(text) // 100) and bool(re.search(r"[0-9 \t\r\n]", text))


def decode_text(raw: bytes, name: str, encoding: str | None = None) -> str:
    """The text of a file, without byte-order mark and with `\\n` line ends.

    Warns where a code page had to be guessed for anything but a `#` comment.
    """
    text, code_page = decode(raw, name, encoding)
    if code_page and (doubtful := re.search(r"^[^#\n]*[^\x00-\x7f].*", text, re.MULTILINE)):
        line = text.count("\n", 0, doubtful.start()) + 1
        warn(
            f"{name} is not UTF-8, so it was read as {code_page}. If line {line} should not read "
            f"{quote(doubtful[0])}, save the file as UTF-8."
        )
    return text


def decode(raw: bytes, name: str, encoding: str | None) -> tuple[str, str | None]:
    """The text of a file, and its code page if that had to be guessed."""
    if encoding is None and raw and not looks_like_text(raw[:_HEAD]):
        raise InputError(f"{name} holds binary data, not text. Save or export it as text (CSV).")
    stated = encoding or _unicode_form(raw)
    guessed = None
    try:
        text = raw.decode(stated or "utf-8")
    except LookupError:
        raise ParameterError(
            f"Unknown encoding {encoding!r}. Name one such as {option(encoding='cp1252')}."
        ) from None
    except UnicodeError as error:
        if stated:
            raise InputError(
                f"{name} is not valid {stated} ({error}). It may be cut short or in another "
                "encoding: save it again as UTF-8."
            ) from None
        guessed = _code_page(raw)
        text = raw.decode(guessed, errors="replace")
    # Joined files keep a mark in the middle, and DOS ends a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a\0")
    return text.replace("\r\n", "\n").replace("\r", "\n"), guessed


def quote(text: object) -> str:
    """Text from a file, made short and safe for a message."""
    shown = printable(str(text)).strip()
    return f"'{shown[:60]}{'...' * (len(shown) > 60)}'"


def _unicode_form(raw: bytes) -> str | None:
    """The encoding that a byte-order mark, or a zero in every other byte, gives away."""
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    even, odd = raw[0:_HEAD:2], raw[1:_HEAD:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > 0.6 * len(high) and low.count(0) < 0.05 * len(low):
            return encoding
    return None


def _code_page(raw: bytes) -> str:
    # Western text has its accents one or two at a time, too few for statistics to work on.
    if not re.search(rb"[\x80-\xff]{3}", raw):
        return "cp1252"
    import charset_normalizer

    worded = [line for line in raw[: 2**20].splitlines() if not line.isascii()]
    best = charset_normalizer.from_bytes(b"\n".join(worded[:200])).best()
    # Only a code page that keeps ASCII is safe: then a wrong guess cannot change a number.
    sample = "0123456789 ,;.-+\t\n"
    keeps_ascii = best and sample.encode().decode(best.encoding, errors="replace") == sample
    return best.encoding if best and keeps_ascii else "cp1252"
