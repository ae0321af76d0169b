"""Flow records: annual maxima, or quantiles that were fitted elsewhere."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ungauged.arrays import Floats
from ungauged.errors import InputError, warn
from ungauged.readers.tables import Table, TableSource, read_table, shortlist

_QUANTILE = re.compile(r"Q[_ ]?(\d+(?:\.\d+)?)", re.IGNORECASE)
_LEAST_USUAL_GAP_DAYS = 200


@dataclass(frozen=True)
class FlowRecords:
    """What a set of flow files holds, in m³/s."""

    maxima: pd.DataFrame
    """`id`, `year` and `flow_m3s`, which is NaN where missing."""
    quantiles: pd.DataFrame
    """A row for each id and a column for each return period, in rising order."""
    faults: dict[str, str]
    """The stations whose records contradict themselves, with the reason."""


def read_flow_records(sources: Sequence[TableSource]) -> FlowRecords:
    """Read and join flow tables. A row that is repeated exactly counts once."""
    maxima, quantiles = [], []
    for table in map(read_table, sources):
        if table.overlong:
            raise InputError(
                f"{table.label}, line {min(table.overlong.values())} has more cells than the "
                "header. Look for a decimal comma or a stray separator."
            )
        if table.find("year") or table.find("date"):
            maxima.append(_maxima(table))
        else:
            quantiles.append(_quantiles(table))
    return _joined(_stacked(maxima, ["id", "year", "flow_m3s"]), _stacked(quantiles, ["id"]))


def _stacked(frames: list[pd.DataFrame], columns: list[str]) -> pd.DataFrame:
    if not frames:
        return pd.DataFrame(columns=columns)
    return pd.concat(frames, ignore_index=True).drop_duplicates()


def _joined(maxima: pd.DataFrame, quantiles: pd.DataFrame) -> FlowRecords:
    known = maxima.dropna()
    twice = known[known.duplicated(["id", "year"])]
    faults = {
        station: f"two different annual maxima for {year}"
        for station, year in zip(twice["id"], twice["year"], strict=True)
    }
    repeated = quantiles["id"].duplicated()
    faults |= dict.fromkeys(quantiles["id"][repeated], "two different rows of quantiles")
    both = quantiles["id"].isin(known["id"])
    if both.any():
        warn(
            f"Both annual maxima and quantiles are given for {shortlist(quantiles['id'][both])}. "
            "The annual maxima are used."
        )
    quantiles = quantiles[~repeated & ~both].set_index("id").sort_index(axis=1)
    return FlowRecords(maxima[~maxima["id"].isin(quantiles.index)], quantiles, faults)


def _maxima(table: Table) -> pd.DataFrame:
    station, flow, year = table.find("id"), table.find("flow_m3s"), table.find("year")
    times = _years(table, year) if year else _dates(table)
    if station and flow:
        ids, flows = _ids(table, station), _flows(table, flow)
        maxima = pd.DataFrame({"id": ids, "year": times, "flow_m3s": flows})
    elif station or flow:
        raise InputError(
            f"{table.label} needs the columns id, year and flow_m3s (in m³/s). "
            f"It has: {table.headers()}."
        )
    else:
        maxima = _column_per_station(table, times)
    if not year:
        _refuse_time_series(maxima, table)
        maxima["year"] = maxima["year"].dt.strftime("%Y-%m-%d")
    return maxima


def _column_per_station(table: Table, times: pd.Series) -> pd.DataFrame:
    stations = [h for h in table.cells.columns if h not in (table.find("year"), table.find("date"))]
    if not stations:
        raise InputError(f"{table.label} has no flows. Add the columns id and flow_m3s.")
    return pd.concat(
        [pd.DataFrame({"id": h, "year": times, "flow_m3s": _flows(table, h)}) for h in stations],
        ignore_index=True,
    )


def _ids(table: Table, header: str) -> pd.Series:
    ids = table.text(header)
    if (blank := ids == "").any():
        raise InputError(f"{table.label}: row {blank.idxmax() + 1} has no id. Give each row one.")
    return ids


def _years(table: Table, header: str) -> pd.Series:
    texts = table.text(header)
    # A water year such as 1990/91 goes by its first year.
    years = texts.str.extract(r"^([0-9]{1,4})(?:\.0*|[-/][0-9]{2}|[-/][0-9]{4})?$")[0]
    if years.isna().any():
        raise InputError(
            f"{table.label}: '{shortlist(texts[years.isna()][:1])}' in column '{header}' is not a "
            "year. Write years such as 1990."
        )
    return years.astype(int)


def _dates(table: Table) -> pd.Series:
    texts = table.text(str(table.find("date")))
    dates = pd.to_datetime(texts.str[:10], format="%Y-%m-%d", errors="coerce")
    if dates.isna().any():
        raise InputError(
            f"{table.label}: '{shortlist(texts[dates.isna()][:1])}' is not a date such as "
            "1990-12-31. Write the dates so, or add a year column."
        )
    return dates


def _refuse_time_series(maxima: pd.DataFrame, table: Table) -> None:
    ordered = maxima.dropna().drop_duplicates().sort_values("year")
    gaps = ordered.groupby("id")["year"].diff().dt.days.groupby(ordered["id"])
    dense = (gaps.mean() < _LEAST_USUAL_GAP_DAYS) & (gaps.count() > 2)
    if dense.any():
        raise InputError(
            f"{table.label} is a time series: {shortlist(dense.index[dense], 1)} has several flows "
            "a year. Give annual maxima, with the columns id, year and flow_m3s."
        )


def _flows(table: Table, header: str) -> Floats:
    numbers = table.numbers(header)
    flows = numbers.measured()
    if (bad := numbers.unreadable | (flows < 0)).any():
        warn(
            f"{table.label}, column '{header}': '{shortlist(table.text(header)[bad][:1])}' is not "
            f"a flow. Such cells ({bad.sum()} in all) count as missing."
        )
    return np.where(bad, np.nan, flows)


def _quantiles(table: Table) -> pd.DataFrame:
    matches = filter(None, map(_QUANTILE.fullmatch, table.cells.columns))
    headers = [(float(match[1]), match[0]) for match in matches if float(match[1]) > 1]
    station = table.find("id")
    if not headers or not station:
        raise InputError(
            f"{table.label} needs the columns id, year and flow_m3s, or id and quantiles such as "
            f"Q2 and Q100. It has: {table.headers()}."
        )
    flows = {period: _flows(table, header) for period, header in headers}
    if len(flows) < len(headers):
        raise InputError(f"{table.label} has two columns for one return period. Remove one.")
    return pd.DataFrame(flows).assign(id=_ids(table, station))
