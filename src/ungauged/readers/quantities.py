"""Layers of measured values, brought to our units and checked against what nature allows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np
import yaml

from ungauged.arrays import Bools, Floats, Ints
from ungauged.descriptors.climate import MONTH_DAYS
from ungauged.errors import InputError
from ungauged.grid import Grid, Window
from ungauged.readers.grids import columns_round_the_world, open_raster, packing_of, read_anywhere
from ungauged.readers.rasters import Raster
from ungauged.readers.recipe import Source
from ungauged.readers.units import conversion, split_rate

_SURE_MARKS = np.array([-99.9, -99.99, -999.9, -9999.9], np.float32)
_MARKS = np.array([-9999, -999, -32768, -32767, 32767, 65535, -2147483648], np.float32)
"""These mean no data, unless they unpack to a value that is known to be possible."""
_DOUBTFUL_MARKS = np.array([-99, 0, 255, 9999], np.float32)
"""These mean no data only if they unpack to a value that is known to be impossible."""
_ROUNDING = 0.01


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
        own_days, _ = conversion("period", str(self.period), name)
        lengths = days if days is not None and per_days < own_days else np.array([own_days])
        return factor / per_days * lengths, offset


@cache
def quantity(key: str) -> Quantity:
    """What the layer of this name holds."""
    entries = yaml.safe_load((files("ungauged") / "data/quantities.yaml").read_bytes())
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
        """Values as (band, row, column), and the stored ones that were untagged marks of none."""
        stored = read_anywhere(self.raster, window, self.period)
        factors, offset = self.conversion
        values = stored.astype(float) * self.packing[0] + self.packing[1]
        values = values * factors[:, None, None] + offset
        is_mark = self._marks(stored, values)
        values[is_mark] = np.nan
        if self.quantity.possible[0] == 0:
            values[values < 0] = 0
        return values, stored[is_mark]

    def _marks(self, stored: Floats, values: Floats) -> Bools:
        low, high = self.quantity.possible
        is_mark = np.isin(stored, _SURE_MARKS)
        if np.isinf(high):
            return is_mark | np.isin(stored, _MARKS)
        odd = (values < low - _ROUNDING) | (values > high)
        is_mark[odd] |= np.isin(stored[odd], [*_MARKS, *_DOUBTFUL_MARKS])
        return is_mark | (values < -_ROUNDING) if low == 0 else is_mark


def values_of(raster: Raster, source: Source, key: str, days: Floats | None = None) -> Values:
    """A raster as the layer `key`. `days` are the bands' lengths, if they are months."""
    kind, unit = quantity(key), source.units or raster.units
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
        raise InputError(
            f"{raster.name} has {raster.bands} bands or time steps, and this layer takes one. "
            "A series goes under monthly_rain, daily_rain or monthly_temperature."
        )
    return values_of(raster, source, key)


def constant_of(source: Source, key: str) -> Floats:
    """The number that `source` gives, in our unit: once, or for each month of a monthly layer."""
    assert source.value is not None
    kind, name = quantity(key), f"the number given for {key}"
    days = MONTH_DAYS if kind.period == "month" else None
    factors, offset = kind.conversion(source.units, name, days)
    scale = 1 if source.scale is None else source.scale
    return (source.value * scale + (source.offset or 0)) * factors + offset
