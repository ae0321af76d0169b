"""Dams on the river network, the capacity upstream, and which rivers they regulate."""

import math
from enum import Enum

import numpy as np

from ungauged import coordinates
from ungauged.arrays import Bools, Floats, Ints
from ungauged.grid import Window
from ungauged.network import snapping
from ungauged.network.forest import Forest
from ungauged.network.sweeps import upstream_sum
from ungauged.terrain.engine import Engine

REGULATED_SHARE_OF_RAIN = 0.05
RADIUS_M, RADIUS_CELLS = 3000, 5
"""The larger holds. Global lists place dams on rivers that were traced at 15″ to 1′."""
AREA_RATIO = 1.5


def upstream_capacity(
    forest: Forest, area_km2: Floats, node: Ints, capacity: Floats
) -> tuple[Floats, Floats]:
    """The sum of the known capacities of dams at `node`, and the area for which it is whole.

    That area leaves out all that drains through a dam of unknown (NaN) capacity. Where such dams
    are the only ones upstream, the sum is NaN and the area 0.
    """
    is_known, count = ~np.isnan(capacity), len(forest)
    total = upstream_sum(forest.downstream, np.bincount(node[is_known], capacity[is_known], count))
    unknown = np.unique(node[~is_known])
    ends = np.maximum.accumulate(unknown + forest.size[unknown])
    lowest = unknown[unknown >= np.append(0, ends)[:-1]]
    behind_km2 = upstream_sum(forest.downstream, np.bincount(lowest, area_km2[lowest], count))
    is_missing = (behind_km2 > 0) & (total == 0)
    return np.where(is_missing, np.nan, total), np.where(is_missing, 0, area_km2 - behind_km2)


def is_regulated(capacity_mcm: Floats, area_km2: Floats, rain_mm: Floats | float) -> Bools:
    """Whether reservoirs hold over 5% of a year's rain: DAMCAP > 0.05 × SAAR × AREA / 1000.

    Where the rain is not known, any reservoir counts.
    """
    rain_mcm = np.nan_to_num(rain_mm) * area_km2 / 1000
    return capacity_mcm > REGULATED_SHARE_OF_RAIN * rain_mcm


class PlacementDoubt(Enum):
    MISMATCH = "whose catchment area fits no river nearby, and which are put on the closest fit"
    OFF_LAND = "beside a river but off the DEM's land, which are left out"
    NO_RIVER = "that drain to no river, which are left out"


class DamPlacer:
    """Finds the river node of a dam."""

    def __init__(
        self, engine: Engine, tiles: list[Window], forest: Forest, area_km2: Floats
    ) -> None:
        self.engine, self.land = engine, frozenset(tiles)
        self.forest, self.area_km2 = forest, area_km2
        self.cell_m = self.engine.metric.cell_size_m
        self.radius_m = max(RADIUS_M, RADIUS_CELLS * self.cell_m)
        self.by_cell = np.argsort(forest.cell)
        self.cells = forest.cell[self.by_cell]
        self.least_km2 = area_km2.min()

    def place(
        self, row: float, column: float, area_km2: float
    ) -> tuple[int, PlacementDoubt | None]:
        """The node, or -1; and any doubt of it."""
        reached, near = self._reached(int(row), int(column)), self._candidates(row, column)
        if area_km2 * AREA_RATIO >= self.least_km2 and near:
            best = snapping.best_match(near, area_km2, self.radius_m / self.cell_m)
            if abs(math.log(near.area_km2[best] / area_km2)) <= math.log(AREA_RATIO):
                return near.node[best], None
            if reached is not None:
                return near.node[best], PlacementDoubt.MISMATCH
        # Without an area, a dam moves no farther than a user's point does.
        is_close = near is not None and near.distance_cells.min() <= max(10, 250 / self.cell_m)
        if reached is None:
            return -1, PlacementDoubt.OFF_LAND if is_close and math.isnan(area_km2) else None
        if near and is_close and math.isnan(area_km2):
            return near.node[snapping.likeliest(near)], None
        return reached, PlacementDoubt.NO_RIVER if reached < 0 else None

    def _reached(self, row: int, column: int) -> int | None:
        """The first node that a cell drains to, or -1; None if it is not land."""
        (tile,) = self.engine.tiling.tiles(Window(row, column, row + 1, column + 1))
        at, get = (row - tile.top, column - tile.left), self.engine.store.get
        if tile not in self.land or np.isnan(get("height", tile)[at]):
            return None
        return int(get("label_nodes", tile)[get("label", tile)[at]])

    def _candidates(self, row: float, column: float) -> snapping.Candidates | None:
        grid = self.engine.grid
        steps_m: Floats = coordinates.cell_steps_m(grid, np.array([row]), np.array([column]))[0]
        half_side = math.ceil(self.radius_m / np.linalg.svd(steps_m, compute_uv=False).min())
        own = Window(int(row), int(column), int(row) + 1, int(column) + 1)
        node = self.by_cell[grid.ranks_in(own.grown(half_side), self.cells)]
        cell = np.column_stack(np.divmod(self.forest.cell[node], grid.columns))
        distance_m = np.hypot(*((cell + 0.5 - (row, column)) @ steps_m).T)
        if not (near := distance_m <= self.radius_m).any():
            return None
        node = node[near]
        return snapping.Candidates(node, distance_m[near] / self.cell_m, self.area_km2[node])
