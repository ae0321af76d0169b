"""Finding the record of a pair of labels while a tile is scanned."""

import numpy as np

from ungauged.arrays import Ints
from ungauged.compiled import inner

_LISTS_A_LABEL = 8
"""Enough that a pair is mostly the first in its list."""


@inner
def pair_table(labels: int, cells: int) -> tuple[Ints, Ints]:
    """An empty hash table of pairs: the heads of its lists, and rows of (high, low, next in list).

    A cell starts at most four pairs. Memory that is never written costs nothing.
    """
    head = np.empty(_LISTS_A_LABEL * labels, np.int32)
    head[:] = -1
    return head, np.empty((4 * cells, 3), np.int32)


@inner
def pair_slot(head: Ints, pairs: Ints, count: int, one: int, other: int) -> int:
    """The row that holds this pair; a new pair is put in row `count`."""
    high, low = max(one, other), min(one, other)
    chain = _LISTS_A_LABEL * high + (low & (_LISTS_A_LABEL - 1))
    slot = head[chain]
    while slot >= 0:
        if pairs[slot, 1] == low:
            return np.int64(slot)  # type: ignore[return-value]
        slot = pairs[slot, 2]
    pairs[count, 0], pairs[count, 1], pairs[count, 2] = high, low, head[chain]
    head[chain] = count
    return count
