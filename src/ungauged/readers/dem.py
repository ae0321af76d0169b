"""A DEM's heights, in metres."""

from dataclasses import dataclass

import numpy as np
from pyproj import CRS

from ungauged.arrays import Floats
from ungauged.errors import InputError, warn
from ungauged.grid import Window
from ungauged.readers.grids import open_raster, packing_of
from ungauged.readers.rasters import Raster
from ungauged.readers.recipe import Source
from ungauged.readers.units import conversion

LOWEST_LAND_M, HIGHEST_LAND_M = -500, 9000
_HIGH_SENTINELS = (9999, 32767, 65535, 99999, 2**31 - 1, 2**32 - 1)


@dataclass(frozen=True)
class Dem:
    """Heights as `terrain.ground.survey` takes them."""

    raster: Raster
    scale: float
    offset: float

    def read(self, window: Window) -> Floats:
        stored = self.raster.read(window)[0]
        is_plain = (self.scale, self.offset) == (1, 0)
        height = stored if is_plain else stored.astype(float) * self.scale + self.offset
        height = np.ascontiguousarray(height, np.float32)
        odd = (height < -99) | (height > HIGHEST_LAND_M)
        if odd.any():
            value, metres = stored[odd].astype(np.float32), height[odd]
            too_high = metres > HIGHEST_LAND_M
            stands_in = too_high & np.isin(value, np.array(_HIGH_SENTINELS, np.float32))
            stands_in |= (metres < LOWEST_LAND_M) | (value == np.float32(-99.9))
            height[odd] = np.where(stands_in, -np.inf, np.where(too_high, np.inf, metres))
        return height


def open_dem(source: Source) -> Dem:
    """Open a DEM and settle the unit of its heights."""
    raster = open_raster(source, is_smooth=True)
    if raster.bands > 1:
        raise InputError(
            f"{raster.name} has {raster.bands} bands, like a picture. A DEM has one, of heights."
        )
    units = source.units or raster.units
    axis = CRS(raster.grid.crs).axis_info[0]
    if not units and "foot" in axis.unit_name.lower():
        units = axis.unit_name
        warn(
            f"{raster.name} does not give the unit of its heights. They are taken as feet, like "
            "its x and y; if they are metres, say `units: m` in region.yaml."
        )
    factor, _ = conversion("height", units or "m", raster.name)
    scale, offset = packing_of(raster, source)
    return Dem(raster, scale * factor, offset * factor)
