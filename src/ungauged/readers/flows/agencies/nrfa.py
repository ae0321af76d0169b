"""The UK National River Flow Archive's annual maxima (.am), and the station files beside them."""

import re
from collections import defaultdict
from pathlib import Path

import pandas as pd

from ungauged.errors import InputError
from ungauged.readers.flows.agencies.blocks import damaged, is_blank, whole_days
from ungauged.readers.flows.agencies.station import (
    StationReader,
    heading_number,
    river_at,
    station_details,
)
from ungauged.readers.flows.records import Records
from ungauged.readers.tables.dates import month_number
from ungauged.readers.tables.encodings import read_lines

_Sections = dict[str, dict[int, list[str]]]
"""Each section's rows of cells, by line number."""

_SECTION = re.compile(r'[\s"]*\[([\w ]+)\][\s",;]*')
_OPENINGS = ("STATION NUMBER", "FILE FORMAT", "AM DETAILS", "AM VALUES")
_XML_ROOT = re.compile(r"<FEH\w*Descriptors\b")
_GRIDS = {"gb": "EPSG:27700", "ireland": "EPSG:29903", "ni": "EPSG:29903"}
_BEFORE_NINE = re.compile(r"[T ](?!00:00)0[0-8]:\d\d")


def recognises(head: list[str]) -> bool:
    names = filter(None, map(_SECTION.fullmatch, head))
    return any(name[1].upper() in _OPENINGS for name in names) or any(map(_XML_ROOT.search, head))


def read(path: Path, lines: list[str], date_order: str | None) -> list[Records]:
    """Descriptors and peaks over a threshold give no station: they only go with a .am file."""
    stations = _stations(lines)
    if any("AM DETAILS" in sections and "AM VALUES" not in sections for sections in stations):
        raise InputError(f"{path} has no [AM Values] section. Download it again.")
    return [_maxima(path, sections, date_order) for sections in stations if "AM VALUES" in sections]


def _stations(lines: list[str]) -> list[_Sections]:
    stations: list[_Sections] = [defaultdict(dict)]
    rows: dict[int, list[str]] = {}
    for line, text in enumerate(lines, 1):
        if match := _SECTION.fullmatch(text):
            name = match[1].upper()
            if name == "STATION NUMBER" and name in stations[-1]:
                stations.append(defaultdict(dict))
            rows = stations[-1][name]
        elif not is_blank(text):
            separator = ";" if ";" in text else "," if "," in text else "\t"
            rows[line] = [cell.strip(' \t"') for cell in text.split(separator)]
    return stations


def _station_number(sections: _Sections) -> str:
    return next((row[0] for row in sections["STATION NUMBER"].values()), "")


def _maxima(path: Path, sections: _Sections, date_order: str | None) -> Records:
    reader = StationReader(path, _station_number(sections) or path.stem, "peak")
    reader.details = _details_beside(reader)
    rows = sections["AM VALUES"]
    if stray := sections["END"]:
        raise damaged(path, min(stray), "it lies outside every section")
    dates = pd.Series({line: row[0] for line, row in rows.items()}, dtype=object)
    texts = pd.Series({line: "".join(row[1:2]) for line, row in rows.items()}, dtype=object)
    days, flows = whole_days(path, dates, date_order), reader.flows(texts, separator=";")
    first_month = _first_month(path, sections)
    years = _water_years(days, dates, first_month)
    rejected = years.isin(_rejected_years(path, sections))
    reader.note_years("years that the archive rejects are left out", years[rejected])
    maxima = pd.DataFrame({"year": years, "flow_m3s": flows, "date": days})
    return reader.maxima(maxima[~rejected])


def _first_month(path: Path, sections: _Sections) -> int:
    for line, row in sections["AM DETAILS"].items():
        kind, month = (cell.lower() for cell in [*row, "", ""][1:3])
        if row[0].lower() != "year type":
            continue
        if kind.startswith("calendar"):
            return 1
        if month and not month_number(month):
            raise damaged(path, line, f"{month[:20]!r} is not a month")
        return month_number(month or "oct")
    return 10


def _water_years(days: pd.Series, texts: pd.Series, first_month: int) -> pd.Series:
    """Years are named by their start, which is at 09:00.

    A peak on the first day ends the year before if its time says so, or else if that year has no
    peak and this one has another.
    """
    years = days.dt.year.astype(int) - (days.dt.month < first_month)
    first_day = (days.dt.month == first_month) & (days.dt.day == 1)
    early = texts.str.contains(_BEFORE_NINE).astype(bool)
    crowded = (days.groupby(years).transform("nunique") > 1) & ~(years - 1).isin(years)
    return years - (first_day & (early | crowded))


def _rejected_years(path: Path, sections: _Sections) -> set[int]:
    rejected: set[int] = set()
    for line, row in sections["AM REJECTED"].items():
        if not all(re.fullmatch(r"([0-9]{4})?", cell) for cell in row):
            raise damaged(path, line, "rejected years are not written as first,last")
        years = [int(cell) for cell in row if cell]
        for span in (years[at : at + 2] for at in range(0, len(years), 2)):
            rejected.update(range(min(span), max(span) + 1))
    return rejected


def _details_beside(reader: StationReader) -> dict[str, str | float]:
    details: dict[str, str | float] = {}
    for suffix in (".cd3", ".CD3", ".xml", ".XML"):
        path = reader.path.with_suffix(suffix)
        lines = read_lines(path) if path.is_file() else []
        if any(map(_XML_ROOT.search, lines)):
            details = _xml_details(" ".join(lines)) | details
        elif lines:
            details = _cd3_details(reader, _stations(lines)[0]) | details
    return details


def _cd3_details(reader: StationReader, sections: _Sections) -> dict[str, str | float]:
    if _station_number(sections).lstrip("0") not in ("", reader.id.lstrip("0")):
        return {}
    rows = [*sections["CDS DETAILS"].values(), *sections["DESCRIPTORS"].values()]
    facts = defaultdict(list, {row[0].upper(): row[1:] for row in rows})
    name = river_at(*(", ".join(filter(None, facts[key])) for key in ("NAME", "LOCATION")))
    areas = (heading_number("".join(facts[key][:1])) for key in ("DTM AREA", "NOMINAL AREA"))
    grid, x, y = [*facts["IHDTM NGR"], "", "", ""][:3]
    return _located(name, grid, x, y, next((area for area in areas if area > 0), 0))


def _xml_details(text: str) -> dict[str, str | float]:
    outlet = re.search(r"<CatchmentDescriptors\b([^>]*)>", text)
    place = defaultdict(str, re.findall(r"""(\w+)=["']([^"']*)""", outlet[1] if outlet else ""))
    area = re.search(r"<area>([^<]*)<", text)
    return _located(
        "", place["grid"], place["x"], place["y"], heading_number(area[1] if area else "")
    )


def _located(name: str, grid: str, x: str, y: str, area_km2: float) -> dict[str, str | float]:
    from ungauged.coordinates import transformer

    if grid.lower() not in _GRIDS or not (heading_number(x) > 0 and heading_number(y) > 0):
        return station_details(name, area_km2=area_km2)
    to_degrees = transformer(_GRIDS[grid.lower()], "EPSG:4326")
    lon, lat = to_degrees.transform(heading_number(x), heading_number(y))
    return station_details(name, lon, lat, area_km2)
