"""What flow files hold, in one shape for all stations and formats."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ungauged.arrays import Array, Bools
from ungauged.columns import OK
from ungauged.errors import warn
from ungauged.wording import shortlist

_ROWS_AT_ONCE = 20_000
_TIME = "datetime64[s]"
_COLUMNS: dict[str, dict[str, tuple[Any, Any]]] = {
    "maxima": {
        "id": (object, ""),
        "year": (int, 0),
        "flow_m3s": (float, np.nan),
        "date": (_TIME, pd.NaT),
        "historic": (bool, False),
        "lower_m3s": (float, np.nan),
        "upper_m3s": (float, np.nan),
        "days": (float, np.nan),
    },
    "readings": {
        "id": (object, ""),
        "date": (_TIME, pd.NaT),
        "flow_m3s": (float, np.nan),
        "lower_m3s": (float, np.nan),
        "upper_m3s": (float, np.nan),
    },
    "stations": {
        "id": (object, ""),
        "name": (object, ""),
        "lon": (float, np.nan),
        "lat": (float, np.nan),
        "area_km2": (float, np.nan),
        "flow_kind": (object, "unknown"),
        "largest_m3s": (float, np.nan),
        "status": (object, OK),
        "note": (object, ""),
        "m3s_per_unit": (float, np.nan),
        "gives": (object, ""),
    },
}


@dataclass(frozen=True)
class Records:
    """Flows in m³/s, as read. A frame may lack columns until it has been through `joined`."""

    stations: pd.DataFrame
    """A row for each station of each file. `gives` is "maxima", "quantiles", "readings",
    "extremes" (readings that are each day's largest) or "earlier" (a result of `read_flows`)."""
    maxima: pd.DataFrame = field(default_factory=pd.DataFrame)
    readings: pd.DataFrame = field(default_factory=pd.DataFrame)
    quantiles: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Indexed by id, with a column for each return period."""
    read_as: tuple[tuple[str, str], ...] = ()
    """Each file, with a phrase that says what was taken for what."""


def add_notes(stations: pd.DataFrame, notes: Iterable[tuple[str, str]]) -> None:
    """Add each note to its station's row, once."""
    by_station: dict[str, list[str]] = {}
    for station, note in notes:
        by_station.setdefault(station, []).append(note)
    if not by_station:
        return
    stations["note"] = [
        "; ".join(
            filter(
                None,
                [old, *(n for n in dict.fromkeys(by_station.get(station, ())) if n not in old)],
            )
        )
        for station, old in zip(stations["id"], stations["note"], strict=True)
    ]


def run_starts(*columns: Array) -> Bools:
    """The rows that differ from the one above. Few do, in the details of a long record."""
    starts = np.arange(len(columns[0])) == 0
    for column in columns:
        starts[1:] |= column[1:] != column[:-1]
    return starts


def station_batches(rows: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """The rows of a few whole stations at a time, in order of id, so that work on them is small."""
    ids = rows["id"].to_numpy(object)
    starts = np.flatnonzero(run_starts(ids))
    station = pd.factorize(ids[starts], sort=True)[0]
    lengths = np.diff(starts, append=len(rows))
    rows_of_station = np.bincount(station, lengths).astype(int)
    batch_of_station = (np.cumsum(rows_of_station) - rows_of_station) // _ROWS_AT_ONCE
    batch = np.repeat(batch_of_station[station].astype(np.int32), lengths)
    for number in np.unique(batch_of_station) if len(rows) else [0]:
        yield rows[batch == number]


def sole_factor(factors: pd.Series, ids: Array) -> pd.Series:
    """By id, the factor that brought its flows to m³/s; NaN if they took several."""
    starts = run_starts(ids, factors.to_numpy())
    by_station = factors[starts].fillna(-1).groupby(ids[starts])
    return by_station.max().where(by_station.max() <= by_station.min() * (1 + 1e-9))


def warn_of_notes(stations: pd.DataFrame, label: str) -> None:
    """Warn of the first station's note in a file, and name the others that have one."""
    if len(noted := stations[stations["note"] != ""].drop_duplicates("id")):
        first, *others = noted["id"]
        more = f" See also the notes of {shortlist(others, 15)}." if others else ""
        warn(f"{label}, gauge {first}: {noted['note'].iloc[0]}.{more}")


def joined(parts: Sequence[Records]) -> Records:
    """All the records in one, with every column, and without missing flows."""
    maxima, readings, stations = (
        _stacked([getattr(part, name) for part in parts], _COLUMNS[name]) for name in _COLUMNS
    )
    ready = [part.quantiles for part in parts if len(part.quantiles)]
    quantiles = pd.concat(ready or [pd.DataFrame()]).sort_index(axis=1).rename_axis("id")
    return Records(
        stations,
        maxima.dropna(subset="flow_m3s"),
        readings.dropna(subset="flow_m3s"),
        quantiles,
        tuple(pair for part in parts for pair in part.read_as),
    )


def _stacked(frames: list[pd.DataFrame], columns: dict[str, tuple[Any, Any]]) -> pd.DataFrame:
    def column(frame: pd.DataFrame, name: str) -> Any:
        kind, blank = columns[name]
        return (
            frame[name].to_numpy(kind)
            if name in frame
            else pd.Series([blank]).to_numpy(kind).repeat(len(frame))
        )

    arrays = {
        name: np.concatenate([column(frame, name) for frame in frames or [pd.DataFrame()]])
        for name in columns
    }
    return pd.DataFrame(arrays, copy=False)
