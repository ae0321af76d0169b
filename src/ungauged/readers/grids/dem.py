"""A DEM's heights in metres, and the user's own grid of flow directions."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from pyproj import CRS

from ungauged.arrays import Floats, Ints
from ungauged.errors import InputError, suggestion, warn
from ungauged.grid import Grid, Window
from ungauged.package_data import read_yaml
from ungauged.readers.grids.layers import open_raster, packing_of, read_anywhere
from ungauged.readers.grids.mosaics import place_on
from ungauged.readers.grids.nodata import HIGH_MARKS, LOW_MARKS, MARK_AMONG_HEIGHTS
from ungauged.readers.grids.rasters import MissingCrsError, Raster
from ungauged.readers.recipe import DirectionSource, Source
from ungauged.readers.units import conversion
from ungauged.terrain.directions import NO_LAND, OUTLET

LOWEST_LAND_M, HIGHEST_LAND_M = -500, 9000
_BETTER_FIT = 1.1
_LEAST_SLOPING_CELLS = 100


@dataclass(frozen=True)
class Dem:
    """Heights as `terrain.ground.survey` takes them."""

    raster: Raster
    scale: float
    offset: float

    def read(self, window: Window) -> Floats:
        """Metres; −∞ for an untagged mark of no data, and +∞ for another value above all land."""
        stored = self.raster.read(window)[0]
        is_plain = (self.scale, self.offset) == (1, 0)
        height = stored if is_plain else stored.astype(float) * self.scale + self.offset
        height = np.ascontiguousarray(height, np.float32)
        odd = (height < -99) | (height > HIGHEST_LAND_M)
        if odd.any():
            value, metres = stored[odd].astype(np.float32), height[odd]
            too_high = metres > HIGHEST_LAND_M
            is_mark = too_high & np.isin(value, np.array(HIGH_MARKS, np.float32))
            is_mark |= (metres < LOWEST_LAND_M) | (value == np.float32(MARK_AMONG_HEIGHTS))
            height[odd] = np.where(is_mark, -np.inf, np.where(too_high, np.inf, metres))
        return height


def open_dem(source: Source) -> Dem:
    """Open a DEM and find the unit of its heights."""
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
            "its x and y.",
            "If they are metres, say `units: m` in region.yaml, or give <layers=dem.units=m>.",
        )
    factor, _ = conversion("height", units or "m", raster.name)
    scale, offset = packing_of(raster, source)
    return Dem(raster, scale * factor, offset * factor)


@dataclass(frozen=True)
class Convention:
    """One program's codes."""

    name: str
    codes: tuple[int, ...]
    outlets: tuple[int, ...]
    nodata: tuple[int, ...]


@cache
def _conventions() -> dict[str, Convention]:
    entries = read_yaml("d8_conventions.yaml")
    return {
        spelling: Convention(
            name, *(tuple(entry.get(k, ())) for k in ("codes", "outlets", "nodata"))
        )
        for name, entry in entries.items()
        for spelling in (name, *entry.get("also", ()))
    }


@dataclass(frozen=True)
class FlowDirections:
    """A grid of directions whose cells coincide with the DEM's."""

    raster: Raster
    convention: Convention
    dem: Grid
    place: Window
    """Where the DEM lies on this grid."""

    def read(self, window: Window) -> Ints:
        """Our direction codes, for a window of the DEM."""
        moved = Window(*(a + b for a, b in zip(window, self.place[:2] * 2, strict=True)))
        stored = read_anywhere(self.raster, moved, None)[0]
        direction = np.full(stored.shape, 255, np.uint8)
        direction[np.isnan(stored) | np.isin(stored, self.convention.nodata + LOW_MARKS)] = NO_LAND
        direction[np.isin(stored, self.convention.outlets)] = OUTLET
        for ours, theirs in enumerate(self.convention.codes):
            direction[stored == theirs] = ours
        if (direction == 255).any():
            row, column = np.argwhere(direction == 255)[0]
            x, y = self.dem.centres(window.top + row, window.left + column)
            raise InputError(
                f"{self.raster.name} holds {stored[row, column]:g} at x {x:.8g}, y {y:.8g}, which "
                f"is no {self.convention.name} code.",
                "Check its `convention`, or give that value as `nodata`.",
            )
        return direction

    def check_fit(self, falls: Floats) -> None:
        """Refuse the convention if another with the same codes runs downhill clearly better.

        `falls[code, way]` counts the cells read as `code` whose steepest descent is `way`.
        """
        stated = self.convention
        for other in _conventions().values():
            if sorted(other.codes) == sorted(stated.codes) and falls.sum() >= _LEAST_SLOPING_CELLS:
                ways = [other.codes.index(code) for code in stated.codes]
                if falls[range(8), ways].sum() > _BETTER_FIT * np.trace(falls):
                    raise InputError(
                        f"{self.raster.name} follows the DEM's slopes better as '{other.name}' "
                        f"than as '{stated.name}', whose codes are the same.",
                        "Check its `convention`.",
                    )


def open_directions(source: DirectionSource, dem: Grid) -> FlowDirections:
    """Open a grid of directions. One with no coordinate system is taken to have the DEM's."""
    convention = _conventions().get((source.convention or "").lower())
    if convention is None:
        fault = f"'{source.convention}' is not known" if source.convention else "must be stated"
        raise InputError(
            f"The `convention` of {source.path} {fault}, since programs use the same codes for "
            f"different directions. {suggestion(source.convention or '', _conventions())}"
        )
    try:
        raster = open_raster(source)
    except MissingCrsError:
        raster = open_raster(source.model_copy(update={"crs": dem.crs}))
    place, coincide = place_on(dem, raster.grid)
    same_crs = CRS(dem.crs).equals(raster.grid.crs, ignore_axis_order=True)
    if not (coincide and (same_crs or place == raster.grid.window)):
        raise InputError(
            f"The cells of {raster.name} do not coincide with the DEM's. Flow directions cannot be "
            "resampled: use the DEM that they were made from."
        )
    if place.overlap(raster.grid.window).is_empty:
        raise InputError(f"{raster.name} does not overlap the DEM.")
    return FlowDirections(raster, convention, dem, place)
