"""Taking in flow directions that were made elsewhere."""

from collections.abc import Callable

import numpy as np

from ungauged.arrays import Floats, Ints
from ungauged.grid import Window
from ungauged.terrain.directions import NO_LAND, OUTLET, offsets
from ungauged.terrain.engine import Engine, Tile
from ungauged.terrain.ground import Ground
from ungauged.terrain.seams import padded


def adopt_directions(engine: Engine, ground: Ground, read: Callable[[Window], Ints]) -> Floats:
    """Store each tile's `direction`; a cell that points off the land becomes an outlet.

    Gives counts, over a sample of cells, by given direction and by the DEM's steepest one.
    """
    falls = np.zeros((8, 8))
    for _, part in engine.run(
        "Reading flow directions",
        _adopt_tile,
        ground.tiles,
        lambda tile: (read, ground.heights[engine.seams.halo(tile)]),
    ):
        falls += part
    return falls


def _adopt_tile(tile: Tile, read: Callable[[Window], Ints], halo: Floats) -> Floats:
    whole = padded(tile.get("height"), halo)
    height, offset = whole.ravel(), offsets(whole.shape[1])
    direction = padded(np.minimum(read(tile.window), OUTLET), NO_LAND)
    direction[np.isnan(whole)] = NO_LAND
    code = direction.ravel()
    cells = np.flatnonzero(code < OUTLET)
    leaves = np.isnan(height[cells + offset[code[cells]]])
    code[cells[leaves]] = OUTLET
    tile.put("direction", direction[1:-1, 1:-1].copy())
    sample = cells[~leaves][:: max(1, len(cells) // 10_000)]
    row, column = np.divmod(sample, whole.shape[1])
    drop = np.nan_to_num(height[sample, None] - height[sample[:, None] + offset])
    slope = drop / np.tile(tile.metric.step[row, tile.metric.band[column]], 2)
    pairs = (code[sample] * 8 + slope.argmax(axis=1))[slope.max(axis=1) > 0]
    return np.bincount(pairs, minlength=64).reshape(8, 8)
