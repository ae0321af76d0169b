"""River cells, and the label of every cell: the first river node that it reaches.

A tile's labels count its own river cells, then its halo's cells, then one for no river. It stores
them as `label`, and `numbering` stores the node of each as `label_nodes`.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ungauged.arrays import Ints
from ungauged.compiled import kernel
from ungauged.errors import InputError
from ungauged.grid import Window
from ungauged.network.sweeps import path_ends, path_sums, topological_order
from ungauged.terrain.accumulation import find_inflows, upstream_areas
from ungauged.terrain.directions import COLUMN_STEP, NO_LAND, OUTLET, ROW_STEP, receivers
from ungauged.terrain.engine import Engine, Tile
from ungauged.terrain.metric import TileMetric
from ungauged.terrain.seams import frame, padded, rim_of

RIVER_CELL = np.dtype(
    [
        ("cell", np.int64),
        ("next_cell", np.int64),
        ("area", np.int64),
        ("step_um", np.int64),
        ("height_m", np.float32),
        ("subtree", np.int32),
    ]
)
"""An entry in a tile's `river_table`. A *subtree* is the river cells that leave the tile by one
cell, or end at one mouth in it. At a mouth, `next_cell` is -1 and `step_um` is 0."""


@dataclass(frozen=True)
class TracedRivers:
    """The river cells, which the tiles hold, and the basins that they make."""

    basin_cells: Ints
    """How many river cells each basin has. Basins are in the order of their mouths' cells."""
    basin_of_subtree: dict[Window, Ints]
    seam_river_cell: Ints
    """A seam array of the first river cell that is reached, or -1."""
    seam_distance_um: Ints
    """A seam array of the distance to that cell, or to the end of the path."""


class _Subtrees(NamedTuple):
    cells: Ints
    mouth_cell: Ints
    halo_position: Ints
    """Each has one of these two, and -1 for the other."""


class _TileRivers(NamedTuple):
    subtrees: _Subtrees
    largest_area: int
    rim_subtree: Ints
    rim_river_cell: Ints
    """The first river cell that each rim cell reaches within the tile, or -1."""
    rim_halo_position: Ints
    """Where it leaves the tile if it reaches none, or -1."""
    rim_distance_um: Ints


def trace_rivers(engine: Engine, tiles: list[Window], min_area_km2: float) -> TracedRivers:
    """Take every cell that drains `min_area_km2` or more as a river cell, and label the rest."""
    seams, unit_km2 = engine.seams, engine.metric.area_unit_m2 / 1e6
    inflow, threshold = find_inflows(engine, tiles), int(min_area_km2 / unit_km2 * (1 - 1e-9)) + 1
    link, distance = seams.array(np.int32(-1)), seams.array(np.int64(0))
    reached, subtree = seams.array(np.int64(-1)), seams.array(np.int32(-1))
    subtrees, count, largest = {}, 0, 0
    for tile, part in engine.run(
        "Tracing rivers",
        _trace_tile,
        tiles,
        lambda tile: (inflow[seams.rim(tile)], threshold, engine.grid.columns),
    ):
        rim = seams.rim(tile)
        link[rim] = np.append(seams.halo(tile), -1)[part.rim_halo_position]
        reached[rim], distance[rim] = part.rim_river_cell, part.rim_distance_um
        subtree[rim] = np.where(part.rim_subtree < 0, -1, count + part.rim_subtree)
        subtrees[tile] = part.subtrees
        count += len(part.subtrees.cells)
        largest = max(largest, part.largest_area)
    if not count:
        raise InputError(
            f"No cell drains {min_area_km2:g} km², so there are no rivers: the largest catchment "
            f"is {largest * unit_km2:.3g} km².",
            "Lower `min_area_km2`, or check the DEM's `crs`.",
        )
    order = topological_order(link)
    path_sums(link, order, distance)
    basin_cells, basin_of_subtree = _basins(engine, subtrees, subtree)
    return TracedRivers(basin_cells, basin_of_subtree, reached[path_ends(link, order)], distance)


def _basins(
    engine: Engine, subtrees: dict[Window, _Subtrees], on_seams: Ints
) -> tuple[Ints, dict[Window, Ints]]:
    """Follow the subtrees from tile to tile, down to their mouths."""
    cells, mouth_cell, _ = map(np.concatenate, zip(*subtrees.values(), strict=True))
    next_subtree = np.concatenate(
        [
            np.append(on_seams[engine.seams.halo(tile)], np.int32(-1))[part.halo_position]
            for tile, part in subtrees.items()
        ]
    )
    last_subtree = path_ends(next_subtree, topological_order(next_subtree))
    basin = np.unique(mouth_cell[last_subtree], return_inverse=True)[1]
    by_tile = np.split(basin, np.cumsum([len(part.cells) for part in subtrees.values()])[:-1])
    return np.bincount(basin, cells).astype(np.int64), dict(zip(subtrees, by_tile, strict=True))


def _trace_tile(tile: Tile, inflow: Ints, threshold: int, columns: int) -> _TileRivers:
    """Store a tile's `river_table` and `label`."""
    direction, order = padded(tile.get("direction"), NO_LAND), tile.get("order")
    receiver, halo = receivers(direction), frame(tile.window.shape).halo
    area = upstream_areas(tile, receiver, order, inflow)
    area[direction.ravel() == NO_LAND] = 0
    river = np.flatnonzero(area >= threshold)
    tile.put("river_cells", river.astype(np.int32))
    step = step_lengths(direction, tile.metric)
    label: Ints = np.full(len(area), len(river) + len(halo), np.int32)
    label[np.append(river, halo)] = np.arange(len(river) + len(halo))

    row, column = np.divmod(river, direction.shape[1])
    code = direction[row, column]
    cell = (tile.window.top + row - 1) * columns + tile.window.left + column - 1
    move = np.array(ROW_STEP) * columns + np.array(COLUMN_STEP)
    next_label = np.where(code < OUTLET, label[receiver[river]], np.int32(-1))
    subtrees, subtree = _subtrees(cell, next_label, len(halo))
    rivers = np.empty(len(river), RIVER_CELL)
    rivers["cell"], rivers["next_cell"] = cell, np.where(code < OUTLET, cell + move[code & 7], -1)
    rivers["area"], rivers["step_um"] = area[river], step[river]
    rivers["height_m"], rivers["subtree"] = tile.get("height")[row - 1, column - 1], subtree
    tile.put("river_table", rivers)

    receiver[river], step[river] = -1, 0
    _follow(receiver, order, label, step)
    label, step = label.reshape(direction.shape), step.reshape(direction.shape)
    tile.put(
        "label", label[1:-1, 1:-1].astype(np.min_scalar_type(max(256, len(river) + len(halo))))
    )
    rim_label = rim_of(label)
    own_river = np.minimum(rim_label, len(river))
    return _TileRivers(
        subtrees,
        int(area.max()),
        np.append(subtree, -1)[own_river],
        np.append(cell, -1)[own_river],
        np.maximum(rim_label - len(river), -1),
        rim_of(step),
    )


def _subtrees(cell: Ints, next_label: Ints, halo_cells: int) -> tuple[_Subtrees, Ints]:
    """A tile's subtrees, and that of each of its river cells."""
    link = np.append(next_label, np.full(halo_cells, -1, np.int32))
    end = path_ends(link, topological_order(link))[: len(cell)]
    cells = np.bincount(end, minlength=len(link))
    ends = np.flatnonzero(cells)
    mouth_cell = np.append(cell, -1)[np.minimum(ends, len(cell))]
    subtrees = _Subtrees(cells[ends], mouth_cell, np.maximum(ends - len(cell), -1))
    return subtrees, np.searchsorted(ends, end)


@kernel
def step_lengths(direction: Ints, metric: TileMetric) -> Ints:
    """Micrometres from each cell of a padded tile to the next, flattened; 0 where none is."""
    step = np.empty(direction.shape, np.int64)
    for row in range(direction.shape[0]):
        for column in range(direction.shape[1]):
            code = direction[row, column]
            step[row, column] = metric.step[row, metric.band[column], code & 3] * (code < OUTLET)
    return step.reshape(direction.size)


@kernel
def _follow(receiver: Ints, order: Ints, label: Ints, distance: Ints) -> None:
    """Give each cell the label at the end of its path, and turn steps into path lengths."""
    for rank in range(len(order) - 1, -1, -1):
        cell = order[rank]
        if receiver[cell] >= 0:
            label[cell] = label[receiver[cell]]
            distance[cell] += distance[receiver[cell]]
