"""Numbering the traced river cells as the nodes of one forest, a group of basins at a time."""

from collections import defaultdict
from itertools import pairwise

import numpy as np

from ungauged.arrays import Bools, Ints
from ungauged.grid import Grid, Window
from ungauged.network.branches import plant_forest
from ungauged.network.sweeps import path_sums, source_first
from ungauged.terrain.basins import (
    AREA_KM2,
    CELL,
    DOWNSTREAM,
    SIZE,
    SORTED_CELL,
    SORTED_NODE,
    BasinGroup,
    Basins,
    Network,
    join_columns,
    table_part,
)
from ungauged.terrain.engine import Engine, Tile
from ungauged.terrain.rivers import TracedRivers

HEIGHT_M, TO_MOUTH_UM = "work/height_m", "work/to_mouth_um"
"""Columns that are kept only while the terrain is measured."""
GROUP_NODES = 2**17
"""A group has about this many nodes, unless one basin has more."""
_STAGE = "Numbering rivers"


def group_bounds(rivers: TracedRivers) -> Ints:
    """The first node of each group of basins, and last the count of all nodes."""
    first_nodes = np.append(0, np.cumsum(rivers.basin_cells))
    starts_group = np.diff(first_nodes // GROUP_NODES, prepend=-1) > 0
    starts_group[:-1] |= rivers.basin_cells >= GROUP_NODES
    starts_group[-1] = True
    return first_nodes[starts_group]


def number_rivers(engine: Engine, rivers: TracedRivers) -> Network:
    """Store the forest's columns, and each tile's `label_nodes`."""
    bounds = group_bounds(rivers)
    group_of_basin = np.searchsorted(bounds, np.cumsum(rivers.basin_cells)) - 1
    group_of_subtree = {t: group_of_basin[basin] for t, basin in rivers.basin_of_subtree.items()}
    planted = Network(engine, _groups(bounds, group_of_subtree))
    unit_km2 = engine.metric.area_unit_m2 / 1e6

    def arguments(group: BasinGroup) -> tuple[list[Bools], float]:
        return [bounds[group_of_subtree[tile]] == group.first for tile in group.tiles], unit_km2

    planted.run(_plant_basins, arguments, _STAGE)
    planted.join([CELL, DOWNSTREAM, SIZE, AREA_KM2, HEIGHT_M, TO_MOUTH_UM])
    engine.store.drop("river_table")
    _index_by_cell(planted)
    labelled = engine.run(
        _STAGE,
        _number_labels,
        list(group_of_subtree),
        lambda tile: (engine.grid, rivers.seam_river_cell[engine.seams.halo(tile)], bounds),
    )
    return Network(engine, _groups(bounds, dict(labelled)))


def _groups(bounds: Ints, groups_of_tile: dict[Window, Ints]) -> list[BasinGroup]:
    groups = [BasinGroup(first, stop, []) for first, stop in pairwise(bounds.tolist())]
    for tile, numbers in groups_of_tile.items():
        for number in np.unique(numbers):
            groups[number].tiles.append(tile)
    return groups


def _plant_basins(basins: Basins, subtrees: list[Bools], unit_km2: float) -> None:
    """Number a group's river cells, which are the given `subtrees` of each of its tiles."""
    first, _, tiles = basins.group
    stored = (basins.store.view("river_table", tile) for tile in tiles)
    parts = zip(stored, subtrees, strict=True)
    cells = np.concatenate([part.compress(is_ours[part["subtree"]]) for part, is_ours in parts])
    cells = cells.take(np.argsort(cells["cell"], kind="stable"))
    cell, next_cell = cells["cell"].copy(), cells["next_cell"]
    below = np.where(next_cell < 0, -1, np.searchsorted(cell, next_cell)).astype(np.int32)
    forest, node = plant_forest(cell, below, cells["area"].copy())
    basins.put("by_cell", np.stack([cell, first + node]))
    rank = np.empty_like(node)
    rank[node] = np.arange(len(node), dtype=np.int32)
    to_mouth_um = cells["step_um"][rank]
    path_sums(forest.downstream, source_first(len(forest)), to_mouth_um)
    basins.put(CELL, forest.cell)
    basins.put(DOWNSTREAM, np.where(forest.downstream < 0, -1, first + forest.downstream))
    basins.put(SIZE, forest.size)
    basins.put(AREA_KM2, cells["area"][rank] * unit_km2)
    basins.put(HEIGHT_M, cells["height_m"][rank])
    basins.put(TO_MOUTH_UM, to_mouth_um)


def _index_by_cell(network: Network) -> None:
    """Store the nodes in the order of their cells, by merging the groups in each row of tiles."""
    engine = network.engine
    crossing: defaultdict[Window, list[Window]] = defaultdict(list)
    for group in network.groups:
        for strip in {tile._replace(left=0, right=engine.grid.columns) for tile in group.tiles}:
            crossing[strip].append(group.window)
    strips = sorted(crossing)
    list(engine.run(_STAGE, _sort_strip, strips, lambda strip: (crossing[strip],)))
    join_columns(engine, [SORTED_CELL, SORTED_NODE], strips)
    engine.store.drop("by_cell")


def _sort_strip(strip: Tile, groups: list[Window]) -> None:
    top, _, bottom, width = strip.window
    cell, node = np.hstack(
        [table_part(strip.store, "by_cell", g, top * width, bottom * width).copy() for g in groups]
    )
    order = np.argsort(cell, kind="stable")
    strip.put(SORTED_CELL, cell[order])
    strip.put(SORTED_NODE, node[order].astype(np.int32))


def _number_labels(tile: Tile, grid: Grid, halo_river_cell: Ints, bounds: Ints) -> Ints:
    """Store a tile's `label_nodes`, and give the groups that those belong to."""
    cell, node = tile.store.column(SORTED_CELL), tile.store.column(SORTED_NODE)
    halo_nodes = np.where(halo_river_cell < 0, -1, node[np.searchsorted(cell, halo_river_cell)])
    nodes = np.concatenate([node[grid.ranks_in(tile.window, cell)], halo_nodes, [-1]])
    tile.put("label_nodes", nodes.astype(np.int32))
    return np.flatnonzero(np.bincount(np.searchsorted(bounds, nodes[nodes >= 0], "right") - 1))
