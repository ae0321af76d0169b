"""A field's mean over each cell of the DEM, for descriptors that are not plain catchment means."""

import numpy as np

from ungauged.arrays import Floats, Ints
from ungauged.descriptors.sampling import Field, sum_tile
from ungauged.grid import Grid
from ungauged.terrain.engine import Tile
from ungauged.terrain.tiling import MemoryStore


def cell_nodes(tile: Tile) -> Ints:
    """The first river node that each cell reaches, or -1."""
    return tile.get("label_nodes")[tile.get("label")]


def cell_means(tile: Tile, grid: Grid, field: Field) -> Floats:
    """As (quantity, row, column), and last the share of the cell that has data.

    Where there is no data, and in cells that reach no river, each quantity counts as 0.
    """
    drains = cell_nodes(tile) >= 0
    alone = Tile(tile.window, MemoryStore(), tile.grid_metric)
    alone.put("label", np.arange(drains.size).reshape(drains.shape))
    alone.put("label_nodes", np.where(drains.ravel(), 0, -1))
    means = np.zeros((field.quantities + 1, *drains.shape))
    means[:, drains] = sum_tile(alone, grid, field)[1]
    means /= tile.cell_areas_km2()
    return means


def summed_by_node(tile: Tile, values: Floats) -> tuple[Ints, Floats]:
    """A tile's nodes, and for each of some rasters their cells' values times their areas."""
    nodes, label, area = tile.get("label_nodes"), tile.get("label").ravel(), tile.cell_areas_km2()
    sums = np.array([np.bincount(label, (each * area).ravel(), len(nodes)) for each in values])
    return nodes[nodes >= 0], sums[:, nodes >= 0]
