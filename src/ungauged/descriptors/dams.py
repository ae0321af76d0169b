"""Dams on the river network, the capacity upstream, and which rivers they regulate."""

import numpy as np

from ungauged.arrays import Floats, Ints
from ungauged.network.forest import Forest
from ungauged.network.sweeps import upstream_sum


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
