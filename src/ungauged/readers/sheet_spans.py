"""How many cells lie between A1 and a sheet's last value. Reading the sheet makes them all."""

import re
from dataclasses import dataclass
from typing import IO
from xml.parsers import expat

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
