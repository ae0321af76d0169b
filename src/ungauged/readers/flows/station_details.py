"""What a table of flows says of its stations, in its columns and in the lines above it."""

import re

import numpy as np
import pandas as pd

from ungauged.arrays import Array
from ungauged.errors import warn
from ungauged.readers.flows.records import run_starts
from ungauged.readers.flows.roles import Columns
from ungauged.readers.tables.headers import header_key, spellings, split_unit
from ungauged.readers.tables.numbers import is_missing
from ungauged.readers.tables.table import Table, descriptor_factor
from ungauged.wording import shortlist

_HISTORIC = re.compile(r"true|t|yes|y|1([.,]0+)?|h|x|historic(al)?", re.IGNORECASE)
_GAUGED = re.compile(r"false|f|no|n|0([.,]0+)?|s|systematic|gauged", re.IGNORECASE)
_AREA = re.compile(r"\s*([0-9]+(?:[.,](?![0-9]{3}\b)[0-9]+)?)\s*([^\d.,].*)?")


def station_table(columns: Columns, ids: Array, kind: str = "unknown") -> pd.DataFrame:
    """Each station, with what its rows or the titles say of it."""
    table = columns.table
    titles = {} if columns.get("id") else title_details(table)
    headers = filter(None, map(columns.get, ("name", "flow_kind", "lon", "lat", "area")))
    texts = (table.text(header).to_numpy() for header in headers)
    rows = np.flatnonzero(run_starts(ids, *texts))
    details = pd.DataFrame(
        {"id": ids[rows], "name": titles.get("name", ""), "flow_kind": kind}, rows
    )
    if "area_km2" in titles:
        details["area_km2"] = float(titles["area_km2"])
    if header := columns.get("name"):
        details["name"] = table.text(header).to_numpy()[rows]
    if header := columns.get("flow_kind"):
        kinds = table.text(header).iloc[rows].set_axis(rows).str.lower()
        details["flow_kind"] = kinds.where(kinds.isin(["peak", "daily"]), kind)
    for axis in ("lon", "lat"):
        if header := columns.get(axis):
            details[axis] = table.degrees(header, axis)[rows]
    if header := columns.get("area"):
        factor = descriptor_factor(table, header, "AREA")
        details["area_km2"] = table.numbers(header).measured()[rows] * factor
    return details.drop_duplicates()


def title_details(table: Table) -> dict[str, str]:
    """The station's `id`, `name` and `area_km2`, from `key: value` lines above the table."""
    facts: dict[str, str] = {}
    details = {}
    for remark in table.remarks:
        parts = [part.strip() for part in re.split(r":+", remark) if part.strip()]
        if len(parts) < 2:
            continue
        # "station: id: 55002" is a key in two cells, and "Site: Wye: upper" a value with a colon.
        is_long_key = len(parts) > 2 and any(
            header_key("".join(parts[:2])) in spellings(name) for name in ("id", "name")
        )
        key, value = " ".join(parts[: 1 + is_long_key]), ": ".join(parts[1 + is_long_key :])
        if not (
            len(parts) > 2 and not is_long_key and " " not in parts[1] and parts[1][0].islower()
        ):
            facts.setdefault(header_key(key), value)
        if area_km2 := _area_km2(key, value):
            details["area_km2"] = str(area_km2)
    for name in ("id", "name"):
        keys = [*spellings(name), *spellings(f"title_{name}")]
        if values := [facts[key] for key in keys if key in facts]:
            details[name] = values[0]
    return details


def _area_km2(key: str, value: str) -> float | None:
    match = _AREA.fullmatch(value)
    words, factors = split_unit(f"{key} {match[2] or ''}", "area") if match else ([], set())
    is_area = "".join(words).endswith((*spellings("area"), *spellings("title_area")))
    if match and is_area and len(factors) == 1:
        return float(match[1].replace(",", ".")) * factors.pop()
    return None


def historic_marks(columns: Columns) -> Array | bool:
    """Which rows are floods from outside the gauged record."""
    if (header := columns.get("historic")) is None:
        return False
    marks = columns.table.text(header)
    historic = [mark for mark in marks.unique() if _HISTORIC.fullmatch(mark)]
    others = marks[~marks.isin(historic)].unique()
    if unknown := [mark for mark in others if not (is_missing(mark) or _GAUGED.fullmatch(mark))]:
        warn(
            f"{columns.table.label}, column '{header}': floods marked {shortlist(unknown)} count "
            "as gauged. Mark historic ones with yes, and the others with no."
        )
    return np.asarray(marks.isin(historic))
