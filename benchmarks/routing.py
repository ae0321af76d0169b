"""Time a DEM's way to flow accumulation, ours beside pyflwdir's, in one run.

Usage: python benchmarks/routing.py DEM
"""

import sys
import time

import numpy as np
import pyflwdir
import rasterio
from pyproj import CRS

from ungauged.grid import Grid
from ungauged.terrain.accumulation import accumulation_km2, find_inflows
from ungauged.terrain.descent import find_directions
from ungauged.terrain.engine import Engine
from ungauged.terrain.ground import survey
from ungauged.terrain.metric import measure
from ungauged.terrain.threads import Threads
from ungauged.terrain.tiling import MemoryStore


def ours(heights, transform, crs, workers=None):
    place = transform.c, transform.f, transform.a, -transform.e
    grid = Grid(CRS(crs).to_wkt(), *place, *heights.shape)
    with Threads(workers) as threads:
        engine = Engine(grid, measure(grid), 512, MemoryStore(), threads)
        ground = survey(engine, lambda tile: heights[tile.within(grid.window)].copy(), None)
        find_directions(engine, ground.tiles)
        return accumulation_km2(engine, ground.tiles, find_inflows(engine, ground.tiles))


def theirs(heights, transform, crs):
    marked = np.nan_to_num(heights, nan=-9999)
    return pyflwdir.from_dem(marked, nodata=-9999, transform=transform).upstream_area("km2")


def main():
    with rasterio.open(sys.argv[1]) as file:
        heights, place = file.read(1, masked=True).filled(np.nan), (file.transform, file.crs)
    runs = {"pyflwdir": theirs, "ours": ours, "ours, one thread": lambda *a: ours(*a, workers=1)}
    seconds = {}
    for name, run in runs.items():
        run(heights[::8, ::8].copy(), *place)  # Compiles.
        start = time.perf_counter()
        run(heights, *place)
        seconds[name] = time.perf_counter() - start
        print(f"{name:18}{seconds[name]:7.2f} s{seconds[name] / seconds['pyflwdir']:7.2f} ×")


if __name__ == "__main__":
    main()
