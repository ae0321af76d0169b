"""Reaches: the stretches of river between confluences.

A reach begins at a source or at the cell where rivers meet, and ends at a mouth or at the cell
before the next meeting. By the forest's numbering its nodes are a run, from its last cell up.
"""

from dataclasses import dataclass

import numpy as np

from ungauged.arrays import Ints
from ungauged.network.forest import Forest


@dataclass(frozen=True)
class Reaches:
    """All the reaches of a forest, each after the one that it flows into."""

    last: Ints
    """The node at the downstream end."""
    count: Ints
    """How many nodes it has: they are `last .. last + count - 1`."""
    next: Ints
    """The reach that it flows into, or -1 at a mouth."""


def find_reaches(forest: Forest) -> Reaches:
    """Cut a forest at its confluences."""
    below = forest.downstream
    last = np.flatnonzero((below < 0) | (forest.size[below] != forest.size + 1))
    following = np.searchsorted(last, below[last], side="right") - 1
    return Reaches(last, np.diff(last, append=len(forest)), following)


def courses(forest: Forest, reaches: Reaches) -> tuple[Ints, Ints]:
    """The vertices of lines along the reaches, as `(node, reach)`, in the direction of flow.

    Each line goes on to the first cell of the next reach, so that the lines meet.
    """
    lengths = reaches.count + (reaches.next >= 0)
    reach = np.repeat(np.arange(len(lengths)), lengths)
    start = np.cumsum(lengths) - lengths
    node = (reaches.last + reaches.count - 1 + start)[reach] - np.arange(len(reach))
    joins = reaches.next >= 0
    node[(start + reaches.count)[joins]] = forest.downstream[reaches.last[joins]]
    return node, reach


def on_one_reach(forest: Forest, one: int, other: int) -> bool:
    """Whether a river runs from one node to the other with no confluence on the way."""
    low, high = sorted((one, other))
    # Along a reach each node has exactly one node fewer upstream than the node before it.
    return bool(
        forest.size[low] - forest.size[high] == high - low
        and (np.diff(forest.size[low : high + 1]) == -1).all()
    )
