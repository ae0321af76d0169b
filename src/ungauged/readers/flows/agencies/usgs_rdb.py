"""The USGS's tab-delimited (RDB) files of annual peaks, daily flows and instantaneous flows."""

import re
from collections.abc import Iterator
from pathlib import Path

from ungauged.readers.flows.agencies.blocks import (
    Block,
    header_pattern,
    read_blocks,
)
from ungauged.readers.flows.agencies.station import (
    M3S_PER_CFS,
    FlowKind,
    NoFloodsError,
    StationReader,
    station_details,
)
from ungauged.readers.flows.agencies.usgs_peaks import coded_peaks
from ungauged.readers.flows.records import Records

_HEADER = header_pattern(("agency_cd", "site_no"))
_MEASUREMENT = re.compile(r"peak_va|dv_va|_\d{5}", re.IGNORECASE)
_SITE = re.compile(r"[A-Z][A-Z0-9]{2,4}\s+(\d{8,15})\s+(.+)")
# Parameter 00060 is discharge. Statistic 00003 is the day's mean, 00001 its maximum.
_FLOW_COLUMNS: tuple[tuple[str, FlowKind], ...] = (
    (r"(.*_)?00060_00003|dv_va", "daily"),
    (r"(.*_)?00060(_00000)?", "peak"),
    (r"(.*_)?00060_00001", "peak"),
)


def recognises(head: list[str]) -> bool:
    return any(_HEADER.search(line) and _MEASUREMENT.search(line) for line in head)


def read(path: Path, lines: list[str], date_order: str | None) -> list[Records]:
    blocks = read_blocks(path, lines, _HEADER, date_order)
    # Only the first block's comments list the sites.
    sites = (_SITE.fullmatch(comment) for block in blocks for comment in block.comments)
    names = {site[1]: site[2] for site in sites if site}
    stations = [station for block in blocks for station in _stations(block, names)]
    if not stations:
        raise NoFloodsError(path, "no discharge", "the USGS's peak file, or parameter 00060")
    return stations


def _stations(block: Block, names: dict[str, str]) -> Iterator[Records]:
    widths = block.column("site_no").str.fullmatch(r"\d+[sdnSDN]").astype(bool)
    for site, rows in block.where(~widths).by_station("site_no"):
        # A site's number has eight digits or more; a spreadsheet drops the leading zero.
        site = site.zfill(8) if site.isdigit() else site
        details = station_details(names.get(site, ""))
        if rows.has("peak_va"):
            reader = StationReader(block.path, site, "peak", details)
            dates = rows.date_parts("peak_dt")
            flows = reader.flows(rows.column("peak_va"), M3S_PER_CFS, rows.separator)
            yield coded_peaks(reader, dates, flows, rows.column("peak_cd"))
        else:
            yield from _series(rows, site, details)


def _series(rows: Block, site: str, details: dict[str, str | float]) -> Iterator[Records]:
    columns, kind = _flow_columns(rows)
    for column in columns:
        reader = StationReader(rows.path, site, kind, details)
        if len(columns) > 1:
            reader.id = f"{site}_{column.partition('_00060')[0]}"
            reader.notes.append(
                f"site {site} has {len(columns)} flow columns, each read as a station; "
                "delete the others to keep the site's own id"
            )
        days = rows.days("datetime", "date", "dv_dt")
        flows = reader.flows(rows.column(column), M3S_PER_CFS, rows.separator)
        codes = rows.column(f"{column}_cd")
        reader.note_doubtful_maxima(days, flows, codes, {r"P.*": "provisional"})
        signs = reader.signs_with(greater=codes.str.contains(">"), less=codes.str.contains("<"))
        yield reader.series(days, flows, signs)


def _flow_columns(rows: Block) -> tuple[list[str], FlowKind]:
    for pattern, kind in _FLOW_COLUMNS:
        named = [name for name in rows.cells.columns if re.fullmatch(pattern, name)]
        if columns := [name for name in named if (rows.cells[name] != "").any()]:
            return columns, kind
    return [], "unknown"
