"""Patches of fillers among high ground: lakes written as 0 m, and missing data written so."""

from dataclasses import dataclass

import numpy as np

from ungauged.arrays import Array, Floats, Ints
from ungauged.grid import Grid
from ungauged.terrain.components import components
from ungauged.terrain.damage.findings import Fault, extent, findings_of_strips, least
from ungauged.terrain.damage.signs import ALONG_ROW, HIGHEST_SHORE_M, Banks, strips, touching_runs
from ungauged.terrain.voids import BRIDGED_CELLS

WIDEST_SPANNED = 100
"""In rows or columns."""

_FEW_CELLS = 16
_LEAST_SHEER_SHARE = 0.5
_LEVEL_SHORE_M = 3
_LEAST_LEVEL_SHARE = 0.75
_RISING_ROUND_A_LAKE = 0.75


@dataclass(frozen=True)
class ZeroPatches:
    """Cells as `signs.strips`, and each strip's new height, which is NaN for no data."""

    boxes: Ints
    height: Floats
    spanned: Ints
    """The strips of the lakes that are to be interpolated across instead."""
    findings: Array


def find_zero_patches(banks: Banks, runs: Ints, grid: Grid, sheer_m: float) -> ZeroPatches:
    """Judge each patch of the `filler_runs` by its banks.

    One that has a low bank anywhere may be true, and is left. A lake has a level shore, or ground
    that rises from it, so it has one way out and can be raised to its lowest shore. If its banks
    do not come down to that level, the zeros hide slopes too, and a small one is spanned like a
    void. Any other patch may hide a divide, and so is no data.
    """
    row, start, stop, is_open = _whole_runs(runs, grid)
    links = touching_runs(row, start, stop)
    firsts, patch = np.unique(components(len(row), links), return_inverse=True)
    count = len(firsts)

    shore = np.flatnonzero(banks.at_filler)
    line, blank = banks.line[shore], banks.blank_position(shore)
    along_row = banks.axis[shore] == ALONG_ROW
    cell = np.where(along_row, line * grid.columns + blank, blank * grid.columns + line)
    beside = patch[np.searchsorted(row * grid.columns + start, cell, "right") - 1]
    shore_cells = np.bincount(beside, minlength=count)
    lowest_m = least(banks.height[shore], beside, count)
    cells = np.bincount(patch, stop - start, count)
    is_open = np.bincount(patch, is_open, count) > 0

    # The sea may lie under cliffs, and a few cells of low ground may be 0 m by chance.
    is_false = lowest_m >= sheer_m + np.where(is_open | (cells < _FEW_CELLS), HIGHEST_SHORE_M, 0)
    sheer = np.bincount(beside, banks.is_sheer(sheer_m)[shore], count)
    is_false &= sheer > _LEAST_SHEER_SHARE * shore_cells
    # The water's edge lies somewhere in the first step down from a bank.
    edge_m = banks.height[shore] - np.fmax(banks.rise[shore], 0)
    at_level = np.bincount(beside, edge_m <= lowest_m[beside] + _LEVEL_SHORE_M, count)
    is_level = at_level >= _LEAST_LEVEL_SHARE * shore_cells
    holds_water = is_level | (banks.rising_share(shore, beside, count) >= _RISING_ROUND_A_LAKE)
    is_lake = is_false & holds_water & ~is_open & (cells > BRIDGED_CELLS)
    across = np.maximum(extent(row, patch), extent(np.append(start, stop - 1), np.tile(patch, 2)))
    is_spanned = is_lake & ~is_level & (across <= WIDEST_SPANNED)
    level_m = np.where(is_lake & ~is_spanned, lowest_m, np.nan)

    boxes = strips(ALONG_ROW, row, start, stop)
    in_lake, in_other = is_lake[patch], (is_false & ~is_lake)[patch]
    lakes = findings_of_strips(Fault.ZERO_LAKE, boxes[in_lake], patch[in_lake], grid)
    lakes["height_m"] = level_m[is_lake]
    others = findings_of_strips(Fault.FILLER_PATCH, boxes[in_other], patch[in_other], grid)
    replaced, spanned = (is_false & ~is_spanned)[patch], is_spanned[patch]
    findings = np.append(lakes, others)
    return ZeroPatches(boxes[replaced], level_m[patch[replaced]], boxes[spanned], findings)


def _whole_runs(runs: Ints, grid: Grid) -> tuple[Ints, Ints, Ints, Ints]:
    """The columns of the `filler_runs`, sorted, with the pieces that tiles cut them in joined."""
    row, start, stop, is_open = runs[np.argsort(runs[:, 0] * grid.columns + runs[:, 1])].T
    begins = np.ones(len(row), bool)
    begins[1:] = (row[1:] != row[:-1]) | (start[1:] != stop[:-1])
    is_open = np.maximum.reduceat(is_open, np.flatnonzero(begins))
    return row[begins], start[begins], stop[np.roll(begins, -1)], is_open
