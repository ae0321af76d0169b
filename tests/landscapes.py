"""Made-up terrain, and the engine run on it in memory."""

from dataclasses import dataclass

import numpy as np
import pyproj
import rasterio
from scipy.ndimage import gaussian_filter

from ungauged.descriptors.columns import join_pieces
from ungauged.descriptors.terrain_sweeps import measure_terrain
from ungauged.grid import Grid
from ungauged.parallel.threads import Threads
from ungauged.terrain.accumulation import accumulation_km2, find_inflows
from ungauged.terrain.basins import whole_forest
from ungauged.terrain.descent import find_directions
from ungauged.terrain.edits import Edits
from ungauged.terrain.engine import Engine
from ungauged.terrain.ground import survey
from ungauged.terrain.metric import measure
from ungauged.terrain.numbering import number_rivers
from ungauged.terrain.rivers import trace_rivers
from ungauged.terrain.tiling import MemoryStore

MOVES = [(0, 1), (1, 1), (1, 0), (1, -1), (0, -1), (-1, -1), (-1, 0), (-1, 1)]
UTM = ("EPSG:32630", 498_000, 5_800_000, 100, 100)
OBLONG = ("EPSG:32630", 498_000, 5_800_000, 70, 120)
ARCTIC = ("EPSG:4326", 20, 70, 0.002, 0.002)


def random_terrain(seed, shape=(37, 45)):
    """Rough hills. Some seeds give whole-metre heights, which make flats; some a blank corner."""
    rng = np.random.default_rng(seed)
    heights = 200 + 60 * gaussian_filter(rng.normal(size=shape), 3) + 0.6 * rng.normal(size=shape)
    if seed % 2:
        heights = np.round(heights / 2)
    if seed % 3 == 0:
        heights[np.add(*np.indices(shape)) < 12] = np.nan
    return heights.astype(np.float32)


def write_raster(path, values, place=UTM, **options):
    crs, west, north, width, height = place
    values = np.asarray(values)
    bands = values.reshape(-1, *values.shape[-2:])
    transform = options.pop("transform", rasterio.Affine(width, 0, west, 0, -height, north))
    scales, units = options.pop("scales", None), options.pop("units", None)
    size = bands.shape[::-1]
    with rasterio.open(path, "w", "GTiff", *size, crs, transform, values.dtype, **options) as file:
        file.write(bands)
        file.scales, file.units = scales or file.scales, units or file.units
    return str(path)


@dataclass
class Routed:
    ground: object
    heights: np.ndarray
    direction: np.ndarray
    area_km2: np.ndarray
    forest: object
    values: dict

    def at(self, row, column):
        """Every descriptor, and `truncated`, at a river cell."""
        (node,) = np.flatnonzero(self.forest.cell == row * self.heights.shape[1] + column)
        return {name: values[node] for name, values in self.values.items()}

    def path(self, row, column):
        """The cells from this one to where it leaves the land."""
        cells = [(row, column)]
        while (code := self.direction[cells[-1]]) < 8:
            cells.append((cells[-1][0] + MOVES[code][0], cells[-1][1] + MOVES[code][1]))
            assert len(cells) <= self.direction.size
        return cells


def route(heights, place=UTM, tile_size=16, workers=1, min_area_km2=0.1, sea_level=None):
    heights = np.asarray(heights, np.float32)
    grid = Grid(pyproj.CRS(place[0]).to_wkt(), *place[1:], *heights.shape)
    with Threads(workers) as threads:
        engine = Engine(grid, measure(grid), tile_size, MemoryStore(), threads)
        ground = survey(engine, lambda tile: heights[tile.within(grid.window)].copy(), sea_level)
        find_directions(engine, ground.tiles)
        area = accumulation_km2(engine, ground.tiles, find_inflows(engine, ground.tiles))
        rivers = trace_rivers(engine, ground.tiles, min_area_km2)
        network = number_rivers(engine, rivers)
        terrain = measure_terrain(network, ground, rivers.seam_distance_um, Edits())
        names, _ = join_pieces(network, terrain.descriptors)
        network.join(["flags/truncated"])
    values = {name: engine.store.column(f"descriptors/{name}") for name in names}
    values["truncated"] = engine.store.column("flags/truncated")

    def whole(name, blank):
        return engine.tiling.mosaic(grid.window, engine.store.arrays[name].get, blank)

    land, direction = whole("height", np.float32("nan")), whole("direction", np.uint8(10))
    return Routed(ground, land, direction, area, whole_forest(engine.store), values)


def walled_valley(rows=60, columns=41, floor=100.0):
    """A valley that runs south down the middle column, with ridges inside the grid's edge."""
    row, column = np.mgrid[:rows, :columns]
    across = abs(column - columns // 2)
    inside = floor + 0.5 * (rows - 1 - row) + 3.0 * across
    beyond = np.maximum(np.maximum(across - (columns // 2 - 3), 3 - row), 0)
    return inside - 8.0 * beyond
