"""Lakes on the DEM's grid, and FARL: the attenuation of floods by reservoirs and lakes.

Shares of water are kept as integers, so that no decision depends on how the grid is tiled.
"""

from dataclasses import dataclass, replace

import numpy as np

from ungauged.arrays import Bools, Floats, Ints, joined
from ungauged.compiled import kernel
from ungauged.descriptors.sampling import (
    Field,
    FieldSums,
    cell_means,
    sum_tiles,
    sums_by_label,
)
from ungauged.grid import Grid, Window
from ungauged.network.forest import Forest
from ungauged.network.sweeps import upstream_sum
from ungauged.terrain.basins import AREA_KM2, CELL, DOWNSTREAM, BasinGroup
from ungauged.terrain.components import components
from ungauged.terrain.engine import Engine, Tile
from ungauged.terrain.ground import low_shore_m, union_around
from ungauged.terrain.metric import measure
from ungauged.terrain.patches import LOWEST_SEA_M
from ungauged.terrain.seams import frame
from ungauged.terrain.tiling import Store, Tiling

CHANNEL_WIDTH_M = 3.0
"""A river that drains A km² is taken to be at most this many times √A wide."""
_WIDEST_CHANNEL_CELLS = 128
_FULL = 1024
_EIGHT = np.ones((3, 3), bool)

LARGEST_LAKE_SHARE = 1 / 1.2
"""Of its own catchment. Without a limit, one lake that fills its basin would make FARL 0."""
TIDAL_M = 2.0


@dataclass(frozen=True)
class Water:
    """Pieces of water bodies. A piece is all of one body that first reaches one river node."""

    body: Ints
    node: Ints
    area_km2: Floats
    height_m: Floats
    """The height of the node's own cell if that is in the body, and else NaN."""

    @property
    def on_river(self) -> Bools:
        return ~np.isnan(self.height_m)

    def only(self, kept: Bools) -> "Water":
        return Water(*(values[kept] for values in vars(self).values()))

    def of_group(self, group: BasinGroup) -> "Water":
        """The pieces in a group of basins, by its own numbers."""
        water = self.only((self.node >= group.first) & (self.node < group.stop))
        return replace(water, node=water.node - group.first)


@dataclass(frozen=True)
class _NearbyTiles:
    """The tiles of land round one tile, whose water may join its own."""

    tiling: Tiling
    land: frozenset[Window]
    widest_cells: float
    """The widest channel to take out; 0 takes out none."""


def farl(water: Water, forest: Forest, area_km2: Floats) -> Floats:
    """FARL = Π (1 − √r)^w over the lakes upstream (Flood Estimation Handbook, volume 5).

    r is a lake's area over the area that drains to its outlet, and w is that drained area over
    the catchment's. For a node inside a lake, the lake is the part upstream, and the node is its
    outlet; so a point just short of the true outlet does not lose the lake.
    """
    key = (water.body << 32) + water.node
    first, node = np.flatnonzero(water.on_river), water.node[water.on_river]
    end = key[first] + forest.size[node]
    running = np.append(0, np.cumsum(water.area_km2))
    lake_km2 = running[np.searchsorted(key, end)] - running[first]
    ratio = np.clip(lake_km2 / area_km2[node], 0, LARGEST_LAKE_SHARE)
    term = area_km2[node] * np.log1p(-np.sqrt(ratio))
    increments = np.bincount(node, _less_those_upstream(key[first], end, term), len(forest))
    return np.exp(np.minimum(upstream_sum(forest.downstream, increments), 0) / area_km2)


def find_water(
    engine: Engine, tiles: list[Window], field: Field, *, has_channels: bool
) -> tuple[Water, FieldSums]:
    """The bodies of a field's first quantity; and sums that say what area has data.

    If the field `has_channels`, the water that the rivers' own channels explain is left out.
    """
    layer_cell_m = measure(field.grid).cell_size_m if has_channels else None
    covered = sum_tiles(
        engine, tiles, "Finding water", _sample_tile, engine.grid, field, layer_cell_m
    )
    widest_cells = max(float(engine.store.get("widest_channel", tile)[0]) for tile in tiles)
    water = _bodies(engine, tiles, widest_cells)
    for name in ("water", "channel", "widest_channel"):
        engine.store.drop(name)
    return water, covered


def is_tidal(water: Water, store: Store, cell_size_m: float) -> Bools:
    """The pieces of bodies in which a river lies at sea level, or ends on a low shore."""
    is_mouth = store.column(DOWNSTREAM)[water.node] < 0
    highest = np.where(is_mouth, low_shore_m(cell_size_m), TIDAL_M)
    at_sea = (water.height_m >= LOWEST_SEA_M) & (water.height_m <= highest)
    return np.isin(water.body, water.body[at_sea])


def _sample_tile(tile: Tile, grid: Grid, field: Field, layer_cell_m: float | None) -> Floats:
    """Store each cell's share of water, and its channel's width: -1 off the rivers.

    Gives the area of each label that has data.
    """
    sums = sums_by_label(tile, grid, field)
    share = np.zeros(tile.window.shape, np.int16)
    if sums[0].any():
        may_be_wet = (sums[0] != 0).take(tile.get("label"))
        share[may_be_wet] = np.rint(cell_means(tile, grid, field, may_be_wet)[0] * _FULL)
    tile.put("water", share)

    # A tile's own river cells are its first labels.
    nodes = tile.get("label_nodes")[: -len(frame(tile.window.shape).halo) - 1]
    width = np.zeros(len(nodes), np.float32)
    if layer_cell_m is not None:
        width_m = CHANNEL_WIDTH_M * np.sqrt(tile.store.column(AREA_KM2)[nodes])
        # A grid draws a river up to one cell wider than it is.
        width_m += np.minimum(width_m, layer_cell_m)
        width[:] = np.minimum(width_m / tile.grid_metric.cell_size_m, _WIDEST_CHANNEL_CELLS)
    row, column = np.divmod(tile.store.column(CELL)[nodes], grid.columns)
    channel = np.full(tile.window.shape, -1, np.float16)
    channel[row - tile.window.top, column - tile.window.left] = width
    tile.put("channel", channel)
    tile.put("widest_channel", width.max(initial=0, keepdims=True))
    # A field of classes ends with the share whose class is known.
    return sums[[-1 if field.quantities == 1 else -2]]


def _bodies(engine: Engine, tiles: list[Window], widest_cells: float) -> Water:
    """Number the bodies in each tile, and join those that touch across the seams."""
    land = frozenset(tiles)
    margin = _margin(widest_cells)

    def arguments(tile: Window) -> tuple[_NearbyTiles]:
        near = land.intersection(engine.tiling.tiles(tile.grown(margin)))
        return (_NearbyTiles(engine.tiling, near, widest_cells),)

    parts, rims, count = [], [], 0
    for _, (part, cell, body) in engine.run("Outlining lakes", _label_tile, tiles, arguments):
        parts.append(replace(part, body=part.body + count))
        rims.append(np.column_stack([cell, body + count]))
        count += int(part.body.max(initial=-1)) + 1
    whole = components(count, _touching(np.concatenate(rims), engine.grid.columns + 1))
    water = joined(parts)
    return _merged(replace(water, body=whole[water.body]))


def _touching(rim: Ints, columns: int) -> Ints:
    """The pairs of bodies whose cells are neighbours, from rows of (cell, body)."""
    cell, body = rim[np.argsort(rim[:, 0])].T
    links = []
    for step in (1, columns - 1, columns, columns + 1):
        at = np.searchsorted(cell[:-1], cell + step)
        links.append(np.column_stack([body, body[at]])[cell[at] == cell + step])
    return np.concatenate(links)


def _merged(water: Water) -> Water:
    """One piece for each body and node, sorted by those."""
    key, piece = np.unique((water.body.astype(np.int64) << 32) + water.node, return_inverse=True)
    height = np.full(len(key), np.nan)
    height[piece[water.on_river]] = water.height_m[water.on_river]
    return Water(key >> 32, key & 0xFFFFFFFF, np.bincount(piece, water.area_km2, len(key)), height)


def _margin(widest_cells: float) -> int:
    """How far away a cell can sway another: across a channel's square, and one more."""
    return 2 * int(2 * widest_cells + 1) + 1


def _label_tile(tile: Tile, nearby: _NearbyTiles) -> tuple[Water, Ints, Ints]:
    """A tile's pieces; and the cells of water on its rim, with their bodies.

    A body is the cells that are half water or more, with the wet cells beside them and on rivers.
    """
    from scipy import ndimage

    if not tile.get("water").any():
        none = np.zeros(0, np.int64)
        return Water(none, none, np.zeros(0), np.zeros(0)), none, none
    around = tile.window.grown(_margin(nearby.widest_cells))

    def read(name: str, blank: np.generic) -> Floats:
        def one(other: Window) -> Floats | None:
            return tile.store.get(name, other) if other in nearby.land else None

        return nearby.tiling.mosaic(around, one, blank)

    share, width = read("water", np.int16(0)), read("channel", np.float16(-1))
    is_river = width >= 0
    if nearby.widest_cells:
        row, column = np.divmod(np.flatnonzero(is_river), width.shape[1])
        _clear_channels(share, row, column, width[row, column].astype(float))
    near_open = union_around(share[tile.window.grown(1).within(around)] >= _FULL // 2)
    share, is_river = share[tile.window.within(around)], is_river[tile.window.within(around)]
    wet = (share > 0) & (near_open | is_river)
    body = ndimage.label(wet, _EIGHT)[0].astype(np.int64) - 1
    area = tile.cell_areas_km2()[wet] * share[wet] / _FULL
    height = np.where(is_river[wet], tile.get("height")[wet], np.nan)
    water = _merged(Water(body[wet], tile.get("label_nodes")[tile.get("label")[wet]], area, height))
    wet[1:-1, 1:-1] = False
    # The spare column keeps the end of one row from touching the start of the next.
    row, column = np.nonzero(wet)
    cell = (row + tile.window.top) * (nearby.tiling.columns + 1) + column + tile.window.left
    return water, cell, body[row, column]


@kernel
def _clear_channels(share: Ints, row: Ints, column: Ints, width_cells: Floats) -> None:
    """Clear the `share` round each river cell with no more water near it than its channel holds.

    Near is a square about four widths across, which allows for a river that is misplaced.
    """
    rows, columns = share.shape
    table = np.zeros((rows + 1, columns + 1), np.int64)  # Of all the water to the north-west.
    for y in range(rows):
        in_row = 0
        for x in range(columns):
            in_row += share[y, x]
            table[y + 1, x + 1] = table[y, x + 1] + in_row
    for river, width in enumerate(width_cells):
        half = int(np.rint(2 * width))
        top, bottom = max(row[river] - half, 0), min(row[river] + half + 1, rows)
        left, right = max(column[river] - half, 0), min(column[river] + half + 1, columns)
        water = table[bottom, right] - table[top, right] - table[bottom, left] + table[top, left]
        if 0 < water <= _FULL * width * (2 * half + 1):
            share[top:bottom, left:right] = 0


@kernel
def _less_those_upstream(start: Ints, end: Ints, term: Floats) -> Floats:
    """Each term less those of the runs nested next inside its own, which it takes the place of."""
    increments = term.copy()
    open_runs, depth = np.empty(len(term), np.int64), 0
    for run in range(len(term)):
        while depth and end[open_runs[depth - 1]] <= start[run]:
            depth -= 1
        if depth:
            increments[open_runs[depth - 1]] -= term[run]
        open_runs[depth] = run
        depth += 1
    return increments
