"""FARL: the attenuation of floods by reservoirs and lakes."""

import numpy as np

from ungauged.arrays import Bools, Floats, Ints
from ungauged.compiled import kernel
from ungauged.descriptors.water_bodies import Water
from ungauged.network.forest import Forest
from ungauged.network.sweeps import upstream_sum
from ungauged.terrain.ground import low_shore_m
from ungauged.terrain.patches import LOWEST_SEA_M

LARGEST_LAKE_SHARE = 1 / 1.2
"""Of its own catchment. Without a limit, one lake that fills its basin would make FARL 0."""
TIDAL_M = 2.0


def is_tidal(water: Water, forest: Forest, cell_size_m: float) -> Bools:
    """The pieces of bodies in which a river lies at sea level, or ends on a low shore."""
    highest = np.where(forest.downstream[water.node] < 0, low_shore_m(cell_size_m), TIDAL_M)
    at_sea = (water.height_m >= LOWEST_SEA_M) & (water.height_m <= highest)
    return np.isin(water.body, water.body[at_sea])


def farl(water: Water, forest: Forest, area_km2: Floats) -> Floats:
    """FARL = Π (1 − √r)^w over the lakes upstream (Flood Estimation Handbook, volume 5).

    r is a lake's area over the area that drains to its outlet, and w is that drained area over
    the catchment's. For a node inside a lake, the lake is the part upstream, and the node is its
    outlet; so a point just short of the true outlet does not lose the lake.
    """
    key = (water.body << 32) + water.node
    first, node = np.flatnonzero(water.on_river), water.node[water.on_river]
    end = key[first] + forest.size[node]
    running = np.append(0, np.cumsum(water.area_km2))
    lake_km2 = running[np.searchsorted(key, end)] - running[first]
    ratio = np.clip(lake_km2 / area_km2[node], 0, LARGEST_LAKE_SHARE)
    term = area_km2[node] * np.log1p(-np.sqrt(ratio))
    own = np.bincount(node, _less_those_upstream(key[first], end, term), len(forest))
    return np.exp(np.minimum(upstream_sum(forest.downstream, own), 0) / area_km2)


@kernel
def _less_those_upstream(start: Ints, end: Ints, term: Floats) -> Floats:
    """Each term less those of the runs nested next inside its own, which it takes the place of."""
    own, open_runs, depth = term.copy(), np.empty(len(term), np.int64), 0
    for run in range(len(term)):
        while depth and end[open_runs[depth - 1]] <= start[run]:
            depth -= 1
        if depth:
            own[open_runs[depth - 1]] -= term[run]
        open_runs[depth] = run
        depth += 1
    return own
