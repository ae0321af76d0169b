"""What the DEM says of the cells that drain to each river node before any other."""

from dataclasses import dataclass

import numpy as np

from ungauged.arrays import Floats, Ints, joined
from ungauged.compiled import inner, kernel
from ungauged.descriptors import low_passes
from ungauged.descriptors.truncation import EdgeCells, Passes, overflows
from ungauged.grid import Window
from ungauged.network.branches import credit_borders, main_stem_feet, mouths
from ungauged.network.sweeps import path_sums
from ungauged.terrain.basins import Basins, Network, add_at, put_table, whole_forest
from ungauged.terrain.directions import COLUMN_STEP, NO_LAND, OUTLET, ROW_STEP, offsets, receivers
from ungauged.terrain.edits import Edits, TileEdits
from ungauged.terrain.engine import Tile
from ungauged.terrain.ground import CUT, Ground
from ungauged.terrain.metric import MICROMETRES, TileMetric
from ungauged.terrain.numbering import HEIGHT_M, TO_MOUTH_UM
from ungauged.terrain.pairs import pair_slot, pair_table
from ungauged.terrain.rivers import step_lengths
from ungauged.terrain.seams import frame, padded

WATER_LEVEL_M, _MOUTH, _STEM_FOOT = "work/water_level_m", "work/mouth", "work/stem_foot"
_STAGE = "Measuring the terrain"

SUMS = (
    "height",
    "distance",
    "flow_slope",
    "slope",
    "east",
    "south",
    "row",
    "column",
    "concave",
    "floodplain",
)
_HEIGHT, _DISTANCE, _FLOW_SLOPE, _SLOPE, _EAST, _SOUTH, _ROW, _COLUMN, _CONCAVE, _FLOODPLAIN = (
    range(len(SUMS))
)
_FLOODPLAIN_M = 2.0
_ROUNDING_M = 0.002
"""Heights are float32, so a plane or a tie can miss by this much."""
_HIGHEST, _LOWEST, _FARTHEST, _FARTHEST_HEIGHT = range(4)


@dataclass(frozen=True)
class Hillslopes:
    """Figures for each river node's own cells, in metres."""

    sums: dict[str, Floats]
    """For each of `SUMS`, the sum of the cells' values times their areas in km²."""
    highest: Floats
    lowest: Floats
    farthest_um: Floats
    farthest_height: Floats
    outline: Floats
    """Its upstream sum is the perimeter."""

    @classmethod
    def of(cls, basins: Basins) -> "Hillslopes":
        """Gather what `sum_hillslopes` left in the tiles."""
        sums, extremes = np.zeros((len(SUMS), len(basins))), _no_extremes(len(basins))
        outline = basins.summed("junctions", 1)
        for nodes, values in basins.tables("hillslopes"):
            add_at(sums, nodes, values[: len(SUMS)])
            _merge_extremes(extremes, nodes, values[len(SUMS) : -1])
            add_at(outline, nodes, values[-1:])
        highest, lowest, farthest, farthest_height = extremes.T
        by_name = dict(zip(SUMS, sums, strict=True))
        return cls(by_name, highest, lowest, farthest, farthest_height, outline[0])


def sum_hillslopes(
    network: Network, ground: Ground, seam_distance_um: Ints, corrections: Edits
) -> EdgeCells:
    """Sum the DEM by label, tile by tile. The user's `corrections` count for the passes alone."""
    engine = network.engine
    network.run(_follow_rivers, lambda _: (corrections,), _STAGE)
    network.join([WATER_LEVEL_M, _MOUTH, _STEM_FOOT])

    def halos(tile: Window) -> tuple[Floats, Ints, TileEdits]:
        halo = engine.seams.halo(tile)
        edits = corrections.within(engine, tile.grown(1))
        return ground.heights[halo], seam_distance_um[halo], edits

    return joined([edge for _, edge in engine.run(_STAGE, _sum_tile, ground.tiles, halos)])


def passes_of(basins: Basins, table: str) -> Passes:
    """A group's share of the `overflows` or `spillways`, by the whole network's numbers."""
    one, other, height = basins.gathered(table)[1]
    return Passes(one.astype(np.int32), other.astype(np.int32), height)


def _follow_rivers(basins: Basins, corrections: Edits) -> None:
    """Store what a tile must know of the rivers that go on beyond it."""
    forest, first = basins.forest(), basins.group.first
    height = corrections.over(forest.cell, basins.column(HEIGHT_M).astype(float))
    basins.put(WATER_LEVEL_M, low_passes.water_levels(forest.downstream, height))
    basins.put(_MOUTH, first + mouths(forest.downstream))
    basins.put(_STEM_FOOT, first + main_stem_feet(forest))


def _padded_labels(tile: Tile, label_count: int) -> Ints:
    """A tile's labels, with each halo cell under its own."""
    halo_count = len(frame(tile.window.shape).halo)
    first = label_count - halo_count - 1
    return padded(tile.get("label").astype(np.int32), np.arange(first, first + halo_count))


def _sum_tile(
    tile: Tile, halo_height: Floats, halo_distance: Ints, corrections: TileEdits
) -> EdgeCells:
    """Store a tile's table of `hillslopes`, and those of its borders."""
    nodes = tile.get("label_nodes")
    metric = tile.metric
    height = padded(tile.get("height"), halo_height)
    label = _padded_labels(tile, len(nodes))
    direction = padded(tile.get("direction"), NO_LAND)
    distance = _distances_to_river(tile, direction, halo_distance)
    sums = np.zeros((len(nodes), len(SUMS)))
    extremes = _no_extremes(len(nodes))
    corner = (tile.window.top - 1, tile.window.left - 1)
    river_m = tile.store.column(HEIGHT_M)
    _sum_cells(height, direction, distance, label, metric, corner, sums, extremes)
    _sum_landforms(height, label, river_m[nodes].astype(float), metric, sums)
    sums *= tile.grid_metric.area_unit_m2 / 1e6
    outline = _store_borders(tile, label, nodes, corrections.applied(height))
    put_table(tile, "hillslopes", nodes, [*sums.T, *extremes.T, outline])
    contact = padded(tile.get("contact") & CUT, 0)
    at = np.flatnonzero((contact > 0) & (direction != NO_LAND))
    node, to_river_um = nodes[label.take(at)], distance.take(at)
    to_mouth_um = to_river_um + np.where(node >= 0, tile.store.column(TO_MOUTH_UM)[node], 0)
    return EdgeCells(node, contact.take(at), height.take(at), to_river_um, to_mouth_um)


def _store_borders(tile: Tile, label: Ints, nodes: Ints, height: Floats) -> Floats:
    """Store the tables that come of the borders between labels, and give each label's outline."""
    column, forest = tile.store.column, whole_forest(tile.store)
    pairs, border_m, pass_height = _tile_borders(tile, label, len(nodes), height)
    outline, junction = credit_borders(
        forest.downstream, column(_STEM_FOOT), nodes, pairs, border_m
    )
    is_owed = junction >= 0
    put_table(tile, "junctions", junction[is_owed], [-2 * border_m[is_owed]])

    passes = Passes(nodes[pairs[:, 0]], nodes[pairs[:, 1]], pass_height)
    over = overflows(passes, column(_MOUTH), column(HEIGHT_M))
    put_table(tile, "overflows", over.other, [over.one, over.other, over.height])
    # The groups of both the losing and the gaining river need a spillway.
    spills = low_passes.spillways(passes, column(WATER_LEVEL_M), forest)
    entries = np.tile([spills.one, spills.other, spills.height], 2)
    put_table(tile, "spillways", np.append(spills.one, spills.other), entries)
    return outline


def _distances_to_river(tile: Tile, direction: Ints, halo: Ints) -> Ints:
    receiver, distance = receivers(direction), step_lengths(direction, tile.metric)
    river = tile.get("river_cells")
    receiver[river], distance[river] = -1, 0
    distance[frame(tile.window.shape).halo] = halo
    path_sums(receiver, tile.get("order"), distance)
    return distance.reshape(direction.shape)


def _no_extremes(count: int) -> Floats:
    return np.tile([-np.inf, np.inf, -1, -np.inf], (count, 1))


@kernel
def _merge_extremes(whole: Floats, nodes: Ints, part: Floats) -> None:
    for index, node in enumerate(nodes):
        _update_extremes(
            whole, node, part[0, index], part[1, index], part[2, index], part[3, index]
        )


@inner
def _update_extremes(
    extremes: Floats, at: int | np.uint32, high: float, low: float, far: float, far_height: float
) -> None:
    extremes[at, _HIGHEST] = max(extremes[at, _HIGHEST], high)
    extremes[at, _LOWEST] = min(extremes[at, _LOWEST], low)
    farthest, its_height = extremes[at, _FARTHEST], extremes[at, _FARTHEST_HEIGHT]
    is_farther = (far > farthest) | ((far == farthest) & (far_height > its_height))
    extremes[at, _FARTHEST] = max(far, farthest)
    extremes[at, _FARTHEST_HEIGHT] = far_height if is_farther else its_height


@kernel
def _sum_cells(
    height: Floats,
    direction: Ints,
    distance: Ints,
    label: Ints,
    metric: TileMetric,
    corner: tuple[int, int],
    sums: Floats,
    extremes: Floats,
) -> None:
    """Add each cell's `SUMS`, times its area, to its label's row."""
    row_step, column_step = np.array(ROW_STEP), np.array(COLUMN_STEP)
    per_metre = MICROMETRES / metric.step
    rise_east, rise_south = np.empty((2, height.shape[1]))
    for row in range(1, height.shape[0] - 1):
        _gradients(height[row - 1], height[row], height[row + 1], rise_east, rise_south)
        for column in range(np.uint32(1), np.uint32(height.shape[1] - 1)):
            code, at = direction[row, column], np.uint32(label[row, column])
            if code == NO_LAND:
                continue
            band = np.uint32(metric.band[column])
            here, area = np.float64(height[row, column]), np.float64(metric.area[row, band])
            east = rise_east[column] * per_metre[row, band, 0]
            south = rise_south[column] * per_metre[row, band, 2]
            sums[at, _HEIGHT] += area * here
            sums[at, _DISTANCE] += area * distance[row, column] * (1 / MICROMETRES)
            sums[at, _SLOPE] += area * np.sqrt(east * east + south * south)
            sums[at, _ROW] += area * (corner[0] + row)
            sums[at, _COLUMN] += area * (corner[1] + column)
            if code < OUTLET:
                down, right = row_step[code], column_step[code]
                share = area * per_metre[row, band, code & 3]
                drop = max(here - height[row + down, column + right], 0.0)
                sums[at, _FLOW_SLOPE] += share * drop
                sums[at, _EAST] += share * (1 / MICROMETRES) * metric.step[row, band, 0] * right
                sums[at, _SOUTH] += share * (1 / MICROMETRES) * metric.step[row, band, 2] * down
            _update_extremes(extremes, at, here, here, np.float64(distance[row, column]), here)


@kernel
def _sum_landforms(
    height: Floats, label: Ints, river_m: Floats, metric: TileMetric, sums: Floats
) -> None:
    """Add the areas of hollow cells, and of those that lie little above their river."""
    for row in range(1, height.shape[0] - 1):
        for column in range(1, height.shape[1] - 1):
            here, at = np.float64(height[row, column]), label[row, column]
            around = np.float64(height[row - 1, column]) + height[row + 1, column]
            around = (around + height[row, column - 1] + height[row, column + 1]) / 4
            area = metric.area[row, metric.band[column]]
            sums[at, _CONCAVE] += area * (around - here > _ROUNDING_M)
            sums[at, _FLOODPLAIN] += area * (here - river_m[at] < _FLOODPLAIN_M - _ROUNDING_M)


@inner
def _gradients(above: Floats, level: Floats, below: Floats, east: Floats, south: Floats) -> None:
    """Along a row, the rise a cell to the `east` and to the `south`, by Horn's (1981) weights.

    To the east it is ((NE + 2 E + SE) − (NW + 2 W + SW)) / 8, from the neighbours' heights.
    """
    for left in range(len(level) - 2):
        falling = np.float64(below[left + 2]) - above[left]
        rising = np.float64(above[left + 2]) - below[left]
        east[left + 1] = (falling + rising + 2 * (np.float64(level[left + 2]) - level[left])) / 8
        south[left + 1] = (
            falling - rising + 2 * (np.float64(below[left + 1]) - above[left + 1])
        ) / 8
    for at in range(1, len(level) - 1):
        if np.isnan(east[at] + south[at]):
            east[at] = _rise(level[at - 1], level[at], level[at + 1])
            south[at] = _rise(above[at], level[at], below[at])


@inner
def _rise(before: float, here: float, after: float) -> float:
    """The rise a cell at the land's edge, from whichever neighbours there are."""
    if np.isnan(before):
        return 0.0 if np.isnan(after) else np.float64(after) - here
    return np.float64(here) - before if np.isnan(after) else (np.float64(after) - before) / 2


def _tile_borders(
    tile: Tile, label: Ints, labels: int, height: Floats
) -> tuple[Ints, Floats, Floats]:
    """Each pair of a padded tile's labels that touch, their border's length and its lowest pass."""
    weight = _crossing_weights(tile.metric, tile.grid_metric.area_unit_m2)
    offset = offsets(label.shape[1])
    return _sum_crossings(label.ravel(), labels, height.ravel(), weight, tile.metric.band, offset)


def _crossing_weights(metric: TileMetric, unit_m2: float) -> Floats:
    """The length of outline that a change of label along each of the four axes stands for.

    By the Cauchy-Crofton formula it is ½ Δθ a / s. Δθ is the angle that the axis covers, a the
    cell's area and s its step along the axis, so that a / s is the spacing of that axis's lines.
    """
    step = metric.step / MICROMETRES
    diagonal = np.arctan2(step[..., 2], step[..., 0])
    quarter = np.full_like(diagonal, np.pi / 4)
    angle = np.stack([diagonal, quarter, np.pi / 2 - diagonal, quarter], axis=-1)
    return np.asarray(0.5 * angle * (metric.area * unit_m2)[..., None] / step)


@kernel
def _sum_crossings(
    label: Ints, labels: int, height: Floats, weight: Floats, band: Ints, offset: Ints
) -> tuple[Ints, Floats, Floats]:
    """A crossing between two land cells is counted by the earlier one, so once in all."""
    head, pairs = pair_table(labels, 2 * len(label))
    length, lowest = np.empty(len(pairs)), np.empty(len(pairs), np.float32)
    count, crossings = 0, np.empty(8 * len(band), np.uint32)
    for row in range(1, len(weight) - 1):
        # A row's crossings are listed first, as 8 × column + code, since that takes no branches.
        start, listed = row * len(band), 0
        for column in range(1, len(band) - 1):
            cell = np.uint32(start + column)
            if np.isnan(height[cell]):
                continue
            for code in range(4):
                crossings[listed] = 8 * column + code
                listed += label[np.uint32(cell + offset[code])] != label[cell]
            for code in range(4, 8):
                near = np.uint32(cell + offset[code])
                if np.isnan(height[near]) and label[near] != label[cell]:
                    crossings[listed] = 8 * column + code
                    listed += 1
        for crossing in crossings[:listed]:
            column, code = crossing >> 3, crossing & 7
            cell, near = np.uint32(start + column), np.uint32(start + column + offset[code])
            slot = pair_slot(head, pairs, count, label[cell], label[near])
            if slot == count:
                length[slot], lowest[slot] = 0, np.inf
                count += 1
            length[slot] += weight[row, band[column], code & 3]
            lowest[slot] = min(lowest[slot], max(height[cell], height[near]))
    return pairs[:count, :2], length[:count], lowest[:count]
