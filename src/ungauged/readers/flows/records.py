"""What flow files hold, in one shape for all stations and formats."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ungauged.columns import OK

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
    ready = [part.quantiles for part in parts if len(part.quantiles)]
    quantiles = pd.concat(ready or [pd.DataFrame()]).sort_index(axis=1).rename_axis("id")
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
