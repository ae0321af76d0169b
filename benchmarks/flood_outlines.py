"""Flood maps against observed floods, and against one another.

Usage: python benchmarks/flood_outlines.py DATA [--wales REGION] [--pictures FOLDER]

DATA holds `gb/` and `outlines/`, as README.md describes them. Each observed flood is mapped from
its gauged flow, with the default settings and with no channel. `--wales` names the region built
from gb/midwales.yaml, in which return periods are compared.
"""

import argparse
import tempfile
import warnings
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import rasterio
import yaml
from rasterio.features import rasterize
from rasterio.windows import from_bounds

import ungauged

SCORED_WITHIN_M = 300
"""Only surveyed ground was drawn, so a flood is scored within this distance of its outline."""
DURHAM = 376_000, 520_000, 436_000, 567_000
"""The whole catchments of the Wear and the Derwent, in the British National Grid."""
BUSCOT = {"flow_m3s": 73, "at": (424_500, 198_300), "crs": "EPSG:27700", "area_km2": 1000}
"""The Thames, in the middle of a DEM that holds little of its catchment."""
SETTINGS = {"default": {}, "no channel": {"no_channel": True}}


def build_on(dem, data, folder):
    """A region with the British layers that the default model reads."""
    layers = yaml.safe_load((data / "gb/region.yaml").read_text())["layers"]
    del layers["daily_rain"], layers["dams"]
    for name, layer in layers.items():
        described = layer if isinstance(layer, dict) else {"path": layer}
        layers[name] = described | {"path": str(data / "gb" / described["path"])}
    return ungauged.build({"dem": str(dem), "min_area_km2": 0.5, "layers": layers}, folder)


def depths(flood):
    with rasterio.open(flood.depth_file) as file:
        return file.read(1, masked=True).filled(0)


def durham_floods(data, work):
    """Each flood's name, region, arguments, and its observed and its scored cells."""
    with rasterio.open(data / "gb/dem_gb_50m.vrt") as whole:
        window = from_bounds(*DURHAM, whole.transform)
        heights, place = whole.read(1, window=window), whole.window_transform(window)
        profile = "GTiff", *heights.shape[::-1], 1, whole.crs, place, heights.dtype, whole.nodata
    with rasterio.open(work / "durham.tif", "w", *profile) as file:
        file.write(heights, 1)
    region = build_on(work / "durham.tif", data, work / "durham")
    stations = pd.read_csv(data / "gb/stations.csv", index_col="id")
    for event in geopandas.read_file(data / "outlines/durham.gpkg").itertuples():
        gauge = stations.loc[int(event.gauge)]
        known = {
            "flow_m3s": event.peak_m3s,
            "at": (gauge.lon, gauge.lat),
            "area_km2": event.gauge_area_km2,
        }
        observed, scored = (
            rasterize([shape], heights.shape, transform=place) > 0
            for shape in (event.geometry, event.geometry.buffer(SCORED_WITHIN_M))
        )
        yield event.event, region, known, observed, scored


def buscot_flood(data, work):
    """The radar saw the whole DEM, so all of it is scored."""
    region = build_on(data / "outlines/buscot/dem_50m.tif", data, work / "buscot")
    with rasterio.open(data / "outlines/buscot/observed_flood_1992.tif") as file:
        seen = file.read(1)
    return "buscot-1992", region, BUSCOT, seen == 1, seen <= 1


def score(name, region, known, observed, scored, work, pictures):
    """Print a flood's row, and give its critical success index for each of `SETTINGS`."""
    indices, cells = [], []
    for setting, arguments in SETTINGS.items():
        wet = depths(region.inundate(work / "flood.tif", **known, **arguments)) > 0
        hits = (wet & observed).sum()
        indices.append(hits / ((wet | observed) & scored).sum())
        false_alarms = 1 - hits / (wet & scored).sum() if wet.any() else 0
        cells.append(f"{indices[-1]:.3f} | {hits / observed.sum():.0%} | {false_alarms:.0%}")
        if pictures:
            draw(wet, observed, scored, pictures / f"{name} {setting}.png")
    print(f"| {name} | {' | '.join(cells)} |", flush=True)
    return indices


def draw(wet, observed, scored, path):
    """Hits are blue, false alarms orange and misses red. Water that is not scored is pale blue."""
    from matplotlib.image import imsave

    picture = np.full((*wet.shape, 3), 255, np.uint8)
    picture[scored] = 225
    picture[wet] = 180, 215, 240
    picture[wet & scored] = 245, 166, 35
    picture[observed] = 200, 30, 30
    picture[wet & observed] = 30, 90, 180
    row, column = np.nonzero(scored)
    picture = picture[row.min() : row.max() + 1, column.min() : column.max() + 1]
    zoom = max(1, 1800 // max(picture.shape))
    imsave(path, picture.repeat(zoom, axis=0).repeat(zoom, axis=1))


def compare_periods(region, work):
    """The land that each period wets away from river cells, and its greatest depth."""
    is_land = np.isnan(region.raster("AREA").to_numpy())
    cell_km2 = region.cell_size_m**2 / 1e6
    print("\n| setting | years | land, km² | of Q100's | deepest, m | lakes left out, km² |")
    print("|---|---|---|---|---|---|")
    for setting, periods in {"default": (100, 10, 5, 2), "no channel": (100, 2)}.items():
        land_km2 = {}
        for period in periods:
            flood = region.inundate(work / "flood.tif", period, **SETTINGS[setting])
            depth_m = depths(flood)
            land_km2[period] = (is_land & (depth_m > 0)).sum() * cell_km2
            print(
                f"| {setting} | {period} | {land_km2[period]:.1f} "
                f"| {land_km2[period] / land_km2[100]:.0%} | {depth_m.max():.1f} "
                f"| {flood.lakes_km2:.1f} |"
            )


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("data", type=Path)
    parser.add_argument("--wales", type=Path)
    parser.add_argument("--pictures", type=Path)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", ungauged.UngaugedWarning)
    with tempfile.TemporaryDirectory() as folder:
        data, work, pictures = arguments.data.resolve(), Path(folder), arguments.pictures
        if pictures:
            pictures.mkdir(parents=True, exist_ok=True)
        headings = [f"index, {setting} | hit | false" for setting in SETTINGS]
        print(f"| flood | {' | '.join(headings)} |\n|---|{'---|' * 3 * len(SETTINGS)}")
        indices = [score(*flood, work, pictures) for flood in durham_floods(data, work)]
        print("| mean |", *(f"{mean:.3f} | | |" for mean in np.mean(indices, axis=0)))
        score(*buscot_flood(data, work), work, pictures)
        if arguments.wales:
            compare_periods(ungauged.open_region(arguments.wales), work)


if __name__ == "__main__":
    main()
