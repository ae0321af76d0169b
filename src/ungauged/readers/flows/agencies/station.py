"""What every format does with its values: units, missing marks, repeats and notes."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from ungauged.columns import OK
from ungauged.errors import InputError
from ungauged.readers.flows.cells import read_flow_cells
from ungauged.readers.flows.intervals import signed_bounds
from ungauged.readers.flows.records import Records
from ungauged.readers.tables.numbers import Notation, as_numbers
from ungauged.readers.units import unit_factor

M3S_PER_CFS = unit_factor("flow", "cfs")
M3S_PER_ML_DAY = unit_factor("flow", "ML/day")
_YEARS_LISTED = 6

FlowKind = Literal["peak", "daily", "unknown"]


class NoFloodsError(InputError):
    """An agency's file that holds something else, such as stages or monthly means."""

    def __init__(self, path: Path, holds: str, instead: str) -> None:
        super().__init__(f"{path} holds {holds}, so it gives no floods. Use {instead}.")


@dataclass
class StationReader:
    """One station while it is read. It gathers notes on the way to a `Records`."""

    path: Path
    id: str
    flow_kind: FlowKind
    details: dict[str, str | float] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    status: str = OK
    m3s_per_unit: float = math.nan
    signs: pd.Series = field(default_factory=lambda: pd.Series(dtype=int))
    """For the cells last read, 1 where one was marked `>`, −1 where `<`, and else 0."""

    def flows(self, texts: pd.Series, m3s_per_unit: float = 1, separator: str = ",") -> pd.Series:
        """Flows in m³/s. Words and negative numbers are missing, and noted unless usual marks."""
        # No agency parts thousands, so beside semicolons a comma can only mark decimals.
        decimal = "," if separator == ";" and "," in "".join(texts.tolist()) else "."
        notation = Notation(separator, decimal, set, "")
        as_flows = partial(as_numbers, notation=notation, place=str(self.path))
        lines = np.array([f"row {label}" for label in texts.index], object)
        cells = read_flow_cells(texts, as_flows, np.full(len(texts), self.id, object), lines)
        self.notes += [note for _, note in cells.notes]
        if cells.bounds.any():
            self.notes.append(f"flows such as {texts[cells.bounds != 0].iloc[0][:20]!r} are bounds")
        self.status = cells.faults.get(self.id, self.status)
        self.m3s_per_unit, self.signs = m3s_per_unit, pd.Series(cells.bounds, texts.index)
        factors = np.where(np.isnan(cells.own_factors), m3s_per_unit, cells.own_factors)
        return pd.Series(cells.values * factors, index=texts.index)

    def note_years(self, remark: str, years: Iterable[int]) -> None:
        if listed := sorted(set(years)):
            more = len(listed) - _YEARS_LISTED
            shown = ", ".join(map(str, listed[:_YEARS_LISTED]))
            self.notes.append(f"{remark}: {shown}" + (f" and {more} more" if more > 0 else ""))

    def note_doubtful_maxima(
        self, days: pd.Series, flows: pd.Series, codes: pd.Series, meanings: Mapping[str, str]
    ) -> None:
        """Name the calendar years whose largest flow has a code (a pattern) among `meanings`."""
        years = days.dt.year
        largest = flows == flows.groupby(years).transform("max")
        for code, meaning in meanings.items():
            marked = codes[largest].str.fullmatch(code).astype(bool)
            self.note_years(f"the year's largest flow is {meaning}", years[largest][marked])

    def signs_with(self, greater: pd.Series, less: pd.Series) -> pd.Series:
        """The `signs`, with those of the cells that the agency's codes mark as bounds."""
        return self.signs.mask(less.astype(bool), -1).mask(greater.astype(bool), 1)

    def series(self, days: pd.Series, flows: pd.Series, signs: pd.Series | None = None) -> Records:
        """A flow a day, in order: the largest, where a day has several. `signs` mark bounds."""
        by_day = pd.Series(flows.to_numpy(), pd.DatetimeIndex(days, name="date")).groupby(level=0)
        largest = by_day.max().rename("flow_m3s")
        if self.flow_kind == "daily":
            twice = largest.index[largest > by_day.min()]
            self.note_years("of two flows for one day, the larger is used", twice.year)
        readings = largest.reset_index().assign(id=self.id)
        if signs is not None and signs.any():
            is_largest = flows.to_numpy() == by_day.transform("max").to_numpy()
            of_day = signs[is_largest].groupby(pd.DatetimeIndex(days[is_largest])).max()
            readings = readings.assign(**signed_bounds(largest, of_day.reindex(largest.index)))
        gives = "readings" if self.flow_kind == "daily" else "extremes"
        return Records(self._station(gives), readings=readings)

    def maxima(self, rows: pd.DataFrame) -> Records:
        """A row a year, in order: the largest, where a year has several.

        `rows` has `year` and `flow_m3s`, and may have `date`, `historic`, the agency's own
        `code`, and the `days` with data in that year.
        """
        flows = rows.groupby("year")["flow_m3s"]
        twice = rows["year"][flows.transform("max") > rows["flow_m3s"]]
        self.note_years("of two maxima for one year, the larger is used", twice)
        ordered = rows.sort_values(["year", "flow_m3s"], ascending=[True, False])
        maxima = ordered.drop_duplicates("year").reset_index(drop=True).assign(id=self.id)
        return Records(self._station("maxima"), maxima=maxima)

    def _station(self, gives: str) -> pd.DataFrame:
        row = {"id": self.id, "flow_kind": self.flow_kind, "note": "; ".join(self.notes)}
        state = {"status": self.status, "m3s_per_unit": self.m3s_per_unit, "gives": gives}
        return pd.DataFrame([{**self.details, **row, **state}])


def heading_number(text: str) -> float:
    """A number in a file's heading, or NaN."""
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return math.nan


def station_details(
    name: str = "", lon: float = math.nan, lat: float = math.nan, area_km2: float = math.nan
) -> dict[str, str | float]:
    """The details that are possible, which leaves out marks such as −999."""
    details: dict[str, str | float] = {"name": " ".join(name.split())} if name.strip() else {}
    if abs(lon) <= 180 and abs(lat) <= 90:
        details |= {"lon": lon, "lat": lat}
    if 0 < area_km2 < math.inf:
        details["area_km2"] = area_km2
    return details


def river_at(river: str, place: str) -> str:
    return " at ".join(part for part in (river, place) if part not in ("", "NA"))
