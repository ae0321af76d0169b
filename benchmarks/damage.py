"""What a seam does to catchment areas: lay one across a sound DEM, and compare with the original.

Usage: python benchmarks/damage.py DEM [--widths CELLS ...] [--no-mending]

Each seam runs from edge to edge, at a random place in the middle half of the DEM. Every river cell
of the original counts, and is compared with the same cell: there is no snapping.
"""

import argparse
import tempfile
import warnings
from pathlib import Path

import numpy as np
import rasterio

import ungauged
from ungauged.storage.region_folder import StoredRegion

KINDS = {
    "zeros": 0,
    "untagged -9999": -9999,
    "untagged -32768": -32768,
    "no data": np.nan,
}
COURSES = ("row", "column", "diagonal", "crossing")
CHANGE = 0.1


def seam(shape, course, width, rng):
    """Which cells a seam covers. `width` is measured square to it."""
    if course == "crossing":
        return seam(shape, "row", width, rng) | seam(shape, "column", width, rng)
    angle = {"row": 0, "column": np.pi / 2, "diagonal": rng.uniform(0.1, 0.9) * np.pi}[course]
    row, column = np.ogrid[: shape[0], : shape[1]]
    through = rng.uniform(0.25, 0.75, 2) * shape
    across = (row - through[0]) * np.cos(angle) + (column - through[1]) * np.sin(angle)
    return (across >= 0) & (across < width)


def rivers(heights, place, folder, mend_damage=True):
    """The cell, area and `truncated` flag of each river cell."""
    size = heights.shape[::-1]
    with rasterio.open(folder / "dem.tif", "w", "GTiff", *size, 1, *place, "float32", np.nan) as f:
        f.write(heights, 1)
    recipe = {"dem": folder / "dem.tif", "mend_damage": mend_damage}
    region = StoredRegion(ungauged.build(recipe, folder / "region").path)
    cell = np.array(region.forest.cell)
    truncated = region.flags(slice(None)).get("truncated", np.zeros(len(cell), bool))
    return cell, np.array(region.descriptor("AREA")), np.array(truncated)


def compare(original, damaged, cells):
    """The shares of river cells that change area, and that do so and are still unflagged rivers."""
    area, is_quiet = np.zeros(cells), np.zeros(cells, bool)
    area[damaged[0]], is_quiet[damaged[0]] = damaged[1], ~damaged[2]
    changed = np.abs(area[original[0]] / original[1] - 1) > CHANGE
    return changed.mean(), (changed & is_quiet[original[0]]).mean()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("dem")
    parser.add_argument("--widths", type=int, nargs="+", default=[1, 3, 5, 10, 20])
    parser.add_argument("--no-mending", action="store_true")
    options = parser.parse_args()
    warnings.simplefilter("ignore", ungauged.UngaugedWarning)
    with rasterio.open(options.dem) as file:
        heights = file.read(1, masked=True).astype("float32").filled(np.nan)
        place = file.crs, file.transform
    rng = np.random.default_rng(1)
    print(f"Worst of the courses {', '.join(COURSES)}, as shares of all river cells.\n")
    print("| seam | width | area changes by over 10% | and is given unflagged |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as name:
        original = rivers(heights, place, Path(name))
        for kind, value in KINDS.items():
            for width in options.widths:
                shares = []
                for course in COURSES:
                    covered = seam(heights.shape, course, width, rng)
                    dem = np.where(covered, np.float32(value), heights)
                    damaged = rivers(dem, place, Path(name), not options.no_mending)
                    shares.append(compare(original, damaged, heights.size))
                changed, unflagged = np.max(shares, axis=0)
                print(f"| {kind} | {width} | {changed:.2%} | {unflagged:.2%} |", flush=True)


if __name__ == "__main__":
    main()
