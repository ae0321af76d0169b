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
"""A catchment matches the area given for it if it is within this share of that."""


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
    snapper = _Snapper(region, points, _checked_radius(region, radius_m))
    count = len(points.x)
    snaps = [snapper.snap(index) for index in progress.track(range(count), "Snapping", count)]
    node = np.array([snap.node for snap in snaps], np.int64)
    rival = np.array([snap.rival for snap in snaps], np.int64)
    origin = coordinates.lon_lat(points.x, points.y, points.crs)
    chosen, other = _measure(region, node, origin), _measure(region, rival, origin)
    mismatch = np.abs(chosen.area_km2 - points.area_km2) > AREA_TOLERANCE * points.area_km2
    note = np.full(count, "", object)
    for index in np.flatnonzero(mismatch):
        note[index] = (
            f"The catchment has {chosen.area_km2[index]:.5g} km², "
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
        lon=np.where(node >= 0, chosen.lon, origin[0]),
        lat=np.where(node >= 0, chosen.lat, origin[1]),
        snap_m=chosen.distance_m,
        status=np.array([snap.status for snap in snaps], object),
        note=note,
        is_outside=np.isnan(snapper.row) & (points.status == OK),
        flags={"ambiguous_snap": rival >= 0, "area_mismatch": mismatch},
    )


def _checked_radius(region: StoredRegion, radius_m: float | None) -> float:
    if radius_m is None:
        cells_m = snapping.DEFAULT_RADIUS_CELLS * region.info.cell_size_m
        return max(cells_m, snapping.DEFAULT_RADIUS_M)
    if not 0 <= radius_m < math.inf:
        raise InputError(
            f"The snap radius is {radius_m:g}.", "Give a distance in metres, 0 or more."
        )
    return radius_m


class _Measures(NamedTuple):
    lon: Floats
    lat: Floats
    distance_m: Floats
    area_km2: Floats


def _measure(region: StoredRegion, node: Ints, origin: tuple[Floats, Floats]) -> _Measures:
    """The nodes' places, their distances from `origin` and their areas; NaN for -1."""
    values = np.full((4, len(node)), np.nan)
    has_node = node >= 0
    if has_node.any():
        place = coordinates.cell_lon_lat(region.grid, region.forest.cell[node[has_node]])
        offset = coordinates.offset_m((origin[0][has_node], origin[1][has_node]), place)
        values[:, has_node] = (
            *place,
            np.hypot(*offset.T),
            region.descriptor("AREA")[node[has_node]],
        )
    return _Measures(*values)


class _Snapper:
    """Looks for the river cell of each of some points."""

    def __init__(self, region: StoredRegion, points: Points, radius_m: float) -> None:
        self.region = region
        self.points = points
        self.radius_m = radius_m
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
        area_km2 = self.points.area_km2[index]
        threshold_km2 = self.region.info.min_area_km2
        if area_km2 * (1 + AREA_TOLERANCE) < threshold_km2:
            return _Snap(
                status=f"the area given, {area_km2:g} km², is below the {threshold_km2:g} km² at "
                "which this region's rivers begin; build it with a smaller min_area_km2"
            )
        return self._choose(index, area_km2)

    def _very_cell(self, index: int) -> _Snap:
        row, column = int(self.row[index]), int(self.column[index])
        nodes = self.region.nodes_in(Window(row, column, row + 1, column + 1))
        if len(nodes):
            return _Snap(nodes[0])
        return _Snap(status="that cell is not on a river; give a snap radius above 0")

    def _choose(self, index: int, area_km2: float) -> _Snap:
        region = self.region
        position = self.row[index], self.column[index]
        nodes, distance_m = snapping.nodes_within(
            self.radius_m,
            position,
            self.steps_m[index],
            region.grid,
            region.forest,
            region.nodes_in,
        )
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
