"""From a DEM to flow accumulation with one tool: fill, flats, D8 directions, accumulation.

Usage: python benchmarks/speed_routers.py TOOL DEM.tif [SMALL_DEM.tif]

With a small DEM to warm up on, it times the work in memory and prints that as JSON, with figures
to check the result by. Without one it only does the work, so that the process can be timed.

Each tool is a function that reads the DEM and returns the work, which gives upstream cells.
"""

import json
import sys
import time
from functools import partial

# Peers route over the sea and ours does not, so results are compared above this height.
INLAND_M = 20
RIVER_CELLS = 200


def _read(path):
    import rasterio

    with rasterio.open(path) as file:
        return file.read(1, masked=True), file.transform, file.crs


def accumulate_km2(heights, transform, crs, workers=None):
    """Our engine on an array that has NaN for no data."""
    from pyproj import CRS

    from ungauged.grid import Grid
    from ungauged.parallel.threads import Threads
    from ungauged.terrain.accumulation import accumulation_km2, find_inflows
    from ungauged.terrain.descent import find_directions
    from ungauged.terrain.engine import Engine
    from ungauged.terrain.ground import survey
    from ungauged.terrain.metric import measure
    from ungauged.terrain.tiling import MemoryStore

    place = transform.c, transform.f, transform.a, -transform.e
    grid = Grid(CRS(crs).to_wkt(), *place, *heights.shape)
    with Threads(workers) as threads:
        engine = Engine(grid, measure(grid), 512, MemoryStore(), threads)
        ground = survey(engine, lambda tile: heights[tile.within(grid.window)].copy(), None)
        find_directions(engine, ground.tiles)
        return accumulation_km2(engine, ground.tiles, find_inflows(engine, ground.tiles))


def ours(path, workers):
    heights, transform, crs = _read(path)
    heights = heights.filled(float("nan"))

    def work():
        area = accumulate_km2(heights, transform, crs, workers)
        area *= 1e6 / abs(transform.determinant)
        return area

    return work


def topotoolbox(path):
    from topotoolbox import FlowObject, read_tif

    dem = read_tif(path)
    return lambda: FlowObject(dem).flow_accumulation().z


def pyflwdir(path):
    from pyflwdir import from_dem

    heights, transform, _ = _read(path)
    heights = heights.filled(-9999)
    return lambda: from_dem(heights, nodata=-9999, transform=transform).upstream_area()


def whitebox(path):
    from whitebox_workflows import WbEnvironment

    environment = WbEnvironment()
    dem, tools = environment.read_raster(path, file_mode="m"), environment.hydrology
    return lambda: tools.d8_flow_accum(input=tools.fill_depressions(dem=dem), out_type="cells")


def pysheds(path):
    from pysheds.grid import Grid

    grid = Grid.from_raster(path)
    dem = grid.read_raster(path)

    def work():
        drained = grid.resolve_flats(grid.fill_depressions(grid.fill_pits(dem)))
        return grid.accumulation(grid.flowdir(drained))

    return work


OURS = {"ours, two threads": partial(ours, workers=2), "ours, one thread": partial(ours, workers=1)}
PEERS = {
    "topotoolbox": topotoolbox,
    "pyflwdir": pyflwdir,
    "whitebox-workflows": whitebox,
    "pysheds": pysheds,
}


def _summary(result, path):
    """The largest inland catchment and the number of inland river cells, both in cells."""
    import numpy as np
    import rasterio

    cells = result.to_numpy() if hasattr(result, "to_numpy") else np.asarray(result)
    largest = rivers = 0
    with rasterio.open(path) as file:
        for _, window in file.block_windows(1):
            inland = cells[window.toslices()][file.read(1, window=window) > INLAND_M]
            largest = max(largest, float(np.nanmax(inland, initial=0)))
            rivers += int((inland > RIVER_CELLS).sum())
    return {"largest catchment": largest, "river cells": rivers}


def main(name, path, small_path=None):
    tool = (OURS | PEERS)[name]
    if small_path is None:
        tool(path)()
        return
    tool(small_path)()
    work = tool(path)
    start = time.perf_counter()
    result = work()
    seconds = time.perf_counter() - start
    print(json.dumps({"seconds": seconds, "summary": _summary(result, path)}))


if __name__ == "__main__":
    main(*sys.argv[1:])
