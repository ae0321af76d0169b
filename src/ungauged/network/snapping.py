"""Which river cell is meant by a point that lies beside the rivers."""

from dataclasses import dataclass

import numpy as np

from ungauged.arrays import Floats, Ints
from ungauged.network.forest import Forest
from ungauged.network.reaches import on_one_reach

FULL_RADIUS_GAIN = 0.05
"""How much better an area must match, in ln units, to be worth the whole radius."""
RIVAL_COST_MARGIN = 2.0
"""Moving a point by one cell can shift the difference of two costs by this much."""
RIVAL_AREA_RATIO = 1.5


@dataclass(frozen=True)
class Candidates:
    """The river nodes within reach of a point. There is at least one."""

    node: Ints
    distance_cells: Floats
    """Ground distance from the point, over the cell size."""
    area_km2: Floats


def _cost(candidates: Candidates) -> Floats:
    cost: Floats = candidates.distance_cells - np.log(candidates.area_km2)
    return cost


def likeliest(candidates: Candidates) -> int:
    """The index of the candidate with the least `distance / cell size − ln AREA`."""
    return int(np.argmin(_cost(candidates)))


def best_match(candidates: Candidates, area_km2: float, radius_cells: float) -> int:
    """The index of the candidate with the least `|ln(AREA / area)| + 0.05 distance / radius`.

    Area grows slowly along a reach, so without the second term a point would slide to the
    end of the radius for a fraction of a percent.
    """
    mismatch = np.abs(np.log(candidates.area_km2 / area_km2))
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
    doubts = np.flatnonzero((close_call | left_behind) & (area_gap > np.log(RIVAL_AREA_RATIO)))
    for index in doubts[np.argsort(cost[doubts], kind="stable")]:
        if not on_one_reach(forest, candidates.node[chosen], candidates.node[index]):
            return int(index)
    return None
