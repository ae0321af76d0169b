"""Remake the manual's plots from the demo's terrain.

Usage: python scripts/draw_pictures.py
"""

import tempfile
from pathlib import Path

from PIL import Image

import ungauged
from ungauged.cli import demo

PICTURES = Path(__file__).parents[1] / "docs" / "pictures"

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        demo.demo(folder)
        region = ungauged.open_region(folder / "region")
        region.hydrograph(demo.OUTLET, 100, plot=folder / "hydrograph.png")
        for name in (demo.PICTURE, "hydrograph.png"):
            picture = Image.open(folder / name).convert("RGB")
            picture.thumbnail((1000, 1000))
            # A palette keeps the files small.
            picture.quantize(255, Image.Quantize.MAXCOVERAGE).save(PICTURES / name, optimize=True)
