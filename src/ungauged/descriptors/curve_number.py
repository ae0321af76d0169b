"""The curve number, from grids of land cover and of soil groups."""

import numpy as np

from ungauged.arrays import Floats, Ints
from ungauged.descriptors.sampling import CatchmentMeans, Field, cell_means, summed_by_node
from ungauged.grid import Grid, Window
from ungauged.network.forest import Forest
from ungauged.network.sweeps import upstream_sum
from ungauged.terrain.engine import Engine, Tile


def curve_numbers(
    engine: Engine, tiles: list[Window], forest: Forest, cover: Field, soil: Field
) -> CatchmentMeans:
    """CN = Σ over the groups g of (share of g) × (the cover's CN on g), in each cell of the DEM.

    The groups are the hydrologic soil groups A to D, and a catchment's CN is the mean by area, as
    in the USDA's TR-55. `cover` holds the four curve numbers, and `soil` the four shares; each ends
    with the share whose class is known. The mean is over the ground where both are.
    """
    sums = np.zeros((2, len(forest)))
    for _, (nodes, part) in engine.run(
        "Working out CN", _sum_tile, tiles, lambda _: (engine.grid, cover, soil)
    ):
        for total, values in zip(sums, part, strict=True):
            np.add.at(total, nodes, values)
    return CatchmentMeans(forest, [sums[0]], upstream_sum(forest.downstream, sums[1]))


def _sum_tile(tile: Tile, grid: Grid, cover: Field, soil: Field) -> tuple[Ints, Floats]:
    numbers, groups = cell_means(tile, grid, cover), cell_means(tile, grid, soil)
    number = (numbers[:4] * groups[:4]).sum(axis=0)
    known = numbers[4] * groups[4]
    return summed_by_node(tile, np.array([number, known]))
