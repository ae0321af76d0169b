"""Make the DEMs that are hardest on a tiled engine, and a very large one from real ground.

Usage: python benchmarks/made_dems.py flat|spiral|level-spiral FILE.tif [--side CELLS]
"""

import argparse
import copy
from functools import partial
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import rasterio
from rasterio.transform import from_origin
from rasterio.windows import Window
from scipy.ndimage import distance_transform_edt

SIDE = 4000  # 16 M cells, about as many as have data in the Wales window.
CELL_M = 50
CRS = "EPSG:27700"
NODATA = -9999
BASE_M = 100  # Well above anything that could be taken for sea.
PITCH = 40  # Cells between one turn of a spiral and the next.
BANK_RISE_M = 2  # For each cell away from the channel.


def flat(side):
    """One level plain, which drains only at the grid's edge."""
    return np.full((side, side), BASE_M, np.float32)


def spiral(side, fall_m):
    """One valley that winds from the centre to the edge, and falls by `fall_m` a cell."""
    rows, columns = _spiral_path(side)
    bed = np.full((side, side), np.nan, np.float32)
    bed[rows, columns] = BASE_M + fall_m * np.arange(len(rows))
    distance, nearest = distance_transform_edt(np.isnan(bed), return_indices=True)
    return (bed[tuple(nearest)] + BANK_RISE_M * distance).astype(np.float32)


def _spiral_path(side):
    """The rows and columns of a square spiral, from its mouth on the western edge inwards."""
    margin = PITCH // 2
    span = side - 1 - 2 * margin
    legs = [margin + span, *np.repeat(np.arange(span, PITCH, -PITCH), 2)]
    headings = np.array([(0, 1), (1, 0), (0, -1), (-1, 0)])[np.arange(len(legs)) % 4]
    return np.cumsum([(margin, 0), *np.repeat(headings, legs, axis=0)], axis=0).T


MAKERS = {
    "flat": flat,
    "spiral": partial(spiral, fall_m=0.001),
    "level-spiral": partial(spiral, fall_m=0),
}


def centred(side):
    """A transform that puts a square grid on the middle of England."""
    half_m = side * CELL_M / 2
    return from_origin(400_000 - half_m, 300_000 + half_m, CELL_M, CELL_M)


def write_dem(path, heights, transform, crs=CRS):
    """Write a tiled, uncompressed GeoTIFF, which appears whole or not at all."""
    draft = path.with_suffix(".part")
    rows, columns = heights.shape
    layout = {"count": 1, "dtype": "float32", "nodata": NODATA, "tiled": True}
    with rasterio.open(
        draft, "w", "GTiff", columns, rows, crs=crs, transform=transform, **layout
    ) as file:
        file.write(heights, 1)
    draft.replace(path)


def write_made(path, name, side=SIDE):
    """Write one of `MAKERS`."""
    write_dem(path, MAKERS[name](side), centred(side))


def write_mirrored(path, source, corner, side, repeats):
    """Write a VRT of (2 × `side` × `repeats`)² cells, all with data, and one GeoTIFF beside it.

    The GeoTIFF holds the window of `source` whose north-west `corner` is given, with its three
    mirror images, so that its copies join without a step.
    """
    with rasterio.open(source) as file:
        top, left = file.index(*corner)
        window = file.read(1, window=Window(left, top, side, side), masked=True)
    if window.count() != side**2:
        raise ValueError(f"The window of {source} at {corner} is not all land.")
    block = path.with_suffix(".tif")
    write_dem(block, np.pad(window.data, (0, side), "symmetric"), centred(2 * side))
    ElementTree.ElementTree(_mosaic(block.name, 2 * side, repeats)).write(path)


def write_copies(path, source, repeats=3):
    """Write a VRT of `repeats`² copies of a VRT, side by side on an equal-area grid."""
    root = ElementTree.parse(source).getroot()
    rows, columns = int(root.get("rasterYSize")), int(root.get("rasterXSize"))
    root.attrib.update(rasterYSize=str(rows * repeats), rasterXSize=str(columns * repeats))
    west, north = -columns * repeats * CELL_M / 2, rows * repeats * CELL_M / 2
    root.find("SRS").text = "+proj=laea +lat_0=0 +lon_0=0 +datum=WGS84"
    root.find("GeoTransform").text = f"{west},{CELL_M},0,{north},0,{-CELL_M}"
    band = root.find("VRTRasterBand")
    for original in band.findall("ComplexSource"):
        band.remove(original)
        name = original.find("SourceFilename")
        name.text, name.attrib = str((source.parent / name.text).resolve()), {}
        for row, column in np.ndindex(repeats, repeats):
            band.append(part := copy.deepcopy(original))
            place = part.find("DstRect")
            place.set("yOff", str(int(place.get("yOff")) + row * rows))
            place.set("xOff", str(int(place.get("xOff")) + column * columns))
    ElementTree.ElementTree(root).write(path)


def _mosaic(name, side, repeats):
    add, whole = ElementTree.SubElement, side * repeats
    root = ElementTree.Element("VRTDataset", rasterXSize=str(whole), rasterYSize=str(whole))
    add(root, "SRS").text = CRS
    add(root, "GeoTransform").text = ",".join(map(str, centred(whole).to_gdal()))
    band = add(root, "VRTRasterBand", dataType="Float32", band="1")
    size = {"xSize": str(side), "ySize": str(side)}
    for row, column in np.ndindex(repeats, repeats):
        source = add(band, "SimpleSource")
        add(source, "SourceFilename", relativeToVRT="1").text = name
        add(source, "SourceBand").text = "1"
        add(source, "SrcRect", xOff="0", yOff="0", **size)
        add(source, "DstRect", xOff=str(column * side), yOff=str(row * side), **size)
    return root


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("name", choices=MAKERS)
    parser.add_argument("file", type=Path)
    parser.add_argument("--side", type=int, default=SIDE, help="cells along each side")
    options = parser.parse_args()
    write_made(options.file, options.name, options.side)


if __name__ == "__main__":
    main()
