"""The sheets of Excel and OpenDocument workbooks, as rows of cells."""

import io
import re
import zipfile
import zlib
from dataclasses import dataclass
from typing import IO, Any
from xml.parsers import expat

from ungauged.errors import InputError
from ungauged.readers.files import check_members
from ungauged.readers.tables.encodings import plain_text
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


_FILLED_CELL = re.compile(rb"""[<:]c\s[^<>]{0,200}?\br=["']([A-Z]{1,7})(\d{1,10})["'][^<>/]*>""")


def spanned_cells(name: str, stream: IO[bytes]) -> int:
    """The cells in one member of an .xlsx or .ods file, which is read to its end."""
    if name != "content.xml":
        return _excel_span(stream)
    span, parser = _OpenDocumentSpan(), expat.ParserCreate()
    parser.StartElementHandler = span.start
    try:
        parser.ParseFile(stream)
    except expat.ExpatError as error:
        raise ValueError(str(error)) from error
    return span.cells


def _excel_span(stream: IO[bytes]) -> int:
    rows, columns, tail = 0, 0, b""
    while piece := stream.read(2**20):
        if cells := _FILLED_CELL.findall(tail + piece):
            letters, numbers = map(set, zip(*cells, strict=True))
            rows, columns = max(rows, *map(int, numbers)), max(columns, *map(_column, letters))
        tail = piece[-400:]
    return rows * columns


def _column(letters: bytes) -> int:
    return int(sum((code - ord("@")) * 26**at for at, code in enumerate(reversed(letters))))


@dataclass
class _OpenDocumentSpan:
    """Cells have no addresses here: they follow one another, and may be repeated."""

    in_earlier_sheets: int = 0
    row: int = 0
    column: int = 0
    rows: int = 0
    columns: int = 0

    @property
    def cells(self) -> int:
        return self.in_earlier_sheets + self.rows * self.columns

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "table:table":
            self.in_earlier_sheets, self.row, self.rows, self.columns = self.cells, 0, 0, 0
        elif tag == "table:table-row":
            self.row += int(attributes.get("table:number-rows-repeated", 1))
            self.column = 0
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            self.column += int(attributes.get("table:number-columns-repeated", 1))
            if any(key.startswith("office:") for key in attributes):
                self.rows, self.columns = self.row, max(self.columns, self.column)
