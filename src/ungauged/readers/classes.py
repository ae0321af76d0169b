"""Grids of classes, as fields whose quantities are looked up by class."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ungauged.arrays import Bools, Floats, Ints
from ungauged.errors import InputError
from ungauged.grid import Grid, Window
from ungauged.readers.grids import (
    checked_footprint,
    columns_round_the_world,
    open_raster,
    packing_of,
    read_anywhere,
)
from ungauged.readers.rasters import Raster
from ungauged.readers.recipe import Source
from ungauged.terrain.tiling import Tiling

_CENSUS_CELLS = 1024
_MOST_COUNTED = 256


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
            f"{raster.name} has {raster.bands} bands, and this layer takes one. "
            "Give the grid of values, not a picture of it."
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

    def strangers(self, window: Window, most: int) -> Floats:
        """The commonest values in `window` that are not listed."""
        found: Counter[float] = Counter()
        for part in Tiling(*window.shape, _CENSUS_CELLS).tiles():
            values = self.band.read(Window(*np.add(part, window[:2] * 2).tolist()))
            codes, counts = np.unique_counts(values[self._rows(values) == len(self.codes)])
            kept = np.argsort(-counts, kind="stable")[:_MOST_COUNTED]
            found.update(dict(zip(codes[kept].tolist(), counts[kept].tolist(), strict=True)))
        return np.array([code for code, _ in found.most_common(most)])

    def marking(self, codes: Floats) -> Self:
        """The same grid, with a quantity for each of `codes` that is 1 in that class."""
        blank = self.codes[self.is_nodata]
        count = len(codes) + len(blank)
        is_nodata = np.arange(count) >= len(codes)
        table = np.eye(count, len(codes))
        return replace(self, codes=np.append(codes, blank), is_nodata=is_nodata, table=table)
