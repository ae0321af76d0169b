import numpy as np
import pytest
import rasterio
from made_regions import BRANCH_ROW, MAIN_COLUMN, hill_heights, make_region, valley_heights

from ungauged import InputError
from ungauged.web.tiles import MapTiles, TileAddress


def cell_of(tiles, node):
    return divmod(int(tiles.region.forest.cell[node]), tiles.region.grid.columns)


@pytest.mark.parametrize("zoom", [0, 2, 5])
def test_a_click_on_a_branch_stays_on_it_beside_a_larger_river(valley, zoom):
    tiles = MapTiles(valley._stored)
    for cell in (BRANCH_ROW, MAIN_COLUMN + 3), (BRANCH_ROW + 5, MAIN_COLUMN):
        assert cell_of(tiles, tiles.pick(cell[0] + 0.5, cell[1] + 0.5, zoom)) == cell


def test_zoomed_out_only_large_rivers_are_drawn_and_clicked(hills):
    tiles, area_km2 = MapTiles(hills._stored), hills._stored.descriptor("AREA")
    drawn = tiles.strokes(TileAddress(-1, 0, 0))
    assert len(drawn.node) > 50
    assert area_km2[drawn.node].min() >= 9.99  # 250 pixels of 200 m.
    for x, y in drawn.start[::5]:
        assert tiles.pick(2 * y + 0.6, 2 * x + 0.6, -1) in drawn.node


def test_zoomed_in_every_river_cell_is_drawn(hills):
    tiles = MapTiles(hills._stored)
    drawn = {node for x in (0, 1) for node in tiles.strokes(TileAddress(0, x, 0)).node}
    assert len(drawn) == len(hills._stored.forest)


def test_a_click_far_from_any_river_is_refused(valley):
    with pytest.raises(InputError, match="No river is drawn there"):
        MapTiles(valley._stored).pick(-30, -30, 2)


def test_lon_lat_cells_at_60_degrees_are_drawn_twice_as_tall_as_wide(tmp_path):
    cells = rasterio.Affine(0.001, 0, 10, 0, -0.001, 60.035)
    region = make_region(tmp_path, valley_heights(), cells, "EPSG:4326")
    assert MapTiles(region._stored).aspect == pytest.approx(2, rel=0.005)


def test_the_ground_of_a_tile_is_the_dem_at_its_pixels(hills):
    heights, box, _ = MapTiles(hills._stored).ground(TileAddress(-1, 0, 0))
    left, top = round(box[0]), round(box[1])
    expected = hill_heights()[1::2, 1:512:2]
    np.testing.assert_allclose(heights[top : top + 75, left : left + 256], expected, rtol=1e-6)
