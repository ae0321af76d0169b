"""The speed benchmark's inputs. Those that it makes are kept in a work folder."""

import json
import warnings
from dataclasses import dataclass
from pathlib import Path

import made_dems
import numpy as np
import pandas as pd
import rasterio
from pyproj import Transformer
from rasterio.windows import Window

import ungauged

MIDLANDS = 380_000, 330_000  # The north-west corner of a square of 100 km with no sea.


@dataclass(frozen=True)
class Size:
    """What stands for each input. `outlet` is a longitude, a latitude and an area in km²."""

    wales: str
    britain: str
    made_side: int
    mirrored_side: int
    repeats: int
    river: str
    outlet: tuple[float, float, float]


FULL = Size("wales", "gb", made_dems.SIDE, 2000, 8, "Thames", (-0.3077, 51.4155, 9948))
SMALL = Size("midwales", "midwales", 600, 300, 2, "Tywi", (-4.1922, 51.8617, 1091))


@dataclass(frozen=True)
class Inputs:
    """Gives the path of each input, and makes it if it is not yet there."""

    data: Path
    work: Path
    size: Size

    def recipe(self, place):
        return self.data / ("region.yaml" if place == "gb" else f"{place}.yaml")

    def mosaic(self, place):
        return self.data / f"dem_{place}_50m.vrt"

    def geotiff(self, place, window=None):
        path = self.work / f"{place}{'-window' if window else ''}.tif"
        if not path.exists():
            with rasterio.open(self.mosaic(place)) as file:
                transform = file.window_transform(window) if window else file.transform
                heights = file.read(1, window=window, masked=True).filled(made_dems.NODATA)
                made_dems.write_dem(path, heights, transform, file.crs)
        return path

    def warm_up_dem(self):
        """A coast with land, sea and no data, over several tiles."""
        return self.geotiff("midwales", Window(0, 0, 1100, 600))

    def made(self, name):
        path = self.work / f"{name}.tif"
        if not path.exists():
            made_dems.write_made(path, name, self.size.made_side)
        return path

    def tiled(self):
        path = self.work / "tiled.vrt"
        if not path.exists():
            made_dems.write_copies(path, self.mosaic(self.size.britain))
        return path

    def mirrored(self):
        path, size = self.work / "mirrored.vrt", self.size
        if not path.exists():
            source = self.mosaic("gb")
            made_dems.write_mirrored(path, source, MIDLANDS, size.mirrored_side, size.repeats)
        return path

    def cells_with_data(self, dem):
        path = self.work / f"{dem.name}.cells.json"
        if not path.exists():
            with rasterio.Env(GDAL_CACHEMAX=2**28), rasterio.open(dem) as file:
                strips = (Window(0, top, file.width, 512) for top in range(0, file.height, 512))
                cells = sum(np.count_nonzero(file.read_masks(1, window=each)) for each in strips)
            path.write_text(json.dumps(int(cells)))
        return json.loads(path.read_text())

    def points(self, region, count=10_000):
        """Random points all over the land, each with a river in reach."""
        path = self.work / "points.csv"
        if not path.exists():
            drawn = self._points_with_data(3 * count)
            with warnings.catch_warnings(action="ignore", category=ungauged.UngaugedWarning):
                answered = ungauged.open_region(region).describe(drawn).status.eq("ok")
            drawn[answered.to_numpy()].sample(count, random_state=0).to_csv(path, index=False)
        return path

    def _points_with_data(self, count):
        random = np.random.default_rng(0)
        with rasterio.open(self.mosaic(self.size.britain)) as file:
            coarse = file.read_masks(1, out_shape=(file.height // 20, file.width // 20))
            row, column = (
                20 * (random.choice(np.argwhere(coarse), count) + random.random((count, 2))).T
            )
            to_degrees = Transformer.from_crs(file.crs, "EPSG:4326", always_xy=True)
            lon, lat = to_degrees.transform(*file.transform * (column, row))
        return pd.DataFrame({"id": np.arange(count), "lon": lon, "lat": lat})
