"""One sheet of an Excel or OpenDocument workbook, as the text of a table."""

import csv
import io
from typing import Any

from stratawave.errors import InputError, ParameterError, printable, suggest


def is_workbook(raw: bytes) -> bool:
    """Whether a file is packed as workbooks are. Other archives are too."""
    return raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def sheet_text(raw: bytes, name: str, sheet: str | None, notes: list[str]) -> str:
    """The sheet of that name or number, by default the one with the most numbers, as CSV."""
    import python_calamine

    try:
        book = python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(raw))
        titles = book.sheet_names if sheet is None else [_named(book.sheet_names, sheet, name)]
        sheets = {title: book.get_sheet_by_name(title).to_python(False) for title in titles}
    except python_calamine.CalamineError as error:
        raise InputError(
            f"{name} is an archive, or a workbook that is damaged or locked "
            f"({printable(str(error))[:100]}). Unpack it, or export the sheet as CSV."
        ) from None
    title = max(sheets, key=lambda title: _count_numbers(sheets[title]))
    if sum(bool(_count_numbers(rows)) for rows in sheets.values()) > 1:
        notes.append(
            f"The sheet {printable(title)!r} has the most numbers, and was read (--sheet)."
        )
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_spelt, row) for row in sheets[title])
    return text.getvalue()


def _named(titles: list[str], sheet: str, name: str) -> str:
    numbered = {str(number): title for number, title in enumerate(titles, 1)}
    if (title := sheet if sheet in titles else numbered.get(str(sheet))) is None:
        raise ParameterError(f"{name} has no sheet {sheet!r}. {suggest(sheet, titles)}")
    return title


def _count_numbers(rows: list[list[Any]]) -> int:
    return sum(type(cell) in (int, float) for row in rows for cell in row)


def _spelt(cell: Any) -> str:
    if isinstance(cell, float):
        # With an exponent, 1.234 cannot be taken for a number with a thousands separator.
        return str(int(cell)) if cell.is_integer() else f"{cell:.16e}"
    return " ".join(str(cell).split())
