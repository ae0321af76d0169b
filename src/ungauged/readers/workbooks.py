"""The sheets of Excel and OpenDocument workbooks, as rows of cells."""

import io
from typing import Any

from ungauged.errors import InputError
from ungauged.readers.decoding import plain_text

_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def is_workbook(content: bytes) -> bool:
    """Whether the bytes begin as a workbook's do."""
    return content.startswith(_SIGNATURES)


def read_sheets(content: bytes, label: str) -> dict[str, list[list[Any]]]:
    """The rows of each visible sheet. A formula gives the value that it had when saved."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        return {
            sheet.name: _rows(book.get_sheet_by_name(sheet.name))
            for sheet in book.sheets_metadata
            if sheet.visible == SheetVisibleEnum.Visible and sheet.typ == SheetTypeEnum.WorkSheet
        }
    except (CalamineError, OSError, ValueError) as error:
        raise InputError(
            f"{label} is an archive, or a spreadsheet that is damaged or locked. "
            "Unpack it, or save the table again as .xlsx or CSV."
        ) from error


def _rows(sheet: Any) -> list[list[Any]]:
    """A cell merged down a column, as a station's id often is, fills each of its rows."""
    rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        for row in rows[top + 1 : bottom + 1]:
            row[left : left + 1] = rows[top][left : left + 1]
    return [[plain_text(cell) if isinstance(cell, str) else cell for cell in row] for row in rows]
