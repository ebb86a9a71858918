"""The 3200-byte text blocks."""

import textwrap

import numpy as np

from stratawave.errors import printable
from stratawave.io.segy._fields import TEXT_BYTES

_EBCDIC = "cp037"
_CARD = 80
#: SEG-Y has no word for time or depth that other software would leave alone.
DOMAIN_MARK = "Stratawave domain: "


def _legible(text: str) -> int:
    return sum(char.isascii() and (char.isalnum() or char == " ") for char in text)


def _encoding(block: bytes) -> str:
    return max(("latin-1", _EBCDIC), key=lambda name: _legible(block.decode(name)))


def decode(block: bytes) -> str:
    """The block's lines, from EBCDIC or from ASCII and its extensions, safe to print."""
    encoding = _encoding(block)
    text = block.decode(encoding)
    # Some writers end their lines instead of padding them to the width of a card.
    cards = [text[at : at + _CARD] for at in range(0, len(text), _CARD)]
    lines = text.split("\n") if text.count("\n") > 3 else cards
    if encoding != _EBCDIC:
        lines = [_from_ascii_extension(line.encode(encoding)) for line in lines]
    return "\n".join(printable(line.replace("\n", " ")).rstrip() for line in lines).rstrip()


def _from_ascii_extension(line: bytes) -> str:
    try:
        return line.decode()
    except UnicodeDecodeError:
        return line.decode("cp1252", "replace")


def is_text(block: bytes) -> bool:
    """Whether bytes are text. A trace header, with its small integers, never is."""
    values = np.frombuffer(block.rstrip(b"\0"), np.uint8)
    line_ends = (0x09, 0x0A, 0x0D, 0x15, 0x25)
    control = (values < 0x20) & ~np.isin(values, line_ends)
    return values.size >= 4 and bool(control.mean() < 0.01)


def ends_text(block: bytes) -> bool:
    """Whether the block holds the stanza that closes a run of unknown length."""
    return "((seg:endtext))" in "".join(decode(block).lower().split())


def compose(paragraphs: list[str]) -> bytes:
    """Forty numbered cards in EBCDIC."""
    lines = [line for text in paragraphs for line in textwrap.wrap(text, _CARD - 4)][:38]
    lines += [""] * (38 - len(lines)) + ["SEG Y REV1", "END TEXTUAL HEADER"]
    cards = "".join(f"C{number:2} {line}".ljust(_CARD) for number, line in enumerate(lines, 1))
    return cards.encode(_EBCDIC, "replace")[:TEXT_BYTES]


def mark_domain(block: bytes, dim: str) -> bytes:
    """Write the domain over any earlier mark, or else on the emptiest card."""
    encoding = _encoding(block)
    cards = [block[at : at + _CARD].decode(encoding) for at in range(0, TEXT_BYTES, _CARD)]
    number = min(
        range(len(cards)),
        key=lambda at: (DOMAIN_MARK not in cards[at], len(cards[at][4:].strip(" \0"))),
    )
    cards[number] = f"C{number + 1:2} {DOMAIN_MARK}{dim}".ljust(_CARD)
    return "".join(cards).encode(encoding)
