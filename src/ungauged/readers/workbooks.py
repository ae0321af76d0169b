"""The sheets of Excel and OpenDocument workbooks, as rows of cells."""

import io
import zipfile
import zlib
from typing import Any

from ungauged.errors import InputError
from ungauged.readers.archives import check_members
from ungauged.readers.decoding import plain_text
from ungauged.readers.sheet_spans import spanned_cells
from ungauged.storage import limits

_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError)


def is_workbook(content: bytes) -> bool:
    """Whether the bytes begin as a workbook's do."""
    return content.startswith(_SIGNATURES)


def read_sheets(content: bytes, label: str) -> dict[str, list[list[Any]]]:
    """The rows of each visible sheet. A formula gives the value that it had when saved."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        if content.startswith(_SIGNATURES[0]):
            _check_size(content, label)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        return {
            sheet.name: _rows(book.get_sheet_by_name(sheet.name))
            for sheet in book.sheets_metadata
            if sheet.visible == SheetVisibleEnum.Visible and sheet.typ == SheetTypeEnum.WorkSheet
        }
    except InputError:
        raise
    except (CalamineError, OSError, ValueError, *_ZIP_ERRORS) as error:
        raise InputError(
            f"{label} is an archive, or a spreadsheet that is damaged or locked. "
            "Unpack it, or save the table again as .xlsx or CSV."
        ) from error


def _check_size(content: bytes, label: str) -> None:
    """Each member is read to its end, which fails if it is longer than it claims."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = archive.infolist()
        limits.WORKBOOK.check(sum(member.file_size for member in members), label)
        check_members(members, len(content), label)
        cells = 0
        for member in members:
            with archive.open(member) as stream:
                cells += spanned_cells(member.filename, stream)
        limits.WORKBOOK_CELLS.check(cells, label)


def _rows(sheet: Any) -> list[list[Any]]:
    """A cell merged down a column, as a station's id often is, fills each of its rows."""
    rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        for row in rows[top + 1 : bottom + 1]:
            row[left : left + 1] = rows[top][left : left + 1]
    return [[plain_text(cell) if isinstance(cell, str) else cell for cell in row] for row in rows]
