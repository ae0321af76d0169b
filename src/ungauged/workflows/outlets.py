"""From the user's points to the river cells that they mean."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ungauged import coordinates, progress
from ungauged.arrays import Array, Bools, Floats, Ints
from ungauged.columns import OK
from ungauged.coordinates import as_crs
from ungauged.errors import InputError
from ungauged.flags import Flags
from ungauged.grid import Window
from ungauged.network import snapping
from ungauged.storage.region_folder import StoredRegion
from ungauged.wording import worded

AREA_TOLERANCE = 0.1


@dataclass(frozen=True)
class Points:
    """Places as the user gave them, as arrays of one length."""

    x: Floats
    y: Floats
    crs: Any
    area_km2: Floats
    """NaN where none was given."""
    status: Array


@dataclass(frozen=True)
class Outlets:
    """Where each point landed. One that failed keeps its own position, and its node is -1."""

    node: Ints
    lon: Floats
    lat: Floats
    snap_m: Floats
    status: Array
    note: Array
    is_outside: Bools
    """Whether the point lies beyond the region's grid."""
    flags: Flags


class _Snap(NamedTuple):
    node: int = -1
    status: str = OK
    rival: int = -1


def find_outlets(region: StoredRegion, points: Points, radius_m: float | None) -> Outlets:
    """Snap each point to a river cell within `radius_m`, or say why it has none."""
    search = _Search(region, points, _checked_radius(region, radius_m))
    count = len(points.x)
    snaps = [search.snap(index) for index in progress.track(range(count), "Snapping", count)]
    node = np.array([snap.node for snap in snaps], np.int64)
    rival = np.array([snap.rival for snap in snaps], np.int64)
    given = coordinates.lon_lat(points.x, points.y, points.crs)
    found, other = _measure(region, node, given), _measure(region, rival, given)
    mismatch = np.abs(found.area_km2 - points.area_km2) > AREA_TOLERANCE * points.area_km2
    note = np.full(count, "", object)
    for index in np.flatnonzero(mismatch):
        note[index] = (
            f"The catchment has {found.area_km2[index]:.5g} km², "
            f"but {points.area_km2[index]:.5g} km² was given."
        )
    for index in np.flatnonzero(rival >= 0):
        note[index] = (
            f"Another river, of {other.area_km2[index]:.5g} km², is {other.distance_m[index]:.0f} "
            f"m from the point, at {other.lon[index]:.6f} {other.lat[index]:.6f}. "
            "Give an area to choose."
        )
    return Outlets(
        node=node,
        lon=np.where(node >= 0, found.lon, given[0]),
        lat=np.where(node >= 0, found.lat, given[1]),
        snap_m=found.distance_m,
        status=np.array([snap.status for snap in snaps], object),
        note=note,
        is_outside=np.isnan(search.row) & (points.status == OK),
        flags={"ambiguous_snap": rival >= 0, "area_mismatch": mismatch},
    )


def _checked_radius(region: StoredRegion, radius_m: float | None) -> float:
    if radius_m is None:
        return max(10 * region.info.cell_size_m, 250)
    if not 0 <= radius_m < math.inf:
        raise InputError(f"The snap radius is {radius_m:g}. Give a distance in metres, 0 or more.")
    return radius_m


class _Measures(NamedTuple):
    lon: Floats
    lat: Floats
    distance_m: Floats
    area_km2: Floats


def _measure(region: StoredRegion, node: Ints, given: tuple[Floats, Floats]) -> _Measures:
    """The nodes' places, their distances from the given points and their areas; NaN for -1."""
    values, found = np.full((4, len(node)), np.nan), node >= 0
    if found.any():
        place = coordinates.cell_lon_lat(region.grid, region.forest.cell[node[found]])
        offset = coordinates.offset_m((given[0][found], given[1][found]), place)
        values[:, found] = (*place, np.hypot(*offset.T), region.descriptor("AREA")[node[found]])
    return _Measures(*values)


class _Search:
    """Looks for the river cell of each of some points."""

    def __init__(self, region: StoredRegion, points: Points, radius_m: float) -> None:
        self.region, self.points, self.radius_m = region, points, radius_m
        self.row, self.column = coordinates.grid_position(
            region.grid, points.x, points.y, points.crs
        )
        self.steps_m = coordinates.cell_steps_m(region.grid, self.row, self.column)

    def snap(self, index: int) -> _Snap:
        if self.points.status[index] != OK:
            return _Snap(status=self.points.status[index])
        if math.isnan(self.row[index]):
            return _Snap(status=self._outside(index))
        if self.radius_m == 0:
            return self._very_cell(index)
        area_km2, threshold_km2 = self.points.area_km2[index], self.region.info.min_area_km2
        if area_km2 * (1 + AREA_TOLERANCE) < threshold_km2:
            return _Snap(
                status=f"the area given, {area_km2:g} km², is below the {threshold_km2:g} km² at "
                "which this region's rivers begin; build it with a smaller min_area_km2"
            )
        return self._choose(index, area_km2)

    def _very_cell(self, index: int) -> _Snap:
        nodes = self.region.nodes_in(self._cell(index))
        if len(nodes):
            return _Snap(nodes[0])
        return _Snap(status="that cell is not on a river; give a snap radius above 0")

    def _choose(self, index: int, area_km2: float) -> _Snap:
        nodes, distance_m = self._within_reach(index)
        if not len(nodes):
            return _Snap(
                status=f"no river within {self.radius_m:.0f} m (rivers begin at "
                f"{self.region.info.min_area_km2:g} km²); move the point or widen the snap radius"
            )
        cell_m = self.region.info.cell_size_m
        near = snapping.Candidates(
            nodes, distance_m / cell_m, self.region.descriptor("AREA")[nodes].astype(float)
        )
        if not math.isnan(area_km2):
            return _Snap(nodes[snapping.best_match(near, area_km2, self.radius_m / cell_m)])
        chosen = snapping.likeliest(near)
        rival = snapping.rival(near, chosen, self.region.forest)
        return _Snap(nodes[chosen], rival=-1 if rival is None else nodes[rival])

    def _cell(self, index: int) -> Window:
        row, column = int(self.row[index]), int(self.column[index])
        return Window(row, column, row + 1, column + 1)

    def _within_reach(self, index: int) -> tuple[Ints, Floats]:
        """The nodes within the radius, and that of the point's own cell, with their distances."""
        steps, own, grid = self.steps_m[index], self._cell(index), self.region.grid
        (a, b), (c, d) = steps.tolist()
        narrowest_m = abs(a * d - b * c) / max(math.hypot(a, b), math.hypot(c, d))
        cells = min(self.radius_m / narrowest_m, max(grid.rows, grid.columns))
        nodes = self.region.nodes_in(own.grown(math.ceil(cells)))
        row, column = np.divmod(self.region.forest.cell[nodes], grid.columns)
        down, right = row + (0.5 - self.row[index]), column + (0.5 - self.column[index])
        distance_m = np.hypot(a * down + c * right, b * down + d * right)
        near = (distance_m <= self.radius_m) | ((row == own.top) & (column == own.left))
        return nodes[near], distance_m[near]

    def _outside(self, index: int) -> str:
        x, y = self.points.x[index], self.points.y[index]
        crs = as_crs(self.points.crs)
        if self._inside_if_swapped[index]:
            first = "longitude" if crs.is_geographic else "x (the easting)"
            mend = f"it lies inside if the two are swapped: give {first} first"
        elif crs.is_geographic and max(abs(x), abs(y)) > 360:
            mend = worded("these are not degrees: name their CRS with <crs>")
        else:
            mend = "check the coordinates and their CRS"
        return f"{x:.10g} {y:.10g} ({crs.name}) is outside the region ({self._extent}); {mend}"

    @cached_property
    def _inside_if_swapped(self) -> Array:
        points = self.points
        row, _ = coordinates.grid_position(self.region.grid, points.y, points.x, points.crs)
        return ~np.isnan(row)

    @cached_property
    def _extent(self) -> str:
        return coordinates.extent_text(self.region.grid)
