import numpy as np
import pytest
import rasterio
from rio_cogeo import cog_validate

from ungauged.grid import Grid
from ungauged.parallel.threads import Threads
from ungauged.writers import cog
from ungauged.writers.cog import RasterContent, blocks_of, write_geotiff
from ungauged.writers.pyramid import Pixels, Pyramid

ROWS, COLUMNS = 1101, 4230
GRID = Grid(rasterio.CRS.from_epsg(32630).to_wkt(), 5e5, 5.8e6, 10, 10, ROWS, COLUMNS)
RANDOM = np.random.default_rng(1)
CELLS = RANDOM.permutation(np.flatnonzero(np.arange(ROWS * COLUMNS) % COLUMNS // 256 != 1))[
    :300_000
]


def write(folder, values, grid=GRID, cells=CELLS):
    pyramid = Pyramid(grid.rows, grid.columns, folder)
    row, column = np.divmod(cells, grid.columns)
    squares = []
    for top, left, bottom, right in pyramid.windows():
        inside = (top <= row) & (row < bottom) & (left <= column) & (column < right)
        if inside.any():
            pixels = Pixels(row[inside], column[inside], [values[inside, None]])
            squares.append(pyramid.write_square(pixels))
    with Threads(2) as threads:
        blocks = blocks_of(pyramid, pyramid.with_overviews(squares, threads), 0)
    write_geotiff(folder, grid, RasterContent("a", ("a",), values.dtype.name, "", {}), blocks)
    return folder / "a.tif"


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
    write(tmp_path, values)
    expected = np.full((ROWS, COLUMNS), blank, values.dtype)
    expected.flat[CELLS] = values
    for level in ({}, *({"overview_level": level} for level in range(5))):
        with rasterio.open(tmp_path / "a.tif", **level) as file:
            np.testing.assert_array_equal(file.read(1, masked=True).filled(blank), expected)
        expected = halved(expected, merge, blank)


@pytest.mark.parametrize(("limit", "signature"), [(2**32, b"II*"), (1000, b"II+")])
def test_the_file_is_a_valid_cog_as_tiff_or_bigtiff(tmp_path, monkeypatch, limit, signature):
    monkeypatch.setattr(cog, "CLASSIC_LIMIT_BYTES", limit)
    path = write(tmp_path, CELLS.astype("float32"))
    content = path.read_bytes()
    assert content.startswith(signature)
    assert cog_validate(path, strict=True, quiet=True) == (True, [], [])
    with rasterio.open(path) as file:
        assert file.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
        np.testing.assert_array_equal(file.read(1).flat[CELLS], CELLS)
        assert file.get_tag_item("BLOCK_OFFSET_1_0", "TIFF", 1) is None
        start, size = (
            int(file.get_tag_item(f"BLOCK_{item}_2_1", "TIFF", 1)) for item in ("OFFSET", "SIZE")
        )
    # GDAL relies on these marks around a block when it reads over HTTP.
    end = start + size
    assert int.from_bytes(content[start - 4 : start], "little") == size
    assert content[end : end + 4] == content[end - 4 : end]


@pytest.mark.parametrize("shape", [(1, 1), (256, 256), (257, 3), (3, 1024), (2, 1025), (5000, 40)])
@pytest.mark.parametrize("crs", ["EPSG:4326", "+proj=laea +lat_0=12 +lon_0=34 +ellps=GRS80"])
def test_any_grid_keeps_its_place_and_its_last_cell(tmp_path, shape, crs):
    crs = rasterio.CRS.from_user_input(crs)
    grid = Grid(crs.to_wkt(), 10, 20, 0.002, 0.001, *shape)
    path = write(tmp_path, np.float32([7]), grid, np.array([shape[0] * shape[1] - 1]))
    assert cog_validate(path, quiet=True)[:2] == (True, [])
    with rasterio.open(path) as file:
        assert (file.shape, file.crs) == (shape, crs)
        assert file.transform == rasterio.Affine(0.002, 0, 10, 0, -0.001, 20)
        values = file.read(1, masked=True)
    assert (values.count(), values[-1, -1]) == (1, 7)
