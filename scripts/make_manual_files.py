"""Remake the manual's plots, and the QGIS tutorial's simulated gauges, from the demo's terrain.

Usage: python scripts/make_manual_files.py
"""

import tempfile
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import shapely
from PIL import Image

import ungauged
from ungauged.cli import demo

DOCS = Path(__file__).parents[1] / "docs"
ROAD = [(-84.31, 36.60), (-84.26, 36.585), (-84.225, 36.595), (-84.20, 36.575), (-84.16, 36.55)]


def draw_plots(region, folder):
    region.hydrograph(demo.OUTLET, 100, plot=folder / "hydrograph.png")
    for name in (demo.PICTURE, "hydrograph.png"):
        picture = Image.open(folder / name).convert("RGB")
        picture.thumbnail((1000, 1000))
        # A palette keeps the files small.
        small = picture.quantize(255, Image.Quantize.MAXCOVERAGE)
        small.save(DOCS / "pictures" / name, optimize=True)


def simulate_gauges(region, folder):
    """Sixteen gauges with 20 lognormal peaks each, about 1.5 times those of `world`; and a road."""
    random = np.random.default_rng(0)
    rivers = region.rivers()
    gauged = rivers[(rivers["flags"] == "") & (rivers["AREA"] > 6)].sample(16, random_state=0)
    gauged["id"] = [f"simulated-{number}" for number in range(1, len(gauged) + 1)]
    stations = geopandas.GeoDataFrame(
        {"id": gauged["id"], "area_km2": gauged["AREA"].round(1)},
        geometry=geopandas.points_from_xy(gauged["lon"], gauged["lat"], crs="EPSG:4326"),
    )
    road = geopandas.GeoDataFrame({"name": ["Made-up Road"]}, geometry=[shapely.LineString(ROAD)])
    for name, layer in (("stations", stations), ("road", road.set_crs("EPSG:4326"))):
        layer.to_file(folder / f"{name}.geojson", RFC7946="YES", COORDINATE_PRECISION=5)
    medians = 1.5 * gauged["Q2"] * random.lognormal(0, 0.15, len(gauged))
    years = pd.MultiIndex.from_product([gauged["id"], range(2001, 2021)], names=["id", "year"])
    flows = medians.repeat(20).to_numpy() * random.lognormal(0, 0.45, len(years))
    pd.DataFrame({"flow_m3s": flows.round(1)}, years).to_csv(folder / "flows.csv")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        demo.demo(Path(scratch))
        region = ungauged.open_region(Path(scratch) / "region")
        draw_plots(region, Path(scratch))
        simulate_gauges(region, DOCS / "tutorials" / "simulated")
