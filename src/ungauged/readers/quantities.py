"""Layers of measured values, brought to our units and checked against what nature allows."""

from dataclasses import dataclass

import numpy as np

from ungauged.arrays import Floats, Ints
from ungauged.errors import InputError
from ungauged.grid import Grid, Window
from ungauged.readers.grids import columns_round_the_world, open_raster, packing_of, read_anywhere
from ungauged.readers.rasters import Raster
from ungauged.readers.recipe import Source


@dataclass(frozen=True)
class Values:
    """A `Field` of a raster's bands."""

    raster: Raster
    scale: float
    offset: float
    period: float | None

    @property
    def grid(self) -> Grid:
        return self.raster.grid

    @property
    def quantities(self) -> int:
        return self.raster.bands

    def read(self, window: Window) -> tuple[Ints, Floats]:
        stored = read_anywhere(self.raster, window, self.period)
        table = stored.reshape(len(stored), -1).T.astype(float) * self.scale + self.offset
        index = np.where(np.isnan(table).any(axis=1), -1, np.arange(len(table)))
        return index.reshape(window.shape), table


def open_values(source: Source) -> Values:
    raster = open_raster(source)
    if raster.bands > 1:
        raise InputError(f"{raster.name} has {raster.bands} bands, and this layer takes one.")
    return Values(raster, *packing_of(raster, source), columns_round_the_world(raster.grid))
