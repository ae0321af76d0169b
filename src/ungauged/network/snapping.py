"""Which river cell is meant by a point that lies beside the rivers."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ungauged.arrays import Bools, Floats, Ints
from ungauged.grid import Grid, Window
from ungauged.network.forest import Forest
from ungauged.network.reaches import on_one_reach

DEFAULT_RADIUS_M, DEFAULT_RADIUS_CELLS = 250, 10
"""How far a point may move to a river, unless the user says. The larger holds."""
COST_A_CELL = 0.7
"""A river twice as large is worth moving one cell further for."""
FULL_RADIUS_GAIN = 0.05
"""How much better an area must match, in ln units, to be worth the whole radius."""
RIVAL_COST_MARGIN = 2 * COST_A_CELL
"""Moving a point by one cell can shift the difference of two costs by this much."""
RIVAL_AREA_RATIO = 1.5
CONFLUENCE_CELLS = 2
AREA_TOLERANCE = 0.1
"""A catchment matches the area given for it if it is within this share of that."""


@dataclass(frozen=True)
class Candidates:
    """The river nodes within the search radius of a point."""

    node: Ints
    distance_cells: Floats
    """Ground distance from the point, over the cell size."""
    area_km2: Floats

    def where(self, kept: Bools) -> "Candidates":
        return Candidates(self.node[kept], self.distance_cells[kept], self.area_km2[kept])


def nodes_within(
    radius_m: float,
    position: tuple[float, float],
    steps_m: Floats,
    grid: Grid,
    forest: Forest,
    nodes_in: Callable[[Window], Ints],
) -> tuple[Ints, Floats]:
    """The nodes within a radius of a point, and that of its own cell, with their distances in m.

    `position` is a row and a column, and `steps_m` the ground that a step of one row and of one
    column covers there, as (east, north). `nodes_in` gives the nodes inside a window.
    """
    row, column = int(position[0]), int(position[1])
    (a, b), (c, d) = steps_m.tolist()
    # A cell is a parallelogram on the ground: its area over its longer side is its least width.
    narrowest_m = abs(a * d - b * c) / max(math.hypot(a, b), math.hypot(c, d))
    half_width = math.ceil(min(radius_m / narrowest_m, max(grid.rows, grid.columns)))
    nodes = nodes_in(Window(row, column, row + 1, column + 1).grown(half_width))
    rows, columns = np.divmod(forest.cell[nodes], grid.columns)
    down, right = rows + (0.5 - position[0]), columns + (0.5 - position[1])
    distance_m = np.hypot(a * down + c * right, b * down + d * right)
    near = (distance_m <= radius_m) | ((rows == row) & (columns == column))
    return nodes[near], distance_m[near]


def likeliest(candidates: Candidates) -> int:
    """The index of the candidate with the least `0.7 distance / cell size − ln AREA`."""
    return int(np.argmin(_cost(candidates)))


def matches(area_km2: Floats, given_km2: Floats | float) -> Bools:
    return np.abs(area_km2 - given_km2) <= AREA_TOLERANCE * given_km2


def best_match(candidates: Candidates, area_km2: float, radius_cells: float) -> int:
    """The index of the candidate with the least `|ln(AREA / area)| + 0.05 distance / radius`.

    Area grows slowly along a reach, so without the second term a point would slide to the
    end of the radius for a fraction of a percent. One that `matches` comes before any other.
    """
    mismatch = np.abs(np.log(candidates.area_km2 / area_km2))
    mismatch += ~matches(candidates.area_km2, area_km2)
    return int(np.argmin(mismatch + FULL_RADIUS_GAIN * candidates.distance_cells / radius_cells))


def rival(candidates: Candidates, chosen: int, forest: Forest) -> int | None:
    """The index of a candidate that the point may as well mean, if there is one.

    It lies on another reach and differs in area by half or more. Either it would have been
    chosen had the point moved by about a cell, or the point lies on it and not beside `chosen`.
    """
    cost, distance = _cost(candidates), candidates.distance_cells
    area_gap = np.abs(np.log(candidates.area_km2 / candidates.area_km2[chosen]))
    close_call = cost < cost[chosen] + RIVAL_COST_MARGIN
    left_behind = (distance < np.sqrt(0.5)) & (distance[chosen] > distance + 1.5)
    contenders = np.flatnonzero((close_call | left_behind) & (area_gap > np.log(RIVAL_AREA_RATIO)))
    for index in contenders[np.argsort(cost[contenders], kind="stable")]:
        if not on_one_reach(forest, candidates.node[chosen], candidates.node[index]):
            return int(index)
    return None


def across_confluence(node: int, forest: Forest, area_km2: Floats) -> int | None:
    """A node within two cells up or down the river whose area differs by over a tenth."""
    upper = lower = node
    for _ in range(CONFLUENCE_CELLS):
        upper += int(forest.size[upper] > 1)
        lower = int(forest.downstream[lower]) if forest.downstream[lower] >= 0 else lower
        for other in (lower, upper):
            is_changed = not matches(area_km2[other], area_km2[node])
            if is_changed and not on_one_reach(forest, node, other):
                return other
    return None


def _cost(candidates: Candidates) -> Floats:
    cost: Floats = COST_A_CELL * candidates.distance_cells - np.log(candidates.area_km2)
    return cost
