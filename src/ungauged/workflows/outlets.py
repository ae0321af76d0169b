"""From the user's points to the river cells that they mean."""

import math
from dataclasses import dataclass
from enum import Enum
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
from ungauged.wording import by_face, worded

_WIDER_SEARCH = 3
"""How many default radii a point may move for the area given, if no nearer river has it."""
_JUST_BEYOND = 1.5
_LARGER_JUST_BEYOND, _LARGER_ON_FLOOR = 10, 3
_OFF_LAND = "at sea, or where the DEM has no data"
_FLOOR_CELLS, _FLOOR_RISE, _MOST_FLOOR_RISE_M = 20, 0.05, 3
"""Two rivers share a floor if they are this near, and differ in height by this share of a cell."""


@dataclass(frozen=True)
class Points:
    """Places as the user gave them, as arrays of one length."""

    x: Floats
    y: Floats
    crs: Any
    area_km2: Floats
    """NaN where none was given."""
    status: Array
    node: Ints | None = None
    """Their river cells, if those are known and need no search."""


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


class _Doubt(Enum):
    """Why a point may mean another river than the chosen one, as the note says it."""

    RIVAL = "Another river, of {other}. Give an area to choose."
    LARGER = "A much larger river, of {other}. If that is meant, give its area or move the point."
    CONFLUENCE = "A tributary joins close by: across the confluence, a catchment of {other}."
    FAR = "The point moved {snap_m:.0f} m to find the area given. A nearer river, of {other}."


class _Snap(NamedTuple):
    node: int = -1
    status: str = OK
    doubt: _Doubt | None = None
    other: int = -1
    """The node that the `doubt` is about."""
    is_off_land: bool = False


def find_outlets(region: StoredRegion, points: Points, radius_m: float | None) -> Outlets:
    """Snap each point to a river cell within `radius_m`, or say why it has none."""
    snapper = _Snapper(region, points, radius_m)
    count = len(points.x)
    snaps = [snapper.snap(index) for index in progress.track(range(count), "Snapping", count)]
    node = np.array([snap.node for snap in snaps], np.int64)
    origin = coordinates.lon_lat(points.x, points.y, points.crs)
    chosen = _measure(region, node, origin)
    other = _measure(region, np.array([snap.other for snap in snaps], np.int64), origin)
    is_confirmed = snapping.matches(chosen.area_km2, points.area_km2)
    mismatch = ~is_confirmed & ~np.isnan(chosen.area_km2 + points.area_km2)
    is_ambiguous = np.array([snap.doubt is _Doubt.RIVAL for snap in snaps], bool)
    is_off_land = np.array([snap.is_off_land for snap in snaps], bool) & ~is_confirmed
    spilling = np.where(is_confirmed, -1, region.spilling_nodes(node))
    notes: list[list[str]] = [[] for _ in snaps]
    for index in np.flatnonzero(is_off_land):
        notes[index].append(f"The point lies {_OFF_LAND}; this river is the likeliest near it.")
    for index in np.flatnonzero(mismatch):
        notes[index].append(
            f"The catchment has {chosen.area_km2[index]:.5g} km², "
            f"but {points.area_km2[index]:.5g} km² was given."
        )
    for index, snap in enumerate(snaps):
        if snap.doubt:
            river = (
                f"{other.area_km2[index]:.5g} km², is {other.distance_m[index]:.0f} m from the "
                f"point, at {other.lon[index]:.6f} {other.lat[index]:.6f}"
            )
            notes[index].append(
                snap.doubt.value.format(other=river, snap_m=chosen.distance_m[index])
            )
    for index, note in zip(
        np.flatnonzero(spilling >= 0), _low_pass_notes(region, node, spilling), strict=True
    ):
        notes[index].append(note)
    is_uncertain = (~np.isnan(other.area_km2) & ~is_ambiguous) | is_off_land | (spilling >= 0)
    return Outlets(
        node=node,
        lon=np.where(node >= 0, chosen.lon, origin[0]),
        lat=np.where(node >= 0, chosen.lat, origin[1]),
        snap_m=chosen.distance_m,
        status=np.array([snap.status for snap in snaps], object),
        note=np.array([" ".join(sentences) for sentences in notes], object),
        is_outside=np.isnan(snapper.row) & (points.status == OK),
        flags={
            "ambiguous_snap": is_ambiguous,
            "area_mismatch": mismatch,
            "uncertain_catchment": is_uncertain,
        },
    )


def _low_pass_notes(region: StoredRegion, node: Ints, spilling: Ints) -> list[str]:
    """A sentence for each node that has a spilling river."""
    node, spilling = node[spilling >= 0], spilling[spilling >= 0]
    if not len(node):
        return []
    area_km2 = region.descriptor("AREA")
    is_lost = (node <= spilling) & (spilling < node + region.forest.size[node])
    other_km2 = area_km2[node] + np.where(is_lost, -1, 1) * area_km2[spilling]
    lons, lats = coordinates.cell_lon_lat(region.grid, region.forest.cell[spilling])
    return [
        f"Over a low pass near {lon:.5f} {lat:.5f}, a river could {'leave' if lost else 'enter'} "
        f"the catchment, which would then have {other:.4g} km². Check it on a map; `divides` or "
        "`culverts` in the build will settle it."
        for lon, lat, lost, other in zip(lons, lats, is_lost, other_km2, strict=True)
    ]


def _default_radius_m(region: StoredRegion) -> float:
    return max(snapping.DEFAULT_RADIUS_CELLS * region.info.cell_size_m, snapping.DEFAULT_RADIUS_M)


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

    def __init__(self, region: StoredRegion, points: Points, radius_m: float | None) -> None:
        if radius_m is not None and not 0 <= radius_m < math.inf:
            raise InputError(
                f"The snap radius is {radius_m:g}.", "Give a distance in metres, 0 or more."
            )
        self.region = region
        self.points = points
        self.cell_m = region.info.cell_size_m
        self.radius_m = _default_radius_m(region) if radius_m is None else radius_m
        self.may_widen = radius_m is None
        self.row, self.column = coordinates.grid_position(
            region.grid, points.x, points.y, points.crs
        )
        self.steps_m = coordinates.cell_steps_m(region.grid, self.row, self.column)

    def snap(self, index: int) -> _Snap:
        if self.points.status[index] != OK:
            return _Snap(status=self.points.status[index])
        if self.points.node is not None:
            return self._with_confluence(int(self.points.node[index]))
        if math.isnan(self.row[index]):
            return _Snap(status=self._outside(index))
        if self.radius_m == 0:
            return self._very_cell(index)
        area_km2 = self.points.area_km2[index]
        threshold_km2 = self.region.info.min_area_km2
        if area_km2 * (1 + snapping.AREA_TOLERANCE) < threshold_km2:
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
        if self._is_off_land[index]:
            return _Snap(status=f"the point lies {_OFF_LAND}")
        return _Snap(status="that cell is not on a river; give a snap radius above 0")

    def _choose(self, index: int, area_km2: float) -> _Snap:
        near = self._candidates(index, self.radius_m)
        is_off_land = self._is_off_land[index]
        if not math.isnan(area_km2):
            snap = self._by_area(index, near, area_km2)
        else:
            snap = self._likeliest(index, near) if len(near.node) else None
        if snap:
            return snap._replace(is_off_land=is_off_land)
        if is_off_land:
            return _Snap(status=f"the point lies {_OFF_LAND}; check its coordinates")
        return _Snap(
            status=f"no river within {self.radius_m:.0f} m (rivers begin at "
            f"{self.region.info.min_area_km2:g} km²); move the point or widen the snap radius"
        )

    def _by_area(self, index: int, near: snapping.Candidates, area_km2: float) -> _Snap | None:
        if not len(near.node):
            return None
        radius_cells = self.radius_m / self.cell_m
        best = snapping.best_match(near, area_km2, radius_cells)
        if self.may_widen and not snapping.matches(near.area_km2[best], area_km2):
            wider = self._candidates(index, _WIDER_SEARCH * self.radius_m)
            far = snapping.best_match(wider, area_km2, radius_cells)
            if snapping.matches(wider.area_km2[far], area_km2):
                nearer = near.node[snapping.likeliest(near)]
                return _Snap(wider.node[far], doubt=_Doubt.FAR, other=nearer)
        return _Snap(near.node[best])

    def _likeliest(self, index: int, near: snapping.Candidates) -> _Snap:
        forest = self.region.forest
        chosen = snapping.likeliest(near)
        node = near.node[chosen]
        if (rival := snapping.rival(near, chosen, forest)) is not None:
            return _Snap(node, doubt=_Doubt.RIVAL, other=near.node[rival])
        if (larger := self._larger_river(index, node)) is not None:
            return _Snap(node, doubt=_Doubt.LARGER, other=larger)
        return self._with_confluence(node)

    def _with_confluence(self, node: int) -> _Snap:
        across = snapping.across_confluence(
            node, self.region.forest, self.region.descriptor("AREA")
        )
        return _Snap(node) if across is None else _Snap(node, doubt=_Doubt.CONFLUENCE, other=across)

    def _larger_river(self, index: int, node: int) -> int | None:
        """The nearest much larger river that is just beyond the radius or on the same floor."""
        beyond_m = _JUST_BEYOND * min(self.radius_m, _default_radius_m(self.region))
        around = self._candidates(index, max(beyond_m, _FLOOR_CELLS * self.cell_m))
        area_km2 = self.region.descriptor("AREA")[node]
        around = around.where(around.area_km2 > _LARGER_ON_FLOOR * area_km2)
        if not len(around.node):
            return None
        heights = self.region.heights_at(self.region.forest.cell[np.append(node, around.node)])
        is_level = np.abs(heights[1:] - heights[0]) <= min(
            _FLOOR_RISE * self.cell_m, _MOST_FLOOR_RISE_M
        )
        is_near = around.distance_cells * self.cell_m <= beyond_m
        around = around.where(
            (is_level & (around.distance_cells <= _FLOOR_CELLS))
            | (is_near & (around.area_km2 > _LARGER_JUST_BEYOND * area_km2))
        )
        return int(around.node[np.argmin(around.distance_cells)]) if len(around.node) else None

    def _candidates(self, index: int, radius_m: float) -> snapping.Candidates:
        region, position = self.region, (self.row[index], self.column[index])
        nodes, distance_m = snapping.nodes_within(
            radius_m, position, self.steps_m[index], region.grid, region.forest, region.nodes_in
        )
        area_km2 = region.descriptor("AREA")[nodes].astype(float)
        return snapping.Candidates(nodes, distance_m / self.cell_m, area_km2)

    @cached_property
    def _is_off_land(self) -> Bools:
        """Whether each point lies on a cell of the grid that has no height."""
        is_inside = ~np.isnan(self.row)
        row, column = self.row[is_inside].astype(np.int64), self.column[is_inside].astype(np.int64)
        is_off_land = np.zeros(len(is_inside), bool)
        is_off_land[is_inside] = np.isnan(
            self.region.heights_at(row * self.region.grid.columns + column)
        )
        return is_off_land

    def _outside(self, index: int) -> str:
        x, y = self.points.x[index], self.points.y[index]
        crs = as_crs(self.points.crs)
        if self._inside_if_swapped[index]:
            first = "longitude" if crs.is_geographic else by_face("x (the easting)", "x")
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
