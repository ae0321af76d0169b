"""Lakes, from polygons or a raster, as a field of the share that is lake."""

from dataclasses import dataclass, replace

import numpy as np

from ungauged.arrays import Floats, Ints
from ungauged.descriptors.sampling import Field
from ungauged.grid import Grid, Window
from ungauged.readers.grids.classes import Band, Classes, open_band
from ungauged.readers.grids.legends import read_legend
from ungauged.readers.polygons import polygon_field, read_polygons
from ungauged.readers.recipe import Source
from ungauged.readers.vectors import polygon_layers

_SAMPLE_M = 25


def open_lakes(source: Source, dem: Grid) -> Field:
    """A field whose first quantity is the share of lake."""
    if maps := polygon_layers(source):
        polygons, _ = read_polygons(maps, dem)
        is_lake = np.append(0.0, np.ones(len(polygons)))
        return polygon_field(polygons, is_lake[:, None], dem, _SAMPLE_M)
    band = open_band(source, dem)
    if source.legend is not None:
        legend = read_legend(source)
        return Classes(band, legend.codes, legend.is_nodata, legend.lake[:, None])
    assert not isinstance(band.raster, float)
    extent = replace(band, raster=_ZeroRaster(band.name, band.grid), packing=(1, 0))
    return _LakeCells(band, extent)


@dataclass(frozen=True)
class _ZeroRaster:
    """A `Raster` that is 0 all over a grid."""

    name: str
    grid: Grid
    bands: int = 1
    units: str | None = None
    packing: tuple[float, float] = (1, 0)

    def read(self, window: Window) -> Floats:
        return np.zeros((1, *window.shape), np.float32)


@dataclass(frozen=True)
class _LakeCells:
    """A `Field` of a mask, of lakes' ids or of shares. On its grid, no data means no lake."""

    band: Band
    extent: Band

    @property
    def grid(self) -> Grid:
        return self.band.grid

    @property
    def quantities(self) -> int:
        return 1

    def read(self, window: Window) -> tuple[Ints, Floats]:
        percent = np.rint(100 * np.clip(np.nan_to_num(self.band.read(window)), 0, 1))
        index = np.where(np.isnan(self.extent.read(window)), -1, percent.astype(np.int32))
        return index, np.arange(101)[:, None] / 100
