"""Dams on the river network, and the capacity upstream."""

import math
from enum import Enum

import numpy as np

from ungauged import coordinates
from ungauged.arrays import Floats, Ints
from ungauged.grid import Grid, Window
from ungauged.network import snapping
from ungauged.network.forest import Forest
from ungauged.network.sweeps import upstream_sum
from ungauged.terrain.basins import AREA_KM2, SORTED_CELL, SORTED_NODE, whole_forest
from ungauged.terrain.tiling import Store, Tiling

RADIUS_M, RADIUS_CELLS = 3000, 5
"""The larger holds. Global lists place dams on rivers that were traced at 15″ to 1′."""
AREA_RATIO = 1.5
"""A river fits a dam if their catchment areas are within this factor."""


def upstream_capacity(
    forest: Forest, area_km2: Floats, node: Ints, capacity_mcm: Floats
) -> tuple[Floats, Floats]:
    """The sum of the known capacities of dams at `node`, and the area for which it is whole.

    That area leaves out all that drains through a dam of unknown (NaN) capacity. Where such dams
    are the only ones upstream, the sum is NaN and the area 0.
    """
    count = len(forest)
    is_known = ~np.isnan(capacity_mcm)
    total = upstream_sum(
        forest.downstream, np.bincount(node[is_known], capacity_mcm[is_known], count)
    )
    unknown = np.unique(node[~is_known])
    ends = np.maximum.accumulate(unknown + forest.size[unknown])
    lowest = unknown[unknown >= np.append(0, ends)[:-1]]
    behind_km2 = upstream_sum(forest.downstream, np.bincount(lowest, area_km2[lowest], count))
    is_missing = (behind_km2 > 0) & (total == 0)
    return np.where(is_missing, np.nan, total), np.where(is_missing, 0, area_km2 - behind_km2)


class PlacementProblem(Enum):
    """Why a dam is not surely on its own river, in the words of the region's note."""

    MISMATCH = "whose catchment area fits no river nearby, and which are put on the closest fit"
    OFF_LAND = "beside a river but off the DEM's land, which are left out"
    NO_RIVER = "that drain to no river, which are left out"


class DamPlacer:
    """Finds the river node of a dam."""

    def __init__(
        self, grid: Grid, cell_m: float, store: Store, tiling: Tiling, land: list[Window]
    ) -> None:
        self.grid = grid
        self.cell_m = cell_m
        self.store = store
        self.tiling = tiling
        self.land = frozenset(land)
        self.forest = whole_forest(store)
        self.area_km2 = store.column(AREA_KM2)
        self.radius_m = max(RADIUS_M, RADIUS_CELLS * cell_m)
        self.by_cell, self.cells = store.column(SORTED_NODE), store.column(SORTED_CELL)
        self.least_km2 = self.area_km2.min()

    def place(
        self, row: float, column: float, area_km2: float
    ) -> tuple[int, PlacementProblem | None]:
        """The node, or -1; and any problem with it. `area_km2` is the dam's own, or NaN."""
        reached = self._reached(int(row), int(column))
        near = self._candidates(row, column)
        if area_km2 * AREA_RATIO >= self.least_km2 and near:
            best = snapping.best_match(near, area_km2, self.radius_m / self.cell_m)
            if abs(math.log(near.area_km2[best] / area_km2)) <= math.log(AREA_RATIO):
                return near.node[best], None
            if reached is not None:
                return near.node[best], PlacementProblem.MISMATCH
        # Without an area, a dam moves no farther than a user's point does.
        snap_cells = max(snapping.DEFAULT_RADIUS_CELLS, snapping.DEFAULT_RADIUS_M / self.cell_m)
        is_close = near is not None and near.distance_cells.min() <= snap_cells
        if reached is None:
            return -1, PlacementProblem.OFF_LAND if is_close and math.isnan(area_km2) else None
        if near and is_close and math.isnan(area_km2):
            return near.node[snapping.likeliest(near)], None
        return reached, PlacementProblem.NO_RIVER if reached < 0 else None

    def _reached(self, row: int, column: int) -> int | None:
        """The first node that a cell drains to, or -1; None if it is not land."""
        (tile,) = self.tiling.tiles(Window(row, column, row + 1, column + 1))
        at = row - tile.top, column - tile.left
        get = self.store.view
        if tile not in self.land or np.isnan(get("height", tile)[at]):
            return None
        return int(get("label_nodes", tile)[get("label", tile)[at]])

    def _candidates(self, row: float, column: float) -> snapping.Candidates | None:
        grid = self.grid
        steps_m = coordinates.cell_steps_m(grid, np.array([row]), np.array([column]))[0]
        nodes, distance_m = snapping.nodes_within(
            self.radius_m, (row, column), steps_m, grid, self.forest, self._nodes_in
        )
        if not len(nodes):
            return None
        return snapping.Candidates(nodes, distance_m / self.cell_m, self.area_km2[nodes])

    def _nodes_in(self, window: Window) -> Ints:
        return self.by_cell[self.grid.ranks_in(window, self.cells)]
