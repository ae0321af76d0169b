"""Flow directions by pysheds, an optional extra. It holds the whole grid in memory."""

import numpy as np

from ungauged.arrays import Floats, Ints
from ungauged.grid import Grid
from ungauged.terrain.directions import OUTLET

_NODATA = -32768.0
_CODES = (7, 8, 1, 2, 3, 4, 5, 6)
"""Our codes plus one, in pysheds' order: clockwise from north."""


def pysheds_directions(heights: Floats, grid: Grid) -> Ints:
    """Fill, resolve flats and descend. pysheds measures steps in map units, even degrees."""
    from affine import Affine
    from pysheds.grid import Grid as Router
    from pysheds.view import Raster, ViewFinder

    view = ViewFinder(Affine(*grid.transform), heights.shape, np.float64(_NODATA))
    router = Router(view)
    surface = Raster(np.nan_to_num(heights.astype(float), nan=_NODATA), view)
    surface = router.resolve_flats(router.fill_depressions(router.fill_pits(surface)))
    codes = np.asarray(router.flowdir(surface, dirmap=_CODES))
    return np.where(codes > 0, codes - 1, OUTLET).astype(np.uint8)
