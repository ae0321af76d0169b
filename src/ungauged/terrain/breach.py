"""Cutting through embankments, bridges and forest that dam a valley in the DEM.

Filling the pond behind such a barrier sends its river over the lowest point of the rim, which may
be in the next valley. So each pit looks for the cut to lower ground that moves the least earth
(least-cost breaching, Lindsay and Dhun 2015). The cut is made if it is short and shallow, and the
pond would hold far more. Every pit is judged on the untouched heights within a fixed distance, so
no cut depends on another, or on the tiles.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ungauged.arrays import Floats, Ints
from ungauged.compiled import inner, kernel
from ungauged.grid import Grid, Window
from ungauged.terrain.directions import offsets
from ungauged.terrain.edits import Edits, TileEdits
from ungauged.terrain.engine import Engine, Tile
from ungauged.terrain.least_cost import pop, push

DEEPEST_CUT_M = 10.0
_LONGEST_CUT_M, _LONGEST_CUT_CELLS = 100, (20, 50)
"""A cut may be this long, but within these numbers of cells."""
_POND_PER_CUT = 10.0
_LEAST_POND = 100.0
"""In metres of depth, summed over cells. Smaller ponds are the DEM's noise, and are filled."""
_DEEPEST_NAMED_M = 40
"""A narrow barrier up to this high is reported, though it is not cut."""
_MM = 1000


class CutLimits(NamedTuple):
    length_cells: int
    depth_m: float
    least_pond: float
    pond_per_cut: float

    @classmethod
    def for_cells(cls, cell_size_m: float, *, may_cut: bool) -> "CutLimits":
        length = int(np.clip(_LONGEST_CUT_M / cell_size_m, *_LONGEST_CUT_CELLS))
        return cls(length, DEEPEST_CUT_M if may_cut else 0.0, _LEAST_POND, _POND_PER_CUT)

    @property
    def radius_cells(self) -> int:
        """How far from its pit a pond is measured, and a cut is looked for."""
        return 2 * self.length_cells


@dataclass(frozen=True)
class Breaches:
    """The cuts, and the narrow barriers that were left."""

    edits: Edits
    cuts: int
    barriers: Ints
    """The crest cell of each barrier that was not cut, that with the largest pond first."""
    length_cells: int

    def barriers_away_from(self, cells: Ints, grid: Grid) -> Ints:
        """The barriers with none of `cells`, such as a culvert's, within a cut's length."""
        cells = np.unique(cells)
        if not len(cells):
            return self.barriers
        crests = zip(*np.divmod(self.barriers, grid.columns), strict=True)
        windows = (Window(r, c, r + 1, c + 1).grown(self.length_cells) for r, c in crests)
        return self.barriers[[not len(grid.ranks_in(window, cells)) for window in windows]]


def find_breaches(engine: Engine, tiles: list[Window], limits: CutLimits, sinks: Ints) -> Breaches:
    """Look behind every pit of the stored `height`. Water ends at the sorted cells `sinks`."""
    land, margin = frozenset(tiles), limits.radius_cells + 1
    ends = Edits.holes(sinks)

    def arguments(tile: Window) -> tuple[object, ...]:
        near = engine.tiles_near(tile, margin, land)
        return near, ends.within(engine, tile.grown(margin)), limits, engine.grid.columns

    parts = [part for _, part in engine.run("Breaching", _breach_tile, tiles, arguments)]
    edits = Edits.lowest((part.cell, part.height) for part in parts)
    crest = np.concatenate([part.crest for part in parts])
    pond = np.concatenate([part.pond for part in parts])
    barriers = crest[np.lexsort((crest, -pond))]
    barriers = barriers[np.sort(np.unique(barriers, return_index=True)[1])]
    return Breaches(edits, sum(part.cuts for part in parts), barriers, limits.length_cells)


class _TileBreaches(NamedTuple):
    cell: Ints
    height: Floats
    cuts: int
    crest: Ints
    pond: Floats


class _Search(NamedTuple):
    """Work arrays over the square of cells round a pit, whose outermost ring is never entered."""

    to_tile: Ints
    """What brings the pit's index in the tile to that of each cell of the square."""
    offset: Ints
    seen_by: Ints
    """The number of the last search to reach each cell."""
    came_from: Ints
    heap: Ints


def _breach_tile(
    tile: Tile, near: list[Window], sinks: TileEdits, limits: CutLimits, columns: int
) -> _TileBreaches:
    margin = limits.radius_cells + 1
    height = sinks.applied(tile.with_margin("height", margin, near))
    row, column = np.mgrid[-margin : margin + 1, -margin : margin + 1]
    is_ring = np.maximum(abs(row), abs(column)).ravel() == margin
    search = _Search(
        (row * height.shape[1] + column).ravel(),
        offsets(2 * margin + 1),
        np.where(is_ring, np.iinfo(np.int32).max, 0).astype(np.int32),
        np.zeros(row.size, np.int32),
        np.empty((row.size + 1, 2), np.int64),
    )
    pits = np.flatnonzero(_pits(height, margin))
    lowered = np.full(height.size, np.inf, np.float32)
    pond, crest = np.zeros(len(pits), np.float32), np.full(len(pits), -1)
    cuts = _breach_pits(height.ravel(), pits, search, limits, lowered, pond, crest)

    def on_grid(index: Ints) -> Ints:
        down, across = np.divmod(index, height.shape[1])
        return (down + tile.window.top - margin) * columns + across + tile.window.left - margin

    cut, is_left = np.flatnonzero(lowered < np.inf), crest >= 0
    return _TileBreaches(on_grid(cut), lowered[cut], cuts, on_grid(crest[is_left]), pond[is_left])


@kernel
def _pits(height: Floats, margin: int) -> Ints:
    """Marks the cells with no lower neighbour. Of two equal cells the earlier is lower."""
    is_pit = np.zeros(height.shape, np.uint8)
    for row in range(margin, height.shape[0] - margin):
        above, level = height[row - 1, margin - 1 :], height[row, margin - 1 :]
        below, out = height[row + 1, margin - 1 :], is_pit[row, margin:]
        for left in range(height.shape[1] - 2 * margin):
            here = level[left + 1]
            earlier = (above[left] > here) & (above[left + 1] > here) & (above[left + 2] > here)
            later = (below[left] >= here) & (below[left + 1] >= here) & (below[left + 2] >= here)
            out[left] = earlier & later & (level[left] > here) & (level[left + 2] >= here)
    return is_pit


@kernel
def _breach_pits(
    height: Floats,
    pits: Ints,
    search: _Search,
    limits: CutLimits,
    lowered: Floats,
    ponds: Floats,
    crests: Ints,
) -> int:
    """Fill in the `lowered` cells, and the pond and crest of each barrier that is left."""
    centre, cuts = len(search.to_tile) // 2, 0
    for index, pit in enumerate(pits):
        pond = _pond(height, pit, search, 2 * index + 1)
        if pond < limits.least_pond:
            continue
        end = _cheapest_cut(height, pit, search, 2 * index + 2, pond / limits.pond_per_cut)
        length, crest, step = 0, pit, end
        while step != centre:
            cell = pit + search.to_tile[step]
            length += height[cell] > height[pit]
            crest = cell if height[cell] > height[crest] else crest
            step = search.came_from[step]
        if not 0 < length <= limits.length_cells:
            continue
        if height[crest] - height[pit] > limits.depth_m:
            ponds[index], crests[index] = pond, crest
            continue
        cuts += 1
        while end != centre:
            cell = pit + search.to_tile[end]
            if height[cell] > height[pit]:
                lowered[cell] = min(lowered[cell], height[pit])
            end = search.came_from[end]
    return cuts


@inner
def _pond(height: Floats, pit: int, search: _Search, number: int) -> float:
    """The sum of the depths of the water that gathers in a pit before it reaches lower ground."""
    heap, floor = search.heap, height[pit]
    centre = len(search.to_tile) // 2
    search.seen_by[centre], heap[0, 0], heap[0, 1] = number, 0, centre
    size, level, cells, ground = 1, 0, 0, 0
    while size:
        rise, here = heap[0, 0], heap[0, 1]
        size -= 1
        pop(heap, size)
        level, cells, ground = max(level, rise), cells + 1, ground + rise
        for code in range(8):
            near = here + search.offset[code]
            if search.seen_by[near] < number:
                search.seen_by[near] = number
                beside = height[pit + search.to_tile[near]]
                if not beside > floor and (beside != floor or near < centre):
                    return (level * cells - ground) / _MM
                push(heap, size, int((beside - floor) * _MM), near)
                size += 1
    return (level * cells - ground) / _MM


@inner
def _cheapest_cut(height: Floats, pit: int, search: _Search, number: int, most: float) -> int:
    """Where the cut that moves the least earth ends; the pit itself if all move over `most`.

    A cell costs its height above the pit, so the first way to reach it is the cheapest.
    """
    heap, floor = search.heap, height[pit]
    centre = len(search.to_tile) // 2
    search.seen_by[centre], heap[0, 0], heap[0, 1] = number, 0, centre
    size = 1
    while size and heap[0, 0] <= most * _MM:
        cost, here = heap[0, 0], heap[0, 1]
        size -= 1
        pop(heap, size)
        for code in range(8):
            near = here + search.offset[code]
            rise = height[pit + search.to_tile[near]] - floor
            if search.seen_by[near] < number and rise < _DEEPEST_NAMED_M:
                search.seen_by[near], search.came_from[near] = number, here
                if rise < 0:
                    return near
                push(heap, size, cost + 1 + int(rise * _MM), near)
                size += 1
    return centre
