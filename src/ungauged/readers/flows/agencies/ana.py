"""The HidroWeb files of Brazil's water agency, ANA: a row a month, a column a day."""

import re
from pathlib import Path

import pandas as pd

from ungauged.readers.flows.agencies.blocks import (
    Block,
    damaged,
    date_parts,
    days_of_months,
    header_pattern,
    read_blocks,
)
from ungauged.readers.flows.agencies.station import NoFloodsError, StationReader
from ungauged.readers.flows.records import Records

_HEADER = header_pattern(("EstacaoCodigo", r"\w+"))
_DAYS = [f"vazao{day:02}" for day in range(1, 32)]
_YEAR_LAST = re.compile(r"^(?:(\d\d?)/)?(\d\d?)/(\d{4})(?: .*)?$")


def recognises(head: list[str]) -> bool:
    return any(_HEADER.search(line) and "nivelconsistencia" in line.lower() for line in head)


def read(path: Path, lines: list[str], date_order: str | None) -> list[Records]:
    blocks = read_blocks(path, lines, _HEADER, date_order)
    if not any(block.has(*_DAYS) for block in blocks):
        raise NoFloodsError(path, "no daily flows", "the station's vazoes file")
    return [_station(*pair) for block in blocks for pair in block.by_station("estacaocodigo")]


def _station(station: str, rows: Block) -> Records:
    cells = pd.concat([rows.needed(day) for day in _DAYS], axis=1)
    months = _months(rows)
    chosen = _best_rows(rows, months, (cells != "").any(axis=1))
    statuses = pd.concat([rows.column(f"{day}status") for day in _DAYS], axis=1)
    days = days_of_months(months.loc[chosen], cells.loc[chosen])
    codes = days_of_months(months.loc[chosen], statuses.loc[chosen])["text"]
    reader = StationReader(rows.path, station, "daily")
    # Whatever the separator has become, a comma in ANA's numbers marks decimals.
    flows = reader.flows(days["text"], separator=";")
    reader.note_doubtful_maxima(days["date"], flows, codes, {"3": "doubtful (status 3)"})
    return reader.series(days["date"], flows)


def _months(rows: Block) -> pd.DataFrame:
    texts = _year_first(rows.needed("data", "datahora"))
    months = date_parts(rows.path, texts)[["year", "month"]]
    if (unknown := months["month"] == 0).any():
        raise damaged(rows.path, unknown.idxmax(), "its date has no month")
    return months


def _year_first(texts: pd.Series) -> pd.Series:
    """Rows are dated the first of the month, which shows if a spreadsheet put the month first."""
    dates = filter(None, map(_YEAR_LAST.fullmatch, texts))
    month_first = all(date[1] and int(date[2]) == 1 for date in dates)
    return texts.str.replace(_YEAR_LAST, r"\3-\1" if month_first else r"\3-\2", regex=True)


def _best_rows(rows: Block, months: pd.DataFrame, filled: pd.Series) -> pd.Index:
    """For each month: rows with flows over blank ones, checked over raw, means over readings."""
    checked, means = rows.column("nivelconsistencia") == "2", rows.column("mediadiaria") != "0"
    rank = 4 * filled + 2 * checked + means
    return rank.index[rank == rank.groupby([months["year"], months["month"]]).transform("max")]
