"""Single passes along a drainage graph.

`downstream[i]` is the next node, or -1. An `order` lists nodes so that each comes before the
next one downstream. The `upstream_*` sweeps need no order, since they take a `Forest`'s
numbering, in which `downstream[i] < i`.
"""

import numpy as np

from ungauged.arrays import Array, Ints
from ungauged.compiled import kernel


@kernel
def topological_order(downstream: Ints) -> Ints:
    """Nodes from source to mouth. Those on a loop are left out."""
    waiting = np.zeros(len(downstream), np.int32)
    for node in range(len(downstream)):
        if downstream[node] >= 0:
            waiting[downstream[node]] += 1
    order, count = np.empty(len(downstream), np.int32), 0
    for source in range(len(downstream)):
        node = source
        while waiting[node] == 0:
            waiting[node] = -1
            order[count] = node
            count += 1
            node = downstream[node]
            if node < 0:
                break
            waiting[node] -= 1
    return order[:count]


@kernel
def accumulate(downstream: Ints, order: Ints, values: Ints) -> None:
    """Add to each value, in place, all those upstream of it."""
    for node in order:
        if downstream[node] >= 0:
            values[downstream[node]] += values[node]


@kernel
def path_ends(downstream: Ints, order: Ints) -> Ints:
    """The node at which each path ends."""
    end = np.empty(len(downstream), np.int32)
    for rank in range(len(order) - 1, -1, -1):
        node = order[rank]
        end[node] = node if downstream[node] < 0 else end[downstream[node]]
    return end


@kernel
def path_sums(downstream: Ints, order: Ints, values: Ints) -> None:
    """Add to each value, in place, all those on its path downstream."""
    for rank in range(len(order) - 1, -1, -1):
        node = order[rank]
        if downstream[node] >= 0:
            values[node] += values[downstream[node]]


def source_first(count: int) -> Ints:
    """The `order` of a forest of `count` nodes."""
    return np.arange(count - 1, -1, -1, dtype=np.int32)


def upstream_sum(downstream: Ints, values: Array) -> Array:
    """The sum over each node and all those upstream, in float64."""
    total = np.array(values, np.float64)
    _sum_down(np.asarray(downstream), total)
    return total


def upstream_max(downstream: Ints, values: Array) -> Array:
    """The greatest value among each node and all those upstream, in float64."""
    greatest = np.array(values, np.float64)
    _max_down(np.asarray(downstream), greatest)
    return greatest


@kernel
def _sum_down(downstream: Ints, values: Array) -> None:
    for node in range(len(downstream) - 1, -1, -1):
        if downstream[node] >= 0:
            values[downstream[node]] += values[node]


@kernel
def _max_down(downstream: Ints, values: Array) -> None:
    for node in range(len(downstream) - 1, -1, -1):
        if downstream[node] >= 0:
            values[downstream[node]] = max(values[downstream[node]], values[node])
