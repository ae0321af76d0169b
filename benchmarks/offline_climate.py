"""Print a Markdown table of the offline climate against WorldClim 2.1 and British gauges' SAAR.

Usage: python benchmarks/offline_climate.py DATA

DATA holds global/worldclim21_bio{1,12}_10m.tif, and gb/feh_official.csv.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio

from ungauged.coordinates import lon_lat
from ungauged.readers.grids import offline_climate


def worldclim(data: Path, name: str) -> np.ndarray:
    with rasterio.open(data / "global" / f"worldclim21_{name}_10m.tif") as file:
        return file.read(1, masked=True).astype(float).filled(np.nan)


def land_cells(data: Path) -> pd.DataFrame:
    """WorldClim's cells with over 250 mm of rain, less the polar ice, with the ITU's 5′ heights."""
    lat, lon = np.mgrid[1079.5:0:-1, 0.5:2160] / 6 - np.array([90, 180])[:, None, None]
    with np.load(offline_climate.data_folder() / "1511" / "v2_topo.npz") as arrays:
        height = arrays["arr_0"][2:-2, 2:-2].reshape(1080, 2, 2160, 2).mean(axis=(1, 3))
    grids = {"lon": lon, "lat": lat, "height": height}
    grids |= {"rain": worldclim(data, "bio12"), "temperature": worldclim(data, "bio1")}
    cells = pd.DataFrame({name: grid.ravel() for name, grid in grids.items()})
    return cells.dropna().query(
        "-60 < lat < 70 and rain > 250 and not (lat > 59 and -58 < lon < -26)"
    )


def rain_cells(places: pd.DataFrame) -> list[str]:
    ratio = offline_climate.monthly_rain_mm(places.lon, places.lat).sum(axis=1) / places.rain
    low, median, high = np.quantile(ratio, [0.05, 0.5, 0.95])
    return [f"{len(places):,}", f"{median:.2f}", f"{low:.2f} to {high:.2f}"]


def temperature_cells(places: pd.DataFrame) -> list[str]:
    errors = (
        offline_climate.monthly_temperature_c(places.lon, places.lat, height).mean(axis=1)
        - places.temperature
        for height in (places.height, None)
    )
    return [f"{np.sqrt(np.mean(error**2)):.1f}" for error in errors]


def british_gauges(data: Path) -> pd.DataFrame:
    """Each catchment's centroid, with its official SAAR."""
    official = pd.read_csv(data / "gb" / "feh_official.csv")
    centroids = official[["CEast", "CNorth"]].to_numpy(float).T
    lon, lat = lon_lat(*centroids, "EPSG:27700")
    return pd.DataFrame({"lon": lon, "lat": lat, "rain": official["SAAR9120"]}).dropna()


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    land = land_cells(folder)
    coldest_c = offline_climate.monthly_temperature_c(land.lon, land.lat).min(axis=1)
    relief_m = np.abs(land.height - offline_climate.ground_height_m(land.lon, land.lat))
    groups = {
        "All land": land,
        "The tropics": land[land.lat.abs() < 23.4],
        "The Americas, with a month below 0 °C": land[(land.lon < -25) & (coldest_c < 0)],
        "Over 300 m above or below the map's ground": land[relief_m > 300],
    }
    print("| places | count | rain ratio, median | 5% to 95% | RMSE, °C | without height |")
    print("|---" * 6 + "|")
    for title, places in groups.items():
        print("|", " | ".join([title, *rain_cells(places), *temperature_cells(places)]), "|")
    gauges = british_gauges(folder)
    for title, places in {"all": gauges, "over 1,500 mm": gauges[gauges.rain > 1500]}.items():
        print("|", " | ".join([f"British gauges, {title}", *rain_cells(places)]), "| | |")
