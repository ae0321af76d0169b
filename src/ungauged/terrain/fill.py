"""Filling depressions.

Every cell runs downhill to a pit or an exit, and the cells of one pit are a basin. A basin fills
to the highest pass on its lowest way out, which Kruskal's algorithm finds on the graph of basins
(as in Cordonnier, Bovy and Braun 2019). A tile settles its inner basins and hands on only the
passes between those on its rim (as in Barnes 2016).
"""

from dataclasses import dataclass

import numpy as np

from ungauged.arrays import Bools, Floats, Ints
from ungauged.compiled import inner, kernel
from ungauged.grid import Window
from ungauged.terrain.directions import offsets
from ungauged.terrain.edits import Edits, TileEdits
from ungauged.terrain.engine import Engine, Tile
from ungauged.terrain.pairs import pair_slot, pair_table
from ungauged.terrain.seams import padded, rim_of

_OUTSIDE = 0
"""The basin of every exit."""


@dataclass(frozen=True)
class WaterLevels:
    """How high the basins on the tiles' rims fill."""

    of_tile: dict[Window, Floats]
    filled: Floats
    """A seam array of the filled surface."""


@dataclass(frozen=True)
class _RimBasins:
    count: int
    of_rim: Ints
    rim_height: Floats
    passes: Ints
    pass_height: Floats


def find_levels(engine: Engine, tiles: list[Window], edits: Edits) -> WaterLevels:
    """Find how high water stands on the stored `height`, with the edits made."""
    seams = engine.seams
    basin, height = seams.array(np.int32(_OUTSIDE)), seams.array(np.float32(np.nan))
    numbers, passes, pass_heights, count = {}, [], [], 1
    for tile, basins in engine.run(
        "Filling depressions", _tile_basins, tiles, lambda tile: (edits.within(engine, tile),)
    ):
        number = np.arange(count - 1, count + basins.count - 1, dtype=np.int32)
        number[0] = _OUTSIDE
        basin[seams.rim(tile)], height[seams.rim(tile)] = number[basins.of_rim], basins.rim_height
        numbers[tile] = number
        passes.append(number[basins.passes])
        pass_heights.append(basins.pass_height)
        count += basins.count - 1
    for tile in tiles:
        inside, outside = seams.touching(tile)
        across = (basin[inside] > basin[outside]) & ~np.isnan(height[outside])
        inside, outside = inside[across], outside[across]
        passes.append(np.column_stack([basin[inside], basin[outside]]))
        pass_heights.append(np.maximum(height[inside], height[outside]))
    is_open = np.arange(count) == _OUTSIDE
    level = _spill(np.concatenate(passes), np.concatenate(pass_heights), is_open)[0]
    of_tile = {tile: level[number] for tile, number in numbers.items()}
    return WaterLevels(of_tile, np.maximum(height, level[basin]))


def filled_tile(tile: Tile, height: Floats, rim_levels: Floats) -> Floats:
    """A tile's filled surface, given its entry in `WaterLevels.of_tile`."""
    level = np.maximum(tile.get("basin_level"), rim_levels[tile.get("basin_outlet")])
    return np.maximum(height, level.take(tile.get("basin")))


def forget_basins(engine: Engine) -> None:
    for name in ("basin", "basin_level", "basin_outlet"):
        engine.store.drop(name)


def _tile_basins(tile: Tile, edits: TileEdits) -> _RimBasins:
    height = padded(edits.applied(tile.get("height")), np.nan)
    offset = offsets(height.shape[1])
    downhill = _lowest_neighbours(height)
    basin, count = _label_basins(downhill.ravel(), padded(tile.get("contact"), 0).ravel(), offset)
    passes, pass_height = _passes(height.ravel(), basin, count, offset)
    basin = np.maximum(basin, _OUTSIDE).reshape(height.shape)
    is_open = np.zeros(count, bool)
    is_open[_OUTSIDE] = is_open[rim_of(basin)] = True
    level, outlet, passes, pass_height = _spill(passes, pass_height, is_open)
    number = (np.cumsum(is_open) - 1).astype(np.int32)
    tile.put("basin", basin[1:-1, 1:-1].astype(np.min_scalar_type(count)))
    tile.put("basin_level", level)
    tile.put("basin_outlet", number[outlet])
    return _RimBasins(
        number[-1] + 1, number[rim_of(basin)], rim_of(height), number[passes], pass_height
    )


_PIT, _NO_LAND = 8, 9


@kernel
def _lowest_neighbours(height: Floats) -> Ints:
    """The direction of each cell's lowest neighbour. Of two equal cells the earlier is lower."""
    downhill = np.empty(height.shape, np.uint8)
    downhill[:] = _NO_LAND
    for row in range(1, height.shape[0] - 1):
        above, level, below, out = height[row - 1], height[row], height[row + 1], downhill[row]
        for left in range(height.shape[1] - 2):
            low = level[left + 1]
            code = _PIT if low == low else _NO_LAND
            code, low = (4, level[left]) if level[left] <= low else (code, low)
            code, low = (7, above[left + 2]) if above[left + 2] <= low else (code, low)
            code, low = (6, above[left + 1]) if above[left + 1] <= low else (code, low)
            code, low = (5, above[left]) if above[left] <= low else (code, low)
            code, low = (0, level[left + 2]) if level[left + 2] < low else (code, low)
            code, low = (3, below[left]) if below[left] < low else (code, low)
            code, low = (2, below[left + 1]) if below[left + 1] < low else (code, low)
            out[left + 1] = 1 if below[left + 2] < low else code
    return downhill


@kernel
def _label_basins(downhill: Ints, is_exit: Ints, offset: Ints) -> tuple[Ints, int]:
    """Each cell's basin (-1 off the land), and how many there are."""
    unknown = -2
    basin, path = np.empty(len(downhill), np.int32), np.empty(len(downhill), np.int32)
    count = 1
    for cell in range(len(downhill)):
        basin[cell] = unknown
        if downhill[cell] == _NO_LAND:
            basin[cell] = -1
        elif is_exit[cell]:
            basin[cell] = _OUTSIDE
        elif downhill[cell] == _PIT:
            basin[cell] = count
            count += 1
    for start in range(len(downhill)):
        cell, steps = start, 0
        while basin[cell] == unknown:
            path[steps] = cell
            steps += 1
            cell += offset[downhill[cell]]
        for step in range(steps):
            basin[path[step]] = basin[cell]
    return basin, count


@kernel
def _passes(height: Floats, basin: Ints, basins: int, offset: Ints) -> tuple[Ints, Floats]:
    """Each pair of basins that touch, and the height of the lowest pass between them."""
    head, pairs = pair_table(basins, len(basin))
    lowest, count = np.empty(len(pairs), np.float32), 0
    width = offset[2]
    crossings = np.empty(4 * width, np.int64)
    for start in range(width, len(basin) - width, width):
        # A row's crossings are listed first, as 4 × cell + code, since that takes no branches.
        listed = 0
        for cell in range(start + 1, start + width - 1):
            here = basin[np.uint64(cell)]
            for code in range(4):
                beside = basin[np.uint64(cell + offset[code])]
                crossings[listed] = 4 * cell + code
                listed += (beside != here) & (min(beside, here) >= 0)
        for crossing in crossings[:listed]:
            cell, near = crossing >> 2, (crossing >> 2) + offset[crossing & 3]
            slot = pair_slot(head, pairs, count, basin[cell], basin[near])
            crest = max(height[cell], height[near])
            lowest[slot] = crest if slot == count else min(lowest[slot], crest)
            count += slot == count
    return pairs[:count, :2], lowest[:count]


def _spill(passes: Ints, height: Floats, is_open: Bools) -> tuple[Floats, Ints, Ints, Floats]:
    """The level at which each basin reaches an open one, and which one that is.

    Also gives the passes, with their heights, that are needed to join the open basins.
    """
    order = np.argsort(height)
    passes, height = np.ascontiguousarray(passes[order]), height[order]
    level = np.full(len(is_open), -np.inf, np.float32)
    outlet = np.where(is_open, np.arange(len(is_open)), -1).astype(np.int32)
    kept = _merge_basins(passes, height, level, outlet)
    return level, outlet, passes[:kept], height[:kept]


@kernel
def _merge_basins(passes: Ints, height: Floats, level: Floats, outlet: Ints) -> int:
    """Kruskal's algorithm. Passes that join two open groups move to the front; gives how many."""
    parent, ring = np.empty(len(level), np.int32), np.empty(len(level), np.int32)
    for basin in range(len(level)):
        parent[basin] = ring[basin] = basin
    kept = 0
    for index in range(len(height)):
        one, other = _root(parent, passes[index, 0]), _root(parent, passes[index, 1])
        if one == other:
            continue
        if outlet[one] < outlet[other]:
            one, other = other, one
        parent[other] = one
        if outlet[other] >= 0:
            passes[kept, 0], passes[kept, 1] = outlet[one], outlet[other]
            height[kept] = height[index]
            kept += 1
        elif outlet[one] < 0:
            ring[one], ring[other] = ring[other], ring[one]
        else:
            while outlet[other] < 0:
                level[other], outlet[other] = height[index], outlet[one]
                other = ring[other]
    return kept


@inner
def _root(parent: Ints, basin: int) -> int:
    while parent[basin] != basin:
        parent[basin] = parent[parent[basin]]
        basin = parent[basin]
    return basin
