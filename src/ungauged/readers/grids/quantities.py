"""Layers of measured values, brought to our units and checked against what nature allows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import Any

import numpy as np

from ungauged.arrays import Bools, Floats, Ints
from ungauged.descriptors.climate import MONTH_DAYS
from ungauged.descriptors.derived import strips
from ungauged.errors import InputError
from ungauged.grid import Grid, Window
from ungauged.package_data import read_yaml
from ungauged.readers.grids.layers import (
    checked_footprint,
    columns_round_the_world,
    open_raster,
    packing_of,
    read_anywhere,
)
from ungauged.readers.grids.nodata import DOUBTFUL_MARKS, LIKELY_MARKS, SURE_MARKS
from ungauged.readers.grids.rasters import Raster
from ungauged.readers.recipe import Source
from ungauged.readers.units import conversion, split_rate

_ROUNDING = 0.01
VALUES_AT_ONCE = 2**21
_PATCH_CELLS, _PATCHES_A_SIDE = 24, 5


@dataclass(frozen=True)
class Quantity:
    """An entry of data/quantities.yaml."""

    key: str
    measures: str | None = None
    period: str | None = None
    possible: Sequence[float] = (-np.inf, np.inf)
    least_peak: float = -np.inf
    usual: Sequence[float] = (-np.inf, np.inf)
    likely: Sequence[Mapping[str, Any]] = ()

    def conversion(self, unit: str | None, name: str, days: Floats | None) -> tuple[Floats, float]:
        """The factors and offset from `unit`. `days` are the bands' lengths, if they are months."""
        if not unit or not self.measures:
            return np.ones(1), 0.0
        unit, per_days = split_rate(unit) if self.period else (unit, None)
        factor, offset = conversion(self.measures, unit, name)
        if per_days is None:
            return np.array([factor]), offset
        period_days, _ = conversion("period", str(self.period), name)
        lengths = days if days is not None and per_days < period_days else np.array([period_days])
        return factor / per_days * lengths, offset


@cache
def quantity(key: str) -> Quantity:
    """What the layer of this name holds."""
    entries = read_yaml("quantities.yaml")
    return Quantity(key, **entries[key])


@dataclass(frozen=True)
class Values:
    """A `Field` of a raster's bands."""

    raster: Raster
    quantity: Quantity
    packing: tuple[float, float]
    unit: str | None
    conversion: tuple[Floats, float]
    period: float | None

    @property
    def grid(self) -> Grid:
        return self.raster.grid

    @property
    def quantities(self) -> int:
        return self.raster.bands

    def read(self, window: Window) -> tuple[Ints, Floats]:
        table = self.bands(window)[0].reshape(self.quantities, -1).T
        index = np.where(np.isnan(table).any(axis=1), -1, np.arange(len(table)))
        return index.reshape(window.shape), table

    def bands(self, window: Window) -> tuple[Floats, Floats]:
        """Values as (band, row, column), and the stored ones that were untagged marks of none.

        value = (stored × scale + offset) × factor + shift. The first pair unpacks the file's
        numbers, and the second converts their unit to ours.
        """
        stored = read_anywhere(self.raster, window, self.period)
        factors, shift = self.conversion
        values = stored.astype(float) * self.packing[0] + self.packing[1]
        values = values * factors[:, None, None] + shift
        is_mark = self._marks(stored, values)
        values[is_mark] = np.nan
        if self.quantity.possible[0] == 0:
            values[values < 0] = 0
        return values, stored[is_mark]

    def _marks(self, stored: Floats, values: Floats) -> Bools:
        low, high = self.quantity.possible
        is_mark = np.isin(stored, np.array(SURE_MARKS, np.float32))
        if np.isinf(high):
            return is_mark | np.isin(stored, LIKELY_MARKS)
        odd = (values < low - _ROUNDING) | (values > high)
        is_mark[odd] |= np.isin(stored[odd], LIKELY_MARKS + DOUBTFUL_MARKS)
        return is_mark | (values < -_ROUNDING) if low == 0 else is_mark


def values_of(raster: Raster, source: Source, key: str, days: Floats | None = None) -> Values:
    """A raster as the layer `key`. `days` are the bands' lengths, if they are months."""
    kind = quantity(key)
    unit = source.units or raster.units
    return Values(
        raster,
        kind,
        packing_of(raster, source),
        unit,
        kind.conversion(unit, raster.name, days),
        columns_round_the_world(raster.grid),
    )


def open_values(source: Source, key: str = "extra") -> Values:
    """Open a layer of one band."""
    raster = open_raster(source)
    if raster.bands > 1:
        series = "A series goes under monthly_rain, daily_rain or monthly_temperature."
        raise InputError(
            f"{raster.name} has {raster.bands} bands or time steps, and this layer takes one.",
            "Name one with `band`." if key == "extra" else series,
        )
    return values_of(raster, source, key)


def constant_of(source: Source, key: str) -> Floats:
    """The number that `source` gives, in our unit: once, or for each month of a monthly layer."""
    assert source.value is not None
    kind = quantity(key)
    name = f"the number given for {key}"
    days = MONTH_DAYS if kind.period == "month" else None
    factors, offset = kind.conversion(source.units, name, days)
    scale = 1 if source.scale is None else source.scale
    return (source.value * scale + (source.offset or 0)) * factors + offset


@dataclass
class Survey:
    """What has been seen of a layer, in our unit."""

    name: str
    quantity: Quantity
    unit: str | None
    """The unit that the file or the recipe states."""
    least: float = np.inf
    most: float = -np.inf
    marks: int = 0
    first_mark: float = np.nan

    def add(self, values: Floats, marks: Floats | None = None) -> None:
        self.least = float(np.fmin.reduce(values, axis=None, initial=self.least))
        self.most = float(np.fmax.reduce(values, axis=None, initial=self.most))
        if marks is not None and marks.size:
            self.marks += marks.size
            self.first_mark = float(marks[0])

    def cautions(self) -> list[str]:
        text = (
            f"{self.name} has {self.marks:,} values such as {self.first_mark:g} that it does not "
            "tag as no data. They were taken as missing; set `nodata` to say so."
        )
        return [text] if self.marks else []

    def check_has_data(self) -> None:
        if self.least > self.most:
            raise InputError(
                f"{self.name} has no data on or near the DEM.",
                "Check its `crs` and `nodata`, or give another file or a number.",
            )

    def check_possible(self) -> None:
        low, high = self.quantity.possible
        if self.least < low or self.most > high:
            raise self._refusal(f"but {self.quantity.key} can only be {low:g} to {high:g}")

    def check(self) -> None:
        """Refuse values that are impossible, or so small that their unit must be another."""
        self.check_possible()
        if not self.unit and self.least <= self.most < self.quantity.least_peak:
            if_true = " If it truly is so low, state its `units`."
            raise self._refusal(f"which is too little for {self.quantity.key}", if_true)

    def _refusal(self, reason: str, other_mend: str = "") -> InputError:
        span = " to ".join(dict.fromkeys(f"{value:.4g}" for value in (self.least, self.most)))
        stated = f" once converted from {self.unit}" if self.unit else ""
        likely = " or ".join(self._likely_keys()[:2])
        mend = f"It likely needs {likely}." if likely else "Check its `units`, `scale`, `nodata`."
        return InputError(f"{self.name} holds {span}{stated}, {reason}. {mend}{other_mend}")

    def _likely_keys(self) -> list[str]:
        kind = self.quantity
        suggestions = []
        factor, offset = kind.conversion(self.unit, self.name, None)
        unconverted = (np.array([self.least, self.most]) - offset) / factor
        for keys in kind.likely:
            factor, offset = kind.conversion(keys.get("units", self.unit), self.name, None)
            least, most = unconverted * keys.get("scale", 1) * factor + offset
            if least >= kind.possible[0] and kind.usual[0] <= most <= kind.usual[1]:
                suggestions.append(
                    "`" + ", ".join(f"{key}: {value}" for key, value in keys.items()) + "`"
                )
        return suggestions


def checked_constant(source: Source, key: str) -> Floats:
    """The number that `source` gives, in our unit, if it is a possible one."""
    survey = Survey(f"The layer {key}", quantity(key), source.units)
    survey.add(value := constant_of(source, key))
    survey.check()
    return value


def check_values(values: Values, region: Grid) -> list[str]:
    """Refuse a layer that is absent or impossible over `region`. Returns cautions."""
    survey = Survey(values.raster.name, values.quantity, values.unit)
    window = checked_footprint(region, values.grid, values.raster.name)
    for strip in strips(window, VALUES_AT_ONCE // values.quantities):
        survey.add(*values.bands(strip))
    survey.check_has_data()
    if values.quantity.likely:
        survey.add(_telling_values(values))
    survey.check()
    return survey.cautions()


def _telling_values(values: Values) -> Floats:
    """A sample of the whole file, less any stray impossible values.

    A region's own values may not show the unit: 25 is a temperature in °C and in tenths too.
    """
    corners = [
        np.unique(np.linspace(0, max(0, count - _PATCH_CELLS), _PATCHES_A_SIDE + 2)[1:-1] // 1)
        for count in values.grid.window.shape
    ]
    patches = [
        values.bands(Window(top, left, top + _PATCH_CELLS, left + _PATCH_CELLS))[0]
        for top, left in product(*(starts.astype(int).tolist() for starts in corners))
    ]
    sample = np.unique(patches)
    sample = sample[np.isfinite(sample)]
    low, high = values.quantity.possible
    is_odd = (sample < low) | (sample > high)
    return sample if is_odd.sum() > max(2, 0.2 * len(sample)) else sample[~is_odd]
