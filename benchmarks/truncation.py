"""How often `truncated` is right: cut windows from a large region, and compare with the whole.

Usage: python benchmarks/truncation.py REGION
"""

import sys
import tempfile
from itertools import pairwise
from pathlib import Path

import numpy as np
import rasterio

import ungauged
from ungauged.grid import Window
from ungauged.storage.region_folder import StoredRegion

WINDOWS = 40


def compare(whole, window, heights, folder):
    """The share of area missing, and the flag, at each river cell of a window."""
    size = len(heights)
    place = rasterio.Affine(*whole.grid.transform) @ rasterio.Affine.translation(*window[1::-1])
    profile = "GTiff", size, size, 1, whole.grid.crs, place, "float32"
    with rasterio.open(folder / "dem.tif", "w", *profile) as file:
        file.write(heights, 1)
    part = StoredRegion(ungauged.build(folder / "dem.tif", folder / "region").path)
    row, column = np.divmod(part.forest.cell, size)
    node = whole.labels(window)[row, column]
    same = whole.forest.cell[node] == (row + window.top) * whole.grid.columns + column + window.left
    missing = 1 - part.descriptor("AREA") / whole.descriptor("AREA")[node]
    flagged = part.flags(slice(None)).get("truncated", np.zeros(len(row)))
    return np.column_stack([missing, flagged])[same]


def main():
    whole, rng, results = StoredRegion(Path(sys.argv[1])), np.random.default_rng(1), []
    while len(results) < WINDOWS:
        size = int(rng.choice([400, 800, 1200]))
        top, left = rng.integers(whole.grid.window.shape).tolist()
        window = Window(top, left, top + size, left + size)
        heights = whole.heights(window)
        if np.isnan(heights).mean() > 0.3:
            continue
        if len(results) % 2:
            heights[np.hypot(*(np.indices(heights.shape) - size / 2)) > 0.48 * size] = np.nan
        with tempfile.TemporaryDirectory() as folder:
            results.append(compare(whole, window, heights, Path(folder)))
    missing, flagged = np.concatenate(results).T
    print("| area missing | river cells | flagged |\n|---|---|---|")
    for low, high in pairwise([-0.01, 0.01, 0.1, 1]):
        among = flagged[(missing > low) & (missing <= high)]
        print(f"| {max(low, 0):.0%} to {high:.0%} | {len(among):,} | {among.mean():.1%} |")


if __name__ == "__main__":
    main()
