"""One scan of each tile for the few cells that could be signs of damage.

A cell is *blank* if it has no data or holds a *filler*: 0 m or -99 m, which may be true heights
but are also what programs write where they have none. A *bank* is a cell beside a blank one.
The signs are short lists, so the whole grid's are judged together, whatever the tiles.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ungauged.arrays import Bools, Floats, Ints
from ungauged.compiled import inner, kernel
from ungauged.grid import Grid, Window

FILLERS = (0.0, -99.0)
ALONG_ROW, ALONG_COLUMN = 0, 1
HIGHEST_SHORE_M = 30
"""Every sea has some shore that is lower than this above a low shore."""

_LEAST_WALL_M = 30
_WALL_SLOPE = 1.5
_SHEER_STEPS = 3
_HEIGHT, _FILLER, _NO_DATA = 0, 1, 2
# A bank's key holds, from the top bit down: axis, line, position, and 1 if it faces forward.
_AXIS_SHIFT, _LINE_SHIFT, _MASK = 61, 31, 2**30 - 1


def wall_m(cell_size_m: float) -> float:
    """The least step between neighbours that could be the side of a spike."""
    return max(_LEAST_WALL_M, _WALL_SLOPE * cell_size_m)


class TileSigns(NamedTuple):
    """What the scan found in one tile."""

    bank_keys: Ints
    bank_values: Floats
    """Rows of a bank's height, the height behind it, and the value of its blank cell."""
    filler_runs: Ints
    """Rows of a run's row, first column, last column + 1, and 1 if it touches no data."""
    walls: Ints
    """The row and column in the tile of each cell that is a `wall_m` from its eastern neighbour."""


@dataclass(frozen=True)
class Banks:
    """A bank for each side on which a cell meets a blank one, by axis, line and position.

    Along a row, `line` is the row and `position` the column; along a column, the reverse.
    """

    key: Ints
    height: Floats
    rise: Floats
    """From the bank to the cell behind it; NaN if that is blank too."""
    at_filler: Bools

    @classmethod
    def gather(cls, signs: Sequence[TileSigns]) -> "Banks":
        key = np.concatenate([tile.bank_keys for tile in signs])
        order = np.argsort(key)
        height, behind, blank = np.concatenate([t.bank_values for t in signs]).take(order, 0).T
        return cls(key[order], height, behind - height, ~np.isnan(blank))

    @cached_property
    def axis(self) -> Ints:
        return self.key >> _AXIS_SHIFT

    @cached_property
    def line(self) -> Ints:
        return self.key >> _LINE_SHIFT & _MASK

    @cached_property
    def position(self) -> Ints:
        return self.key >> 1 & _MASK

    @cached_property
    def faces_forward(self) -> Bools:
        """Whether the blank cell lies east or south of the bank."""
        return self.key & 1 > 0

    def blank_position(self, banks: Ints) -> Ints:
        return self.position[banks] + np.where(self.faces_forward[banks], 1, -1)

    def is_sheer(self, least_m: float) -> Bools:
        """Whether the ground would not come down to 0 m in three more steps like its last.

        A shore slopes down to its water, whereas damage cuts the ground off at any height.
        """
        return (self.height >= least_m) & (self.height > _SHEER_STEPS * np.abs(self.rise))

    def rising_share(self, banks: Ints, group: Ints, groups: int) -> Floats:
        """For each group of banks, the share of all slope behind them that leads up.

        It is near 1 round water, near 0 along a divide, and about a half where the blank cells
        take no notice of the ground. Level ground gives a half too.
        """
        rise = np.nan_to_num(self.rise[banks])
        net, total = np.bincount(group, rise, groups), np.bincount(group, np.abs(rise), groups)
        return np.asarray(0.5 + 0.5 * net / np.maximum(total, 1e-6))

    def straight_shores(self, lines: int) -> Ints:
        """For each bank, a number for the straight shore of so many lines that it is on, or -1."""
        return _straight_shores(self.key, lines)


def bank_key(axis: int, line: Ints, position: Ints) -> Ints:
    """The least `Banks.key` at each place."""
    return axis << _AXIS_SHIFT | line << _LINE_SHIFT | position << 1


def scan(height: Floats, tile: Window, grid: Window, cell_size_m: float) -> TileSigns:
    """The signs in a tile whose `height` is padded with its halo."""
    wall = np.float32(wall_m(cell_size_m))
    return TileSigns(*_scan(height, tile.top - 1, tile.left - 1, grid.bottom, grid.right, wall))


def strips(axis: Ints | int, line: Ints, start: Ints, stop: Ints) -> Ints:
    """Runs of cells along rows or columns, as rows of top, left, bottom and right."""
    along_row = np.column_stack([line, start, line + 1, stop])
    return np.where(np.reshape(axis, (-1, 1)) == ALONG_ROW, along_row, along_row[:, [1, 0, 3, 2]])


def strips_within(boxes: Ints, window: Window) -> tuple[Ints, Ints]:
    """Which `strips` overlap a window, and their parts, counted from its corner."""
    parts = np.clip(boxes - window[:2] * 2, 0, window.shape * 2)
    inside = np.flatnonzero((parts[:, 2] > parts[:, 0]) & (parts[:, 3] > parts[:, 1]))
    return inside, parts[inside]


def strip_cells(boxes: Ints, grid: Grid) -> tuple[Ints, Ints]:
    """Every cell of some `strips`, as row × columns + column, and the strip that it is in."""
    top, left, bottom, right = boxes.T
    strip, step = counted_out((bottom - top) * (right - left))
    stride = np.where(bottom - top > 1, grid.columns, 1)
    return (top * grid.columns + left)[strip] + step * stride[strip], strip


def counted_out(counts: Ints) -> tuple[Ints, Ints]:
    """Each index `counts[index]` times over, and beside it 0, 1, 2 and so on."""
    index = np.repeat(np.arange(len(counts)), counts)
    return index, np.arange(len(index)) - (np.cumsum(counts) - counts)[index]


def touching_runs(line: Ints, start: Ints, stop: Ints) -> Ints:
    """The pairs of sorted runs that lie in successive lines and touch, if only at a corner."""
    here, below = line << _LINE_SHIFT, line + 1 << _LINE_SHIFT
    first = np.searchsorted(here + stop, below + start)
    upper, step = counted_out(np.searchsorted(here + start, below + stop, "right") - first)
    return np.column_stack([upper, first[upper] + step])


@inner
def _state(height: np.float32) -> np.uint8:
    is_filler = (height == np.float32(FILLERS[0])) | (height == np.float32(FILLERS[1]))
    return np.uint8(_FILLER * is_filler + _NO_DATA * (height != height))


@kernel
def _scan(
    height: Floats, top: int, left: int, rows: int, columns: int, wall: np.float32
) -> tuple[Ints, Floats, Ints, Ints]:
    """The first loops have no branches, so that a row with no sign takes a few nanoseconds."""
    width = height.shape[1] - 2
    state, has_sign = np.empty(height.shape, np.uint8), np.empty(width, np.uint8)
    for row in range(height.shape[0]):
        level, states = height[row], state[row]
        for column in range(width + 2):
            states[column] = _state(level[column])
    keys, values = np.empty(2 * height.size, np.int64), np.empty((2 * height.size, 3), np.float32)
    runs, walls = np.empty((height.size // 2, 4), np.int64), np.empty((height.size, 2), np.int32)
    bank_count = run_count = wall_count = 0
    for row in range(1, height.shape[0] - 1):
        level, above, states, below = height[row], state[row - 1], state[row], state[row + 1]
        any_sign = np.uint8(0)
        for at in range(width):
            here = states[at + 1]
            around = np.uint8(states[at] | states[at + 2] | above[at + 1] | below[at + 1])
            is_wall = abs(level[at + 1] - level[at + 2]) > wall
            has_sign[at] = (here == _FILLER) | ((here == _HEIGHT) & (around != 0)) | is_wall
            any_sign = np.uint8(any_sign | has_sign[at])
        if not any_sign:
            continue
        for column in range(1, width + 1):
            if not has_sign[column - 1]:
                continue
            if states[column] == _FILLER:
                if column == 1 or states[column - 1] != _FILLER:
                    runs[run_count, 0], runs[run_count, 1] = top + row, left + column
                    runs[run_count, 3] = 0
                    run_count += 1
                around = states[column - 1] | states[column + 1] | above[column] | below[column]
                runs[run_count - 1, 2] = left + column + 1
                runs[run_count - 1, 3] |= around >= _NO_DATA
                continue
            if states[column + 1] == _HEIGHT and abs(level[column] - level[column + 1]) > wall:
                walls[wall_count, 0], walls[wall_count, 1] = row - 1, column - 1
                wall_count += 1
            for side in range(4):
                axis, forward = side >> 1, side & 1
                down, right = axis * (2 * forward - 1), (1 - axis) * (2 * forward - 1)
                on_grid = 0 <= top + row + down < rows and 0 <= left + column + right < columns
                if not on_grid or state[row + down, column + right] == _HEIGHT:
                    continue
                line = left + column if axis else top + row
                position = top + row if axis else left + column
                keys[bank_count] = (
                    axis << _AXIS_SHIFT | line << _LINE_SHIFT | position << 1 | forward
                )
                is_known = state[row - down, column - right] == _HEIGHT
                values[bank_count, 0] = level[column]
                values[bank_count, 1] = height[row - down, column - right] if is_known else np.nan
                values[bank_count, 2] = height[row + down, column + right]
                bank_count += 1
    return (
        keys[:bank_count].copy(),
        values[:bank_count].copy(),
        runs[:run_count].copy(),
        walls[:wall_count].copy(),
    )


@kernel
def _straight_shores(key: Ints, lines: int) -> Ints:
    """Follow each shore from line to line. A straight line in cells strays under 1 from its chord.

    A shore that moves by more than a cell a line is followed along the other axis.
    """
    following, ahead = np.empty(len(key), np.int64), 0
    shore = np.empty(len(key), np.int64)
    for bank in range(len(key)):
        following[bank] = shore[bank] = -1
        straight_on = key[bank] + (1 << _LINE_SHIFT)
        while ahead < len(key) and key[ahead] < straight_on - 2:
            ahead += 1
        for near in range(ahead, min(ahead + 5, len(key))):
            if key[near] == straight_on or abs(key[near] - straight_on) == 2:
                following[bank] = near
    path = np.empty(lines, np.int64)
    for bank in range(len(key)):
        path[0], count = bank, 1
        while count < lines and following[path[count - 1]] >= 0:
            path[count] = following[path[count - 1]]
            count += 1
        if count < lines:
            continue
        start = key[bank] >> 1 & _MASK
        shift = (key[path[-1]] >> 1 & _MASK) - start
        is_straight = True
        for step in range(lines):
            stray = ((key[path[step]] >> 1 & _MASK) - start) * (lines - 1) - shift * step
            is_straight &= abs(stray) < lines
        if is_straight:
            number = bank if shore[bank] < 0 else shore[bank]
            for step in range(lines):
                shore[path[step]] = number
    return shore
