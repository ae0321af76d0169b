"""Flow files of any kind, read into annual maxima."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd

from ungauged.readers.flows import read_flow_records
from ungauged.readers.tables import TableSource


@dataclass(frozen=True)
class Flows:
    """What a set of flow files holds, in m³/s."""

    maxima: pd.DataFrame
    """`id`, `year`, `flow_m3s` (never missing), `date` (NaT if unknown) and `historic`."""
    quantiles: pd.DataFrame
    """Ready quantiles: a row for each id and a column for each return period, in rising order."""
    series: pd.DataFrame
    """Daily means: `id`, `date` and `flow_m3s`."""
    stations: pd.DataFrame
    """A row for every station met: `id`, `name`, `lon`, `lat`, `area_km2`, `flow_kind`,
    `largest_m3s` (of the whole file), `status` ("ok" or its fault) and `note`."""


FlowSource: TypeAlias = TableSource | Flows


def read_flows(
    sources: FlowSource | Sequence[FlowSource],
    *,
    units: str | None = None,
    flow_column: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    year_starts: int = 1,
    min_days: int = 330,
    to_peak: str | None = None,
) -> Flows:
    """Read tables of annual maxima or quantiles."""
    if isinstance(sources, Flows):
        return sources
    given = list(sources) if isinstance(sources, list | tuple) else [sources]
    if len(given) == 1 and isinstance(given[0], Flows):
        return given[0]
    records = read_flow_records(given)
    largest = records.maxima.groupby("id", sort=False)["flow_m3s"].max()
    ids = [*largest.index, *records.quantiles.index]
    stations = pd.DataFrame({"id": ids, "name": "", "lon": np.nan, "lat": np.nan}).assign(
        area_km2=np.nan,
        flow_kind="unknown",
        largest_m3s=largest.reindex(ids).to_numpy(float),
        status=[records.faults.get(each, "ok") for each in ids],
        note="",
    )
    maxima = records.maxima.dropna().assign(date=pd.NaT, historic=False)
    series = pd.DataFrame(columns=["id", "date", "flow_m3s"])
    return Flows(maxima, records.quantiles, series, stations)
