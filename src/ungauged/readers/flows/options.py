"""The user's answers to what files of flows may leave open."""

import os
from dataclasses import dataclass

from ungauged.errors import InputError, suggestion
from ungauged.frequency.daily_to_peak import PEAK_FORMULAS
from ungauged.readers.flows.units import FlowUnit, parse_unit
from ungauged.readers.tables.dates import DATE_ORDERS
from ungauged.readers.tables.path import TablePath

LAYOUTS = ("stations", "months")


@dataclass(frozen=True)
class ReadingOptions:
    """The keywords of `read_flows`."""

    units: str | None = None
    flow_column: str | None = None
    id_column: str | None = None
    date_column: str | None = None
    year_column: str | None = None
    ignore_columns: tuple[str, ...] = ()
    layout: str | None = None
    area_km2: float | None = None
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | int | None = None
    year_starts: int = 1
    min_days: int = 330
    keep_floods: tuple[str, ...] = ()
    drop_floods: tuple[str, ...] = ()
    to_peak: str | None = None

    def __post_init__(self) -> None:
        if self.units is not None and self.unit is None:
            raise InputError(
                f"'{self.units}' is not a unit of flow.",
                "Give <units> as m3/s, cfs, l/s, ML/day or mm/day, perhaps after a factor: "
                "'1000 cfs'.",
            )
        for value, kind, known in (
            (self.date_order, "an order of dates", DATE_ORDERS),
            (self.to_peak, "a peak formula", PEAK_FORMULAS),
            (self.layout, "a layout", LAYOUTS),
        ):
            if value is not None and value not in known:
                raise InputError(f"'{value}' is not {kind}. {suggestion(str(value), known)}")
        if self.year_starts not in range(1, 13):
            raise InputError(f"A year cannot start in month {self.year_starts}. Give 1 to 12.")
        if not 1 <= self.min_days <= 366:
            raise InputError(f"A year cannot need {self.min_days} days. Give 1 to 366.")
        if self.area_km2 is not None and not 0 < self.area_km2 < float("inf"):
            raise InputError(f"The area is {self.area_km2:g}.", "Give <area_km2> in km², above 0.")
        self.table_path("")

    @property
    def unit(self) -> FlowUnit | None:
        return None if self.units is None else parse_unit(self.units)

    def table_path(self, path: str | os.PathLike[str]) -> TablePath:
        """A path with these answers about its text, unless it brings its own."""
        if isinstance(path, TablePath):
            return path
        return TablePath(path, self.decimal, self.encoding, self.sheet)
