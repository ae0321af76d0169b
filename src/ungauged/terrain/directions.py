"""The eight neighbours of a cell, and the codes of a flow direction grid."""

import numpy as np

from ungauged.arrays import Ints
from ungauged.compiled import kernel

# Codes 0 to 7 run clockwise from east, so `code ^ 4` is the opposite way
# and `code & 3` picks one of the four lengths of step.
ROW_STEP = (0, 1, 1, 1, 0, -1, -1, -1)
COLUMN_STEP = (1, 1, 0, -1, -1, -1, 0, 1)
OUTLET = 8
FLAT = 9
NO_LAND = 10


def offsets(width: int) -> Ints:
    """How far each direction moves the index into a flattened array `width` cells wide."""
    return np.array(ROW_STEP, np.int64) * width + np.array(COLUMN_STEP)


def receivers(direction: Ints) -> Ints:
    """For a tile with its halo, the flat index of the cell that each drains to, or -1."""
    return _receivers(direction.ravel(), offsets(direction.shape[1]))


@kernel
def _receivers(direction: Ints, offset: Ints) -> Ints:
    receiver = np.empty(len(direction), np.int32)
    for cell in range(len(direction)):
        code = direction[cell]
        receiver[cell] = cell + offset[code & 7] if code < OUTLET else -1
    return receiver
