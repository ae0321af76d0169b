import numpy as np
import pytest
import rasterio

from ungauged.grid import Grid
from ungauged.writers.geotiff import Pyramid, Raster

ROWS, COLUMNS = 301, 1030
GRID = Grid(rasterio.CRS.from_epsg(32630).to_wkt(), 5e5, 5.8e6, 10, 10, ROWS, COLUMNS)
RANDOM = np.random.default_rng(1)
CELLS = RANDOM.permutation(np.flatnonzero(np.arange(ROWS * COLUMNS) % COLUMNS // 256 != 1))[:30_000]


def halved(grid, merge, blank):
    even = np.pad(grid, [(0, size % 2) for size in grid.shape], constant_values=blank)
    return merge(merge(even[::2, ::2], even[1::2, ::2]), merge(even[::2, 1::2], even[1::2, 1::2]))


@pytest.mark.parametrize(
    ("values", "merge", "blank"),
    [
        (np.where(CELLS % 7, RANDOM.random(len(CELLS)), np.nan).astype("float32"), np.fmax, np.nan),
        (RANDOM.integers(1, 1024, len(CELLS), dtype="uint16"), np.bitwise_or, 0),
    ],
)
def test_overviews_keep_the_largest_value_and_every_flag(tmp_path, values, merge, blank):
    Pyramid(GRID, CELLS).write(tmp_path / "a.tif", Raster({"a": values}, "", {}))
    expected = np.full((ROWS, COLUMNS), blank, values.dtype)
    expected.flat[CELLS] = values
    for level in ({}, {"overview_level": 0}, {"overview_level": 1}, {"overview_level": 2}):
        with rasterio.open(tmp_path / "a.tif", **level) as file:
            np.testing.assert_array_equal(file.read(1, masked=True).filled(blank), expected)
        expected = halved(expected, merge, blank)


def test_the_file_is_cloud_optimised_and_leaves_out_empty_blocks(tmp_path):
    Pyramid(GRID, CELLS).write(tmp_path / "a.tif", Raster({"a": CELLS.astype("float32")}, "", {}))
    assert [path.name for path in tmp_path.iterdir()] == ["a.tif"]
    with rasterio.open(tmp_path / "a.tif") as file:
        assert file.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
        assert file.get_tag_item("BLOCK_OFFSET_1_0", "TIFF", 1) is None
        headers, blocks = (
            [int(file.get_tag_item(item, "TIFF", 1, ovr=level)) for level in (2, 1, 0, None)]
            for item in ("IFD_OFFSET", "BLOCK_OFFSET_0_0")
        )
    assert max(headers) < blocks[0] < blocks[1] < blocks[2] < blocks[3]
