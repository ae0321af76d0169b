"""Grids of land cover, soil groups and curve numbers."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ungauged.arrays import Bools, Floats, Ints
from ungauged.errors import InputError
from ungauged.grid import Grid, Window
from ungauged.readers.grids.layers import (
    checked_footprint,
    columns_round_the_world,
    open_raster,
    packing_of,
    read_anywhere,
)
from ungauged.readers.grids.legends import SOIL_GROUPS
from ungauged.readers.grids.rasters import Raster
from ungauged.readers.recipe import Source
from ungauged.terrain.tiling import Tiling

_CENSUS_CELLS = 1024
_MOST_COUNTED = 256
# As HYSOGs250m numbers them. The dual groups have a high water table, and undrained act as D.
_GROUP_OF = {1: "A", 2: "B", 3: "C", 4: "D", 11: "D", 12: "D", 13: "D", 14: "D"}
_NO_DATA = (0, 255)
SOIL_CODES = "Groups A to D are 1 to 4, and dual groups 11 to 14."


@dataclass(frozen=True)
class Band:
    """The one band of a raster, or a constant that stands for it."""

    name: str
    grid: Grid
    raster: Raster | float
    packing: tuple[float, float] = (1, 0)
    period: float | None = None

    def read(self, window: Window) -> Floats:
        """NaN where there is no data. The window may reach beyond the grid."""
        if isinstance(self.raster, float):
            return np.full(window.shape, self.raster, np.float32)
        values = read_anywhere(self.raster, window, self.period)[0]
        return values if self.packing == (1, 0) else values * self.packing[0] + self.packing[1]


def open_band(source: Source, dem: Grid) -> Band:
    if source.value is not None:
        return Band(f"the constant {source.value:g}", dem, float(source.value))
    raster = open_raster(source)
    if raster.bands > 1:
        raise InputError(
            f"{raster.name} has {raster.bands} bands, and this layer takes one.",
            "Give the grid of values, not a picture of it.",
        )
    checked_footprint(dem, raster.grid, raster.name)
    period = columns_round_the_world(raster.grid)
    return Band(raster.name, raster.grid, raster, packing_of(raster, source), period)


@dataclass(frozen=True)
class Classes:
    """A `Field` that gives each class its row of `table`, and then a 1.

    A class that is not listed has 0 throughout, so the last quantity is the share that is known.
    """

    band: Band
    codes: Floats
    is_nodata: Bools
    table: Floats

    @property
    def grid(self) -> Grid:
        return self.band.grid

    @property
    def quantities(self) -> int:
        return self.table.shape[1] + 1

    def read(self, window: Window) -> tuple[Ints, Floats]:
        table = np.zeros((len(self.codes) + 1, self.quantities))
        table[:-1, :-1], table[:-1, -1] = self.table, 1
        return self._rows(self.band.read(window)), table

    def _rows(self, values: Floats) -> Ints:
        """Each value's row: -1 for no data, and one past the last for a class not listed."""
        # Some files hold bytes as signed, so that class 190 reads as -66.
        wrapped = (self.codes > 127) & (self.codes < 256)
        rows = np.where(self.is_nodata, -1, np.arange(len(self.codes))).astype(np.int32)
        codes = np.append(self.codes, self.codes[wrapped] - 256).astype(np.float32)
        order = np.argsort(codes, kind="stable")
        codes, rows = codes[order], np.append(rows, rows[wrapped])[order]
        at = np.searchsorted(codes[:-1], values)
        index = rows[at]
        index[codes[at] != values] = len(self.codes)
        index[np.isnan(values)] = -1
        return index

    def unknown_codes(self, window: Window, most: int) -> Floats:
        """The commonest values in `window` that are not listed."""
        cells_of: Counter[float] = Counter()
        for part in Tiling(*window.shape, _CENSUS_CELLS).tiles():
            values = self.band.read(Window(*np.add(part, window[:2] * 2).tolist()))
            codes, counts = np.unique_counts(values[self._rows(values) == len(self.codes)])
            kept = np.argsort(-counts, kind="stable")[:_MOST_COUNTED]
            cells_of.update(dict(zip(codes[kept].tolist(), counts[kept].tolist(), strict=True)))
        return np.array([code for code, _ in cells_of.most_common(most)])

    def marking(self, codes: Floats) -> Self:
        """The same grid, with a quantity for each of `codes` that is 1 in that class."""
        blank = self.codes[self.is_nodata]
        count = len(codes) + len(blank)
        is_nodata = np.arange(count) >= len(codes)
        table = np.eye(count, len(codes))
        return replace(self, codes=np.append(codes, blank), is_nodata=is_nodata, table=table)


def constant_group(source: Source) -> str | None:
    """The group's letter, if `source` is a letter or a number and not a grid."""
    if source.path is not None:
        letter = source.path.name.upper()
        return letter if letter in tuple(SOIL_GROUPS) and not source.path.is_file() else None
    if source.value not in _GROUP_OF:
        raise InputError(f"{source.value:g} is not a `soil_group`. {SOIL_CODES}")
    return _GROUP_OF[int(source.value)]


def open_soil_groups(source: Source, dem: Grid) -> Classes:
    """A field with a quantity for each group."""
    codes = np.array([*_GROUP_OF, *_NO_DATA], float)
    table = [[_GROUP_OF.get(code) == group for group in SOIL_GROUPS] for code in codes.tolist()]
    return Classes(open_band(source, dem), codes, np.isin(codes, _NO_DATA), np.array(table, float))


@dataclass(frozen=True)
class CurveNumbers:
    """A `Field` of the curve number, then a 1. Both are 0 where it is not from 1 to 100."""

    band: Band

    @property
    def grid(self) -> Grid:
        return self.band.grid

    @property
    def quantities(self) -> int:
        return 2

    def read(self, window: Window) -> tuple[Ints, Floats]:
        values = self.band.read(window).ravel()
        is_valid = (values >= 1) & (values <= 100)
        index = np.where(np.isnan(values), -1, np.arange(len(values))).reshape(window.shape)
        return index, np.column_stack([np.where(is_valid, values, 0), is_valid])
