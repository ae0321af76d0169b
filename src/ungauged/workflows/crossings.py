"""The sites at which roads cross the rivers of a region."""

import numpy as np
import pandas as pd
import shapely

from ungauged.arrays import Array
from ungauged.columns import OK, counted
from ungauged.coordinates import lon_lat
from ungauged.errors import InputError, warn
from ungauged.network.crossings import Crossing, find_crossings
from ungauged.readers.roads import Crossings, read_roads
from ungauged.storage.region_folder import StoredRegion
from ungauged.workflows.outlets import Points

_NEAR_CELLS, _LEAST_NEAR_M = 3, 30
"""How far a DEM's river may stray from the true one. The larger holds."""


def crossing_points(
    region: StoredRegion, source: Crossings, crs: str | None
) -> tuple[Points, dict[str, Array]]:
    """A point for each crossing, with its `id`, its road's `name` and a `note`."""
    grid, cell_m = region.grid, region.info.cell_size_m
    lines, names = read_roads(source, grid, crs)
    near_cells = max(_NEAR_CELLS, _LEAST_NEAR_M / cell_m)
    search = find_crossings(lines, region.forest, grid.columns, region.nodes_at, near_cells)

    def positions(crossings: list[Crossing]) -> tuple[Array, Array]:
        on_lines = lines[[crossing.line for crossing in crossings]]
        points = shapely.line_interpolate_point(on_lines, [c.along for c in crossings])
        return grid.centres(*(shapely.get_coordinates(points) - 0.5).T)

    if search.followed:
        longest = max(search.followed, key=lambda crossing: crossing.beside_cells)
        (lon,), (lat,) = lon_lat(*positions([longest]), grid.crs)
        warn(
            f"At {counted(len(search.followed), 'place')} a road runs along a river and ends on "
            f"the bank where it began, so no crossing is listed. The longest is at {lon:.5f} "
            f"{lat:.5f}. Two bridges close together look the same: give those as points."
        )
    if not search.places:
        raise InputError(
            f"No line crosses a river; rivers begin at {region.info.min_area_km2:g} km².",
            "For smaller streams, build the region with a smaller min_area_km2.",
        )
    # The two halves of a dual carriageway are one crossing.
    table = pd.DataFrame(search.places).assign(name=lambda rows: names[rows["line"]])
    table = table.drop_duplicates(["name", "node"])
    count = len(table)
    notes = [
        f"The road follows the river for {cells * cell_m:,.0f} m, and crosses it somewhere there."
        if cells > near_cells
        else ""
        for cells in table["beside_cells"]
    ]
    x, y = positions([search.places[row] for row in table.index])
    status = np.full(count, OK, object)
    points = Points(x, y, grid.crs, np.full(count, np.nan), status, table["node"].to_numpy())
    ids = np.arange(1, count + 1).astype(str).astype(object)
    return points, {
        "id": ids,
        "name": table["name"].to_numpy(object),
        "note": np.array(notes, object),
    }
