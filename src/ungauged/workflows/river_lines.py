"""The river network as lines, with the floods at the end of each."""

from typing import Any

import geopandas
import numpy as np
import shapely

from ungauged.arrays import Array
from ungauged.network.reaches import Reaches, courses, find_reaches
from ungauged.storage.region_folder import StoredRegion
from ungauged.workflows.coordinates import cell_lon_lat
from ungauged.workflows.estimate import Estimator
from ungauged.workflows.site_table import OK, SiteTable, sites_at


def reach_features(region: StoredRegion, estimator: Estimator) -> Any:
    """A GeoDataFrame of the reaches, each with what `predict` gives at its last cell."""
    reaches = find_reaches(region.forest)
    count = len(reaches.last)
    place = cell_lon_lat(region.grid, region.forest.cell[reaches.last])
    sites, flags = sites_at(region, reaches.last, place)
    ids, status = np.arange(1, count + 1), np.full(count, OK, object)
    table = SiteTable(ids, sites, np.zeros(count), status, flags, nodes=reaches.last)
    frame = estimator.with_floods(table).frame().drop(columns="snap_m")
    frame.insert(
        1, "next_id", frame["id"].astype("Int64").array.take(reaches.next, allow_fill=True)
    )
    return geopandas.GeoDataFrame(frame, geometry=_lines(region, reaches), crs=region.grid.crs)


def _lines(region: StoredRegion, reaches: Reaches) -> Array:
    grid = region.grid
    node, reach = courses(region.forest, reaches)
    points = np.column_stack(grid.centres(*np.divmod(region.forest.cell[node], grid.columns)))
    # A mouth that is a reach by itself has one vertex. It gets a second within its cell.
    lone = np.searchsorted(reach, np.flatnonzero((reaches.count == 1) & (reaches.next < 0)))
    points = np.insert(points, lone + 1, points[lone] + (grid.cell_width / 4, 0), axis=0)
    lines: Array = shapely.linestrings(points, indices=np.insert(reach, lone + 1, reach[lone]))
    return lines
