"""The table of perception thresholds and low-outlier thresholds, for Bulletin 17C."""

import logging
from collections.abc import Iterator

import numpy as np

from ungauged.arrays import Floats
from ungauged.errors import InputError, warn
from ungauged.frequency.bulletin17c import StationThresholds
from ungauged.frequency.flow_intervals import EARLIEST_YEAR, LATEST_YEAR, PerceptionThreshold
from ungauged.readers.flows.annual_maxima import Flows
from ungauged.readers.flows.units import FlowUnit, parse_unit
from ungauged.readers.tables.headers import split_unit
from ungauged.readers.tables.numbers import is_missing
from ungauged.readers.tables.table import Table, TableSource, read_table
from ungauged.wording import shortlist

_SPELLINGS = {
    "first_year": "firstyear first from fromyear start startyear begin beginyear",
    "last_year": "lastyear last to toyear end endyear",
    "threshold": "threshold perceptionthreshold",
    "low_outlier": "lowoutlier lowoutliers lowoutlierthreshold pilfthreshold",
}
_FOR_THE_READER = "name note notes comment comments remark remarks source"
_NOTHING_KNOWN = ("inf", "infinity", "∞")
_MEND = "Give <thresholds> first_year, last_year and threshold, and perhaps id and low_outlier."


def read_thresholds(source: TableSource, records: Flows) -> dict[str, StationThresholds]:
    """The thresholds in m³/s of each station with annual maxima. A row with no id is for all.

    A column that states no unit is in that of the station's own flows.
    """
    stations = records.stations
    table = read_table(source, lambda sheet: bool(_headers(sheet).keys() & _SPELLINGS.keys()))
    headers = _checked_headers(table)
    ids = table.ids(headers["id"]).to_numpy() if "id" in headers else np.full(len(table.cells), "")
    _check_ids(table, set(ids) - {""}, set(stations["id"]))
    first, last, flows, lows = (_numbers(table, headers.get(name)) for name in _SPELLINGS)
    for row in range(len(ids)):
        if fault := next(_faults(first[row], last[row], flows[row], lows[row]), None):
            raise InputError(f"{table.label}, row {row + 1}: {fault}.", "Mend that row.")
    units = {
        name: _unit(table, headers[name])
        for name in ("threshold", "low_outlier")
        if name in headers
    }
    logging.getLogger("ungauged").info(
        "Read %s: %s.",
        table.label,
        ", ".join(
            f"'{headers[name]}' in {unit.name if unit else 'the unit of the flows'}"
            for name, unit in units.items()
        ),
    )

    thresholds = {}
    stations = stations[stations["id"].isin(records.maxima["id"])]
    factors = stations.reindex(columns=["m3s_per_unit"])["m3s_per_unit"]
    for station, of_flows in zip(stations["id"], factors, strict=True):
        rows = np.flatnonzero((ids == station) | (ids == ""))
        factor = {name: unit.factor if unit else of_flows for name, unit in units.items()}
        if len(rows) and np.isnan([*factor.values()]).any():
            raise InputError(
                f"{table.label} states no unit, and the flows of {station} have no single one.",
                "Put the unit in the header, as in 'threshold (m3/s)'.",
            )
        perception = tuple(
            PerceptionThreshold(int(first[row]), int(last[row]), flows[row] * factor["threshold"])
            for row in rows[~np.isnan(flows[rows])]
        )
        stated_lows = lows[rows][~np.isnan(lows[rows])]
        low_m3s = stated_lows[-1] * factor["low_outlier"] if len(stated_lows) else None
        thresholds[station] = StationThresholds(perception, low_m3s)
    return thresholds


def _headers(table: Table) -> dict[str, str]:
    """The header of each column that is known."""
    headers = {"id": header} if (header := table.find("id")) else {}
    for name, spellings in _SPELLINGS.items():
        for header in table.cells.columns:
            if _name_of(header) in spellings.split():
                headers.setdefault(name, header)
    return headers


def _name_of(header: str) -> str:
    return "".join(split_unit(header.partition("(")[0].partition("[")[0], "flow")[0])


def _checked_headers(table: Table) -> dict[str, str]:
    if table.overlong:
        raise InputError(
            f"{table.label}, line {min(table.overlong.values())} has more cells than the header.",
            "Look for a comma in a number.",
        )
    headers = _headers(table)
    for header in table.cells.columns:
        if header not in headers.values() and _name_of(header) not in _FOR_THE_READER.split():
            raise InputError(
                f"{table.label}: the column '{shortlist([header])}' has no known use.", _MEND
            )
    if not headers.keys() & {"threshold", "low_outlier"}:
        raise InputError(f"{table.label} has no thresholds. It has: {table.headers()}.", _MEND)
    return headers


def _check_ids(table: Table, named: set[str], recorded: set[str]) -> None:
    if strangers := sorted(named - recorded):
        cause = f"{table.label} names gauges that have no flows: {shortlist(strangers)}."
        mend = f"The flows' ids are such as {shortlist(sorted(recorded), 3)}."
        if not named & recorded:
            raise InputError(cause, mend)
        warn(cause, mend)


def _numbers(table: Table, header: str | None) -> Floats:
    """NaN for a blank cell, or where there is no such column."""
    if header is None:
        return np.full(len(table.cells), np.nan)
    texts = table.text(header)
    is_infinite = texts.str.lower().isin(_NOTHING_KNOWN).to_numpy()
    values = np.where(is_infinite, np.inf, table.numbers(header).values)
    for row in np.flatnonzero(np.isnan(values)):
        if not is_missing(texts.iloc[row]):
            raise InputError(
                f"{table.label}, row {row + 1}: '{shortlist([texts.iloc[row]])}' in column "
                f"'{header}' is not a number.",
                "Mend that cell.",
            )
    return values


def _faults(first: float, last: float, threshold: float, low_outlier: float) -> Iterator[str]:
    if threshold < 0 or low_outlier < 0 or np.isinf(low_outlier):
        yield "a threshold must be a flow of 0 or more"
    if np.isnan([first, last, threshold]).all():
        return
    if np.isnan([first, last, threshold]).any():
        yield "a perception threshold needs its first year, its last year and its flow"
    if not all(EARLIEST_YEAR <= year <= LATEST_YEAR and year % 1 == 0 for year in (first, last)):
        yield f"{first:g} to {last:g} are not years"
    if first > last:
        yield f"the years {first:g} to {last:g} run backwards"


def _unit(table: Table, header: str) -> FlowUnit | None:
    """The unit that a column states; None if it states none."""
    if text := table.unit(header):
        unit = parse_unit(text)
        if unit and not unit.is_depth:
            return unit
    elif "(" not in header and "[" not in header:
        factors = split_unit(header, "flow")[1]
        if len(factors) < 2:
            return FlowUnit("the unit that it names", factors.pop()) if factors else None
    raise InputError(
        f"{table.label}: the unit of '{shortlist([header])}' is not known.",
        "Write m3/s, cfs, l/s or ML/day in its brackets.",
    )
