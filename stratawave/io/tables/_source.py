"""A table's text, fetched and made plain enough to be cut into lines and cells."""

import re

from stratawave.errors import InputError, ParameterError
from stratawave.io import _answers
from stratawave.io._location import Location
from stratawave.io.tables._angles import spell_angles
from stratawave.io.tables._text import decode
from stratawave.io.tables._workbook import is_workbook, sheet_text

MAX_BYTES = 2 * 2**30

_LOOKALIKES = {"\u2212": "-", "\u2013": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " "}
_LOOKALIKES |= {"\u200b": "", "\u3000": " ", "\u2028": "\n", "\x85": "\n"}
# The full-width punctuation and digits of East Asian keyboards.
_LOOKALIKES |= {chr(0xFEE0 + ord(plain)): plain for plain in "+,-.0123456789;"}
#: A quoted cell of several lines. Its line ends become `\v`, so that a row is one line.
_BROKEN_CELL = re.compile(
    r'(?<![^,;\t\n])"(?![,;\t])(?:[^"\n]|""){0,300}\n(?:[^"]|""){0,300}"(?![^,;\t\n])'
)
#: Petrel's Charisma export labels the two numbers in every row.
_CHARISMA = re.compile(r"^ *INLINE *[-:] *(-?\d+) +XLINE *[-:]", re.MULTILINE)
#: UBC-GIF's observations: their count, then rows of x, y, height, anomaly and perhaps error.
_UBC = re.compile(
    r"(?:\s*!.*\n)*\s*(\d+)[ \t]*(?:!.*)?\n(?=(?:\s*!.*\n)*\s*((?:[-+.\deE]++[ \t]*+){4,5})[!\n])"
)
_UBC_HEADINGS = ("x(m)", "y(m)", "elevation(m)", "gravity(mGal)", "error(mGal)")


def read_text(
    path: str | Location, encoding: str | None, sheet: str | None, notes: list[str]
) -> str:
    """The text of a file, or of one sheet of a workbook."""
    raw, name = read_bytes(path), str(path)
    if is_workbook(raw):
        return sheet_text(raw, name, sheet, notes)
    if sheet is not None:
        raise ParameterError(f"{name} is not a workbook, so it has no sheets. Leave the sheet out.")
    text, code_page = decode(raw, name, encoding)
    if code_page:
        notes.append(f"The text is not UTF-8, and was read as {code_page}.")
    return text


def head_ubc(text: str, name: str) -> str:
    """Put headings in place of the count that a UBC-GIF file of gravity begins with."""
    if (start := _UBC.match(text, 0, 2**14)) is None:
        return text
    rows = text[start.end() :]
    if (count := len(re.findall(r"^[ \t]*[^\s!]", rows, re.MULTILINE))) != int(start[1]):
        raise InputError(
            f"{name} begins like a UBC-GIF file of {start[1]} stations, but has {count}. If it is "
            "complete, correct that count; otherwise copy it again."
        )
    comments = "\n" * (start[0].count("\n") - 1)
    return f"{comments}{' '.join(_UBC_HEADINGS[: len(start[2].split())])}\n{rows}"


def tidy(text: str) -> tuple[str, bool]:
    """Undo typography, angles' marks and row labels; also say whether the rows were Charisma's."""
    if not text.isascii():
        for character, plain in _LOOKALIKES.items():
            text = text.replace(character, plain)
    text = spell_angles(text)
    if '"' in text:
        text = _BROKEN_CELL.sub(lambda cell: cell[0].replace("\n", "\v"), text)
    labelled = bool(_CHARISMA.search(text, 0, 2**16))
    return _CHARISMA.sub(r"\1 ", text) if labelled else text, labelled


def read_bytes(path: str | Location) -> bytes:
    """The content of a text file, by path or URL, within the size limit."""
    file = Location.of(path)
    with file.failing_as(InputError, "read"):
        try:
            size = file.info()["size"] or 0
        except FileNotFoundError as error:
            if not _answers.means_absent(error, file.is_local):
                raise
            raise InputError(f"There is no file {path}. Check the path.") from None
        if size > MAX_BYTES:
            raise InputError(
                f"{path} is {size / 2**30:.1f} GiB, and a table may be at most "
                f"{MAX_BYTES // 2**30} GiB. Export fewer rows, or a grid in a binary format."
            )
        return bytes(file.read_bytes())
