"""The river network as lines, with the floods at the end of each."""

import itertools
from typing import Any

import geopandas
import numpy as np
import pandas as pd
import shapely

from ungauged.arrays import Array
from ungauged.coordinates import cell_lon_lat
from ungauged.network.reaches import Reaches, courses, find_reaches
from ungauged.storage.region_folder import StoredRegion
from ungauged.workflows.sites.estimate import AskedModel
from ungauged.workflows.sites.site_table import OK, SiteTable, sites_at

REACHES_AT_ONCE = 10_000
_VERTICES_AT_ONCE = 1_000_000


def reach_batches(region: StoredRegion) -> list[tuple[int, Reaches]]:
    """All the reaches, in runs that are small enough to hold, each with its first one's id."""
    reaches = find_reaches(region.forest)
    count = len(reaches.last)
    by_length = np.searchsorted(reaches.last, np.arange(0, len(region.forest), _VERTICES_AT_ONCE))
    edges = sorted({*range(0, count, REACHES_AT_ONCE), *by_length.tolist(), count})
    return [
        (low + 1, Reaches(reaches.last[low:high], reaches.count[low:high], reaches.next[low:high]))
        for low, high in itertools.pairwise(edges)
    ]


def reach_features(
    region: StoredRegion, estimator: AskedModel, first_id: int, reaches: Reaches
) -> Any:
    """A GeoDataFrame of some reaches, each with what `predict` gives at its last cell."""
    count = len(reaches.last)
    place = cell_lon_lat(region.grid, region.forest.cell[reaches.last])
    sites, flags = sites_at(region, reaches.last, place)
    ids, status = first_id + np.arange(count), np.full(count, OK, object)
    table = SiteTable(ids, sites, np.zeros(count), status, flags, nodes=reaches.last)
    frame = estimator.with_floods(table).frame().drop(columns="snap_m")
    next_id = pd.arrays.IntegerArray(reaches.next.astype(np.int64) + 1, reaches.next < 0)
    frame.insert(1, "next_id", next_id)
    return geopandas.GeoDataFrame(frame, geometry=lines_along(region, reaches), crs=region.grid.crs)


def lines_along(region: StoredRegion, reaches: Reaches) -> Array:
    grid = region.grid
    node, reach = courses(region.forest, reaches)
    points = np.column_stack(grid.centres(*np.divmod(region.forest.cell[node], grid.columns)))
    # A mouth that is a reach by itself has one vertex. It gets a second within its cell.
    lone = np.searchsorted(reach, np.flatnonzero((reaches.count == 1) & (reaches.next < 0)))
    points = np.insert(points, lone + 1, points[lone] + (grid.cell_width / 4, 0), axis=0)
    lines: Array = shapely.linestrings(points, indices=np.insert(reach, lone + 1, reach[lone]))
    return lines
