"""A basin whose catchments are known by eye.

It has 100 rows and 41 columns of 100 m. Each row drains sideways to the middle column, which runs
south, so the catchment of the river at row r is rows 0 to r: 0.41 (r + 1) km².
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from landscapes import UTM, write_raster

import ungauged

CRS, WEST, NORTH = UTM[:3]
SHAPE = (100, 41)


def place(row, column=20):
    """The x and y of a cell's centre."""
    return WEST + 100 * (column + 0.5), NORTH - 100 * (row + 0.5)


@dataclass
class Basin:
    folder: Path
    mouth_m: float = 200

    def raster(self, name, values, cell_m=100, **options):
        return write_raster(
            self.folder / name, values, (CRS, WEST, NORTH, cell_m, cell_m), **options
        )

    def text(self, name, content):
        (self.folder / name).write_text(content, encoding="utf-8")
        return str(self.folder / name)

    def build(self, tile_size=None, **layers):
        row, column = np.indices(SHAPE)
        dem = self.raster("dem.tif", self.mouth_m + 0.5 * (99 - row) + 5.0 * abs(column - 20))
        recipe = {"dem": dem, "min_area_km2": 0.4, "sea_level": "none", "layers": layers}
        self.region = ungauged.build(recipe, self.folder / "region", tile_size=tile_size)
        return self

    def at(self, row):
        return self.region.describe(place(row), crs=CRS, snap_radius_m=0).iloc[0]
