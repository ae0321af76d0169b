"""Boxes of longitude and latitude."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from ungauged.coordinates import LON_LAT, as_crs, transformer
from ungauged.errors import InputError
from ungauged.grid import Grid


class Box(NamedTuple):
    """In degrees. `east` exceeds `west`, so a box across 180° runs past it."""

    west: float
    south: float
    east: float
    north: float

    def __str__(self) -> str:
        east = self.east - 360 if self.east > 180 else self.east
        west = self.west + 360 if self.west < -180 else self.west
        return " ".join(f"{round(edge, 5):.10g}" for edge in (west, self.south, east, self.north))

    def grown(self, across: float, up: float) -> "Box":
        """The box with margins, which stop at the poles."""
        south, north = max(self.south - up, -90), min(self.north + up, 90)
        return Box(self.west - across, south, self.east + across, north)

    def overlap(self, other: "Box") -> "Box":
        return Box(*map(max, self[:2], other[:2]), *map(min, self[2:], other[2:]))

    def grid(self, cell_degrees: float) -> Grid:
        """Square cells that cover the box."""
        rows = math.ceil((self.north - self.south) / cell_degrees)
        columns = math.ceil((self.east - self.west) / cell_degrees)
        crs = as_crs(LON_LAT).to_wkt()
        return Grid(crs, self.west, self.north, cell_degrees, cell_degrees, rows, columns)

    def squares(self, degrees: int) -> list["Box"]:
        """The squares of a world-wide tiling that the box overlaps."""
        columns = range(math.floor(self.west / degrees), math.ceil(self.east / degrees))
        rows = range(math.floor(self.south / degrees), math.ceil(self.north / degrees))
        return [
            Box(x * degrees, y * degrees, (x + 1) * degrees, (y + 1) * degrees)
            for y in rows
            for x in columns
        ]


def box_of(grid: Grid, name: str) -> Box:
    """The box that holds a grid of any coordinate system, whose edges may bow in lon/lat."""
    to_degrees = transformer(grid.crs, LON_LAT)
    west, south, east, north = to_degrees.transform_bounds(*grid.bounds, densify_pts=101)
    width = east - west if east > west else east - west + 360
    if not 0 < width <= 180:
        raise InputError(
            f"{name} spans over half the Earth's longitudes, or lies off the Earth.",
            "Check its coordinate system, or cut it smaller.",
        )
    west = (west + 180) % 360 - 180
    return Box(west, max(south, -90), west + width, min(north, 90))


def checked_box(edges: Iterable[float]) -> Box:
    """The box of west, south, east and north. A west beyond the east means across 180°."""
    mend = "Give west, south, east and north, in degrees of longitude and latitude."
    try:
        west, south, east, north = map(float, edges)
    except (TypeError, ValueError):
        raise InputError(f"{edges!s:.60} is not a box.", mend) from None
    text = f"{west:g} {south:g} {east:g} {north:g}"
    if not (-180 <= west <= 360 and -180 <= east <= 360 and -90 <= south < north <= 90):
        raise InputError(f"The box {text} is not on the Earth, or is upside down.", mend)
    width = (east - west) % 360
    if not 0 < width <= 180:
        raise InputError(f"The box {text} has no width, or spans over half the Earth.", mend)
    west = west - 360 if west >= 180 else west
    return Box(west, south, round(west + width, 10), north)
