"""The branching of the river forest: its numbering, stream orders and common outlets."""

import numpy as np

from ungauged.arrays import Floats, Ints
from ungauged.compiled import kernel
from ungauged.network.forest import Forest
from ungauged.network.sweeps import accumulate, topological_order


def plant_forest(cell: Ints, downstream: Ints, area: Ints) -> tuple[Forest, Ints]:
    """Number river cells, sorted by `cell`, as a `Forest`; also give each one's node."""
    order = topological_order(downstream)
    size = np.ones(len(cell), np.int64)
    accumulate(downstream, order, size)
    node = _depth_first(downstream, order, size, area)
    rank = np.empty_like(node)
    rank[node] = np.arange(len(node), dtype=np.int32)
    below = downstream[rank]
    renumbered = np.where(below >= 0, node[below], np.int32(-1))
    return Forest(cell[rank], renumbered, size[rank].astype(np.int32)), node


@kernel
def _depth_first(downstream: Ints, order: Ints, size: Ints, area: Ints) -> Ints:
    """Each cell's place in a depth-first walk that takes larger, then earlier, branches first."""
    count = len(downstream)
    place = np.empty(count, np.int32)
    child, sibling = np.empty(count, np.int32), np.empty(count, np.int32)
    child[:] = -1
    planted = 0
    for node in range(count):
        below = downstream[node]
        if below < 0:
            place[node] = planted
            planted += size[node]
            continue
        place[node] = 1
        other = child[below]
        while other >= 0:
            if area[other] >= area[node]:
                place[node] += size[other]
            else:
                place[other] += size[node]
            other = sibling[other]
        sibling[node], child[below] = child[below], node
    for rank in range(count - 1, -1, -1):
        node = order[rank]
        if downstream[node] >= 0:
            place[node] += place[downstream[node]]
    return place


@kernel
def strahler_order(downstream: Ints) -> Ints:
    """1 at a source; one more where two branches of the highest order meet."""
    order = np.zeros(len(downstream), np.int32)
    meeting = np.zeros(len(downstream), np.int32)
    for node in range(len(downstream) - 1, -1, -1):
        order[node] += meeting[node] != 1
        below = downstream[node]
        if below >= 0 and order[node] >= order[below]:
            meeting[below] = meeting[below] + 1 if order[node] == order[below] else 1
            order[below] = order[node]
    return order


def mouths(downstream: Ints) -> Ints:
    """The mouth that each node drains to."""
    node = np.arange(len(downstream), dtype=np.int32)
    return np.maximum.accumulate(np.where(downstream < 0, node, 0))


def main_stem_sources(forest: Forest) -> Ints:
    """The source reached from each node by always taking the larger branch."""
    is_source = forest.size == 1
    return np.flatnonzero(is_source)[np.cumsum(is_source) - is_source]


def main_stem_feet(forest: Forest) -> Ints:
    """The last node of each node's stem, where it joins a larger one or ends."""
    node = np.arange(len(forest), dtype=np.int32)
    return np.maximum.accumulate(np.where(forest.downstream != node - 1, node, 0))


@kernel
def credit_borders(
    downstream: Ints, foot: Ints, nodes: Ints, sides: Ints, length: Floats
) -> tuple[Floats, Ints]:
    """Credit borders between labels, so that an upstream sum of the credits is the perimeter.

    A border counts at each of its two `sides`, and is taken back twice at the first node that
    drains both (their lowest common ancestor, found stem by stem). `nodes` is the node of each
    label, or -1. Gives each label's credit; and for each border the node at which it must still
    be taken back, because that is neither of its sides, or -1.
    """
    credit, junction = np.zeros(len(nodes)), np.full(len(length), -1, np.int32)
    for border in range(len(length)):
        lower, upper = sides[border, 0], sides[border, 1]
        if nodes[lower] > nodes[upper]:
            lower, upper = upper, lower
        low, high = nodes[lower], nodes[upper]
        if low == high:
            continue
        credit[lower] += length[border]
        credit[upper] += length[border]
        while low >= 0 and foot[high] > low:
            high = downstream[foot[high]]
            low, high = min(low, high), max(low, high)
        if low == nodes[lower]:
            credit[lower] -= 2 * length[border]
        else:
            junction[border] = low
    return credit, junction
