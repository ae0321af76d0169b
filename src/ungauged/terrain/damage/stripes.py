"""Telling stripes of blank cells from straits, estuaries, rivers at 0 m and notches in an outline.

A stripe is long and narrow, as those are. But it takes no notice of the ground: it is as straight
as a ruler, or its banks are sheer, or both. Each is judged as a whole, from the *crossings* that
lead over it from bank to bank along a row or a column.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ungauged.arrays import Bools, Floats, Ints
from ungauged.grid import Grid
from ungauged.terrain.components import components
from ungauged.terrain.damage.findings import extent
from ungauged.terrain.damage.signs import (
    HIGHEST_SHORE_M,
    Banks,
    bank_key,
    strip_cells,
    strips,
    touching_runs,
)

WIDEST_MENDED = 10
"""In cells along a row or a column."""

# Lengths, in rows or columns crossed.
_STRAIGHT = 12
_LONG = 32
_VERY_LONG = 64
_BEYOND_CANALS = 256
_ALONG_A_DIVIDE = 0.25
"""The greatest `Banks.rising_share` of a gap between basins."""
# Shares of a stripe's crossings.
_RISING_IF_CHANNEL = 0.6
_SHEER_IF_STRAIGHT = 0.5
_SHEER_IF_RAGGED = 0.7

_HIGHEST_SEA_M = 1.0
_IN_LINE_CELLS = 1.25
"""How far a crossing may stray from a band, in place and in width, and still continue it."""


@dataclass(frozen=True)
class Stripes:
    """Cells as `signs.strips`, a number for each strip's stripe, and the banks beside them."""

    boxes: Ints
    number: Ints
    banks: Ints


@dataclass(frozen=True)
class _Crossings:
    """Runs of blank cells, each from a bank `near` to the next bank in order."""

    banks: Banks
    near: Ints

    def only(self, chosen: Bools | Ints) -> "_Crossings":
        return _Crossings(self.banks, self.near[chosen])

    @cached_property
    def key(self) -> Ints:
        return self.banks.key[self.near]

    @cached_property
    def axis(self) -> Ints:
        return self.banks.axis[self.near]

    @cached_property
    def line(self) -> Ints:
        return self.banks.line[self.near]

    @cached_property
    def start(self) -> Ints:
        return self.banks.position[self.near] + 1

    @cached_property
    def width(self) -> Ints:
        return self.banks.position[self.near + 1] - self.start

    @cached_property
    def boxes(self) -> Ints:
        return strips(self.axis, self.line, self.start, self.start + self.width)

    def on_both_banks(self, holds: Bools) -> Bools:
        return holds[self.near] & holds[self.near + 1]

    def rising_share(self, group: Ints) -> Floats:
        both = np.append(self.near, self.near + 1)
        return self.banks.rising_share(both, np.tile(group, 2), group.max(initial=-1) + 1)


class StripeFinder:
    """Judges a grid's banks. Those under `sheer_m` could be any shore."""

    def __init__(self, banks: Banks, grid: Grid, sheer_m: float) -> None:
        self._banks, self._grid, self._sheer_m = banks, grid, sheer_m
        self._is_sheer, self._is_high = banks.is_sheer(sheer_m), banks.height >= sheer_m
        self._shores = banks.straight_shores(_STRAIGHT)
        same_line = (np.diff(banks.line) == 0) & (np.diff(banks.axis) == 0)
        self._crossings = _Crossings(banks, np.flatnonzero(banks.faces_forward[:-1] & same_line))

    def thin(self) -> Stripes:
        """The stripes that are narrow enough to mend."""
        crossings = self._crossings.only(self._crossings.width <= WIDEST_MENDED)
        band = _straight_bands(crossings, self._shores)
        return self._with_ragged(crossings, self._judged(crossings, band, _STRAIGHT), widths=8)

    def wide(self) -> Stripes:
        """The stripes that are too wide to mend, other than those out at sea."""
        crossings = self._crossings.only(self._crossings.width > WIDEST_MENDED)
        number = self._judged(crossings, _straight_bands(crossings, self._shores), _LONG)
        on_land = crossings.on_both_banks(self._banks.height > _HIGHEST_SEA_M)
        ashore = np.bincount(number + 1, on_land)[number + 1] >= _STRAIGHT
        return self._with_ragged(crossings, np.where(ashore, number, -1), widths=3)

    def false_coasts(self, apart_from: Stripes) -> Stripes:
        """The fillers along a long, straight and sheer shore, such as that of a missing tile.

        Its ends may come down to the true sea, but its middle half has no ground as low as a shore.
        """
        banks = self._banks
        shore = banks.straight_shores(_VERY_LONG)
        shore[apart_from.banks] = -1
        on_shore = np.flatnonzero((shore >= 0) & banks.at_filler)
        _, group, length = np.unique(shore[on_shore], return_inverse=True, return_counts=True)
        line = banks.line[on_shore]
        in_middle = np.abs(line - _mean(line, group)[group]) <= length[group] / 4
        is_low = banks.height[on_shore] < self._sheer_m + HIGHEST_SHORE_M
        is_false = (length >= _VERY_LONG) & (np.bincount(group, in_middle & is_low) == 0)
        is_false &= _mean(self._is_sheer[on_shore], group) >= _SHEER_IF_STRAIGHT
        on_shore = on_shore[is_false[group]]
        blank = banks.blank_position(on_shore)
        boxes = strips(banks.axis[on_shore], banks.line[on_shore], blank, blank + 1)
        return Stripes(boxes, shore[on_shore], on_shore)

    def _judged(self, crossings: _Crossings, band: Ints, least_lines: int) -> Ints:
        """Each crossing's straight `band` if that is a stripe, and otherwise -1.

        A stripe is long, and either *cut* through the ground, with sheer banks, or *ruled* across
        it, straight for further than a channel would be.
        """
        crossings = crossings.only(band >= 0)
        _, group, length = np.unique(band[band >= 0], return_inverse=True, return_counts=True)
        sheer = np.bincount(group, crossings.on_both_banks(self._is_sheer))
        rising = crossings.rising_share(group)
        is_cut = (sheer >= _SHEER_IF_STRAIGHT * length) & (rising > _ALONG_A_DIVIDE)
        # A tidal river between trees can be straight and sheer for a short way.
        is_high = _mean(self._banks.height[crossings.near], group) > HIGHEST_SHORE_M
        is_cut = (is_cut & (is_high | (length >= _LONG))) | (sheer >= _LONG)
        # On low ground only the shape can tell. Canals at 0 m are straight too, but seldom follow
        # the grid or go on so far.
        is_filler = _mean(crossings.on_both_banks(self._banks.at_filler), group) > 0.5
        follows_grid = _spread(crossings.start, group) < 0.25
        ruled_lines = np.where(is_filler, np.where(follows_grid, _VERY_LONG, _BEYOND_CANALS), _LONG)
        between_slopes = _mean(crossings.on_both_banks(self._banks.rise > 0), group)
        is_ruled = (length >= ruled_lines) & (between_slopes < _RISING_IF_CHANNEL)
        is_long = length >= np.maximum(least_lines, 2 * _mean(crossings.width, group))
        number = band.copy()
        number[band >= 0] = np.where((is_long & (is_cut | is_ruled))[group], group, -1)
        return number

    def _with_ragged(self, crossings: _Crossings, number: Ints, widths: int) -> Stripes:
        """The straight stripes, which have a `number`, and the ragged ones among the rest.

        A ragged stripe has any shape, but sheer banks, and is at least so many `widths` long.
        """
        rest = np.flatnonzero((number < 0) & crossings.on_both_banks(self._is_high))
        ragged = crossings.only(rest)
        group = self._joined(ragged)
        top, left = ragged.boxes.T[:2]
        length = np.maximum(extent(top, group), extent(left, group))
        length = np.minimum(length, np.bincount(group))
        is_stripe = length >= np.maximum(_LONG, widths * _mean(ragged.width, group))
        is_stripe &= _mean(ragged.on_both_banks(self._is_sheer), group) >= _SHEER_IF_RAGGED
        is_stripe &= ragged.rising_share(group) > _ALONG_A_DIVIDE
        number = number.copy()
        number[rest] = np.where(is_stripe[group], len(number) + group, -1)
        chosen = crossings.only(number >= 0)
        # A diagonal stripe is found along both axes.
        number = np.unique(number[number >= 0], return_inverse=True)[1]
        twice = number[self._sharing_cells(chosen)]
        banks = np.append(chosen.near, chosen.near + 1)
        return Stripes(chosen.boxes, components(len(number), twice)[number], banks)

    def _joined(self, crossings: _Crossings) -> Ints:
        """Number from 0 the groups of crossings that touch, and are of much the same width."""
        line = crossings.line + crossings.axis * (self._grid.rows + 1)
        pairs = touching_runs(line, crossings.start, crossings.start + crossings.width)
        one, other = crossings.width[pairs].T
        pairs = pairs[np.abs(one - other) <= np.maximum(WIDEST_MENDED, np.minimum(one, other))]
        links = np.concatenate([pairs, self._sharing_cells(crossings)])
        return np.unique(components(len(line), links), return_inverse=True)[1]

    def _sharing_cells(self, crossings: _Crossings) -> Ints:
        """The pairs of thin crossings, one along each axis, that have a cell in common."""
        thin = np.flatnonzero(crossings.width <= WIDEST_MENDED)
        cell, strip = strip_cells(crossings.boxes[thin], self._grid)
        order = np.argsort(cell)
        twice = np.flatnonzero(np.diff(cell[order]) == 0)
        return thin[strip[np.column_stack([order[twice], order[twice + 1]])]]


def _straight_bands(crossings: _Crossings, shore: Ints) -> Ints:
    """For each crossing, a number for the band between straight and parallel shores, or -1.

    Other stripes, inlets and true heights of 0 m break a band into pieces, some too short to be
    known by themselves. So a long piece takes in all crossings that lie in line with it.
    """
    band = np.full(len(crossings.near), -1)
    between = np.flatnonzero(crossings.on_both_banks(shore >= 0))
    near = crossings.near[between]
    shores = shore[near] * len(shore) + shore[near + 1]
    _, piece, length = np.unique(shores, return_inverse=True, return_counts=True)
    is_parallel = _spread(crossings.width[between], piece) <= 0.5
    band[between] = np.where(is_parallel[piece], piece, -1)
    by_piece, ends = between[np.argsort(piece, kind="stable")], np.cumsum(length)
    for number in np.argsort(-length, kind="stable")[: np.count_nonzero(length >= _LONG)]:
        members = by_piece[ends[number] - length[number] : ends[number]]
        members = members[band[members] == number]
        known_lines = _LONG - 1
        while len(members) > known_lines:
            known_lines = len(members)
            members = np.union1d(members, _in_line(crossings, crossings.only(members)))
            band[members] = number
    return band


def _in_line(crossings: _Crossings, known: _Crossings) -> Ints:
    """The crossings that continue the band `known`, up to twice its length from either end."""
    axis, first, last = known.axis[0], known.line[0], known.line[-1]
    lines = np.arange(max(first - 2 * (last - first), 0), last + 2 * (last - first))
    slope, intercept = np.polyfit(known.line, known.start, 1)
    # In each line, only the first two crossings from there can be near enough.
    bank = np.ceil(intercept + slope * lines - _IN_LINE_CELLS - 1).astype(np.int64)
    nearby = np.searchsorted(crossings.key, bank_key(axis, lines, np.maximum(bank, 0)))
    nearby = np.minimum(np.append(nearby, nearby + 1), len(crossings.key) - 1)
    aside = crossings.start[nearby] - intercept - slope * crossings.line[nearby]
    wider = crossings.width[nearby] - known.width.mean()
    in_line = np.maximum(np.abs(aside), np.abs(wider)) < _IN_LINE_CELLS
    return nearby[in_line & (crossings.axis[nearby] == axis)]


def _spread(values: Ints, group: Ints) -> Floats:
    """The mean distance of each group's values from their mean."""
    return _mean(np.abs(values - _mean(values, group)[group]), group)


def _mean(values: Floats, group: Ints) -> Floats:
    return np.bincount(group, values) / np.bincount(group)
