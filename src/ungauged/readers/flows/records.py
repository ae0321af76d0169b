"""What flow files hold, in one shape for all stations and formats."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd

from ungauged.columns import OK


@dataclass(frozen=True)
class StationFlows:
    """Flows in m³/s, NaN where missing. Exactly one of `maxima` and `series` is given."""

    id: str
    origin: str
    """The file, for messages."""
    flow_kind: Literal["peak", "daily", "unknown"]
    maxima: pd.DataFrame | None = None
    """Annual maxima: `year`, `flow_m3s`, and where the format has them `date`, `historic` (outside
    the systematic record), `code` (the agency's own) and `days` (with data in that year)."""
    series: pd.Series | None = None
    """Flows by date."""
    year_starts: int | None = None
    """The month in which the years of `maxima` begin, if the format says."""
    details: dict[str, str | float] = field(default_factory=dict)
    """Those of `name`, `lon`, `lat` and `area_km2` that the file holds."""
    notes: tuple[str, ...] = ()
    """What was dropped or is doubtful, such as rejected years and regulated peaks."""


_TIME = "datetime64[s]"
_COLUMNS: dict[str, dict[str, tuple[Any, Any]]] = {
    "maxima": {
        "id": (object, ""),
        "year": (int, 0),
        "flow_m3s": (float, np.nan),
        "date": (_TIME, pd.NaT),
        "historic": (bool, False),
        "days": (float, np.nan),
    },
    "readings": {"id": (object, ""), "date": (_TIME, pd.NaT), "flow_m3s": (float, np.nan)},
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


def joined(parts: Sequence[Records]) -> Records:
    """All the records in one, with every column, and without missing flows."""
    maxima, readings, stations = (
        _stacked([getattr(part, name) for part in parts], _COLUMNS[name]) for name in _COLUMNS
    )
    given = [part.quantiles for part in parts if len(part.quantiles)]
    quantiles = pd.concat(given or [pd.DataFrame()]).sort_index(axis=1).rename_axis("id")
    return Records(
        stations, maxima.dropna(subset="flow_m3s"), readings.dropna(subset="flow_m3s"), quantiles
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
    return pd.DataFrame(arrays)


def station_records(station: StationFlows) -> Records:
    """An agency's station as records."""
    series = "readings" if station.flow_kind == "daily" else "extremes"
    gives = series if station.maxima is None else "maxima"
    row = {"id": station.id, "flow_kind": station.flow_kind, "note": "; ".join(station.notes)}
    stations = pd.DataFrame([{**station.details, **row, "gives": gives}])
    if station.maxima is not None:
        return Records(stations, maxima=station.maxima.assign(id=station.id))
    assert station.series is not None
    dates = pd.DatetimeIndex(station.series.index).tz_localize(None)
    readings = {"id": station.id, "date": dates, "flow_m3s": station.series.to_numpy(float)}
    return Records(stations, readings=pd.DataFrame(readings))
