"""The river forest, and the label of every cell: the first river node that it reaches."""

from dataclasses import dataclass

import numpy as np

from ungauged.arrays import Floats, Ints, joined
from ungauged.compiled import kernel
from ungauged.errors import InputError
from ungauged.grid import Window
from ungauged.network.branches import plant_forest
from ungauged.network.forest import Forest
from ungauged.network.sweeps import path_ends, path_sums, topological_order
from ungauged.terrain.accumulation import find_inflows, upstream_areas
from ungauged.terrain.directions import COLUMN_STEP, NO_LAND, OUTLET, ROW_STEP, receivers
from ungauged.terrain.engine import Engine, Tile
from ungauged.terrain.metric import TileMetric
from ungauged.terrain.seams import frame, padded, rim_of


@dataclass(frozen=True)
class Rivers:
    """The river network. Tiles hold `label` and `label_nodes`: cells reach `label_nodes[label]`.

    A tile's labels count its own river cells, then its halo's cells, then one for no river.
    """

    forest: Forest
    by_cell: Ints
    """The nodes, in the order of their cells."""
    area_km2: Floats
    height_m: Floats
    step_um: Ints
    """The length of each node's step downstream; 0 at a mouth."""
    seam_distance_um: Ints
    """A seam array of the distance to the first river cell, or to the end of the path."""

    @property
    def own_area_km2(self) -> Floats:
        """The area of the cells that bear each node's label."""
        inflow = np.bincount(self.forest.downstream + 1, self.area_km2, len(self.forest) + 1)
        return self.area_km2 - inflow[1:]


@dataclass(frozen=True)
class _TileRivers:
    cell: Ints
    next_cell: Ints
    area: Ints
    height: Floats
    step: Ints


def find_rivers(engine: Engine, tiles: list[Window], min_area_km2: float) -> Rivers:
    """Take every cell that drains `min_area_km2` or more as a river cell, and label the rest."""
    seams, unit_km2 = engine.seams, engine.metric.area_unit_m2 / 1e6
    inflow, threshold = find_inflows(engine, tiles), int(min_area_km2 / unit_km2 * (1 - 1e-9)) + 1
    parts, first, count, largest = [], {}, 0, 0
    link, distance = seams.array(np.int32(-1)), seams.array(np.int64(0))
    reached = seams.array(np.int32(-1))
    for tile, (part, label, length, most) in engine.run(
        "Tracing rivers",
        _trace_tile,
        tiles,
        lambda tile: (inflow[seams.rim(tile)], threshold, engine.grid.columns),
    ):
        rim = seams.rim(tile)
        river_cells = len(part.cell)
        ends_here = label < river_cells
        link[rim] = np.append(seams.halo(tile), -1)[np.where(ends_here, -1, label - river_cells)]
        reached[rim] = np.where(ends_here, count + label, -1)
        distance[rim] = length
        first[tile] = slice(count, count + river_cells)
        count += river_cells
        largest = max(largest, most)
        parts.append(part)
    if not count:
        raise InputError(
            f"No cell drains {min_area_km2:g} km², so there are no rivers: the largest catchment "
            f"is {largest * unit_km2:.3g} km².",
            "Lower `min_area_km2`, or check the DEM's `crs`.",
        )
    order = topological_order(link)
    path_sums(link, order, distance)
    rivers, node = _join(parts, unit_km2, distance)
    on_seams = np.append(node, np.int32(-1))[reached[path_ends(link, order)]]
    for tile in tiles:
        nodes = [node[first[tile]], on_seams[seams.halo(tile)], on_seams[-1:]]
        engine.store.put("label_nodes", tile, np.concatenate(nodes))
    return rivers


def _join(parts: list[_TileRivers], unit_km2: float, distance: Ints) -> tuple[Rivers, Ints]:
    """One forest from the tiles' river cells; also the node of each, in the order given."""
    cells = joined(parts)
    rank = np.argsort(cells.cell, kind="stable")
    cell, next_cell = cells.cell[rank], cells.next_cell[rank]
    downstream = np.where(next_cell < 0, -1, np.searchsorted(cell, next_cell)).astype(np.int32)
    forest, by_cell = plant_forest(cell, downstream, cells.area[rank])
    node, source = np.empty_like(by_cell), np.empty_like(rank)
    node[rank], source[by_cell] = by_cell, rank
    area, height, step = cells.area[source], cells.height[source], cells.step[source]
    return Rivers(forest, by_cell, area * unit_km2, height.astype(float), step, distance), node


def _trace_tile(
    tile: Tile, inflow: Ints, threshold: int, columns: int
) -> tuple[_TileRivers, Ints, Ints, int]:
    """A tile's river cells, the labels and distances on its rim, and its largest area."""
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
    next_cell = np.where(code < OUTLET, cell + move[code & 7], -1)
    height = tile.get("height")[row - 1, column - 1]
    part = _TileRivers(cell, next_cell, area[river], height, step[river])
    receiver[river], step[river] = -1, 0
    _follow(receiver, order, label, step)
    label, step = label.reshape(direction.shape), step.reshape(direction.shape)
    tile.put(
        "label", label[1:-1, 1:-1].astype(np.min_scalar_type(max(256, len(river) + len(halo))))
    )
    return part, rim_of(label), rim_of(step), int(area.max())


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
