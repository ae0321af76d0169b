"""The curve number, from grids of land cover and of soil groups."""

import numpy as np

from ungauged.arrays import Floats
from ungauged.descriptors.sampling import Field, FieldSums, cell_means, cell_nodes, sum_tiles
from ungauged.grid import Grid, Window
from ungauged.terrain.engine import Engine, Tile


def curve_numbers(engine: Engine, tiles: list[Window], cover: Field, soil: Field) -> FieldSums:
    """CN = Σ over the groups g of (share of g) × (the cover's CN on g), in each cell of the DEM.

    The groups are the hydrologic soil groups A to D, and a catchment's CN is the mean by area, as
    in the USDA's TR-55. `cover` holds the four curve numbers, and `soil` the four shares; each ends
    with the share whose class is known. The mean is over the ground where both are.
    """
    return sum_tiles(engine, tiles, "Working out CN", _sum_tile, engine.grid, cover, soil)


def _sum_tile(tile: Tile, grid: Grid, cover: Field, soil: Field) -> Floats:
    drains = cell_nodes(tile) >= 0
    numbers, groups = cell_means(tile, grid, cover, drains), cell_means(tile, grid, soil, drains)
    number = (numbers[:4] * groups[:4]).sum(axis=0)
    known = numbers[4] * groups[4]
    label, area_km2 = tile.get("label")[drains], tile.cell_areas_km2()[drains]
    labels = len(tile.get("label_nodes"))
    return np.array([np.bincount(label, cells * area_km2, labels) for cells in (number, known)])
