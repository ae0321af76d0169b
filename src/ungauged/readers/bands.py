"""Rasters whose bands are held in memory, or come from a file each."""

from dataclasses import dataclass

import numpy as np

from ungauged.arrays import Floats
from ungauged.grid import Grid, Window
from ungauged.readers.rasters import Raster


@dataclass(frozen=True)
class HeldRaster:
    """A `Raster` of an array of (band, row, column)."""

    name: str
    grid: Grid
    values: Floats
    units: str | None = None
    packing: tuple[float, float] = (1, 0)

    @property
    def bands(self) -> int:
        return len(self.values)

    def read(self, window: Window) -> Floats:
        return self.values[:, window.top : window.bottom, window.left : window.right].copy()


@dataclass(frozen=True)
class StackedRaster:
    """A `Raster` of others that share a grid, a unit and a packing."""

    name: str
    grid: Grid
    layers: tuple[Raster, ...]
    units: str | None
    packing: tuple[float, float]

    @property
    def bands(self) -> int:
        return sum(layer.bands for layer in self.layers)

    def read(self, window: Window) -> Floats:
        return np.concatenate([layer.read(window) for layer in self.layers])
