import numpy as np
import pytest
import rasterio
from made_regions import make_region, valley_heights

from ungauged import InputError
from ungauged.api.region import stored_region
from ungauged.web.base_map import OPENSTREETMAP, chosen_base_map, mercator_mesh
from ungauged.web.tiles import MapTiles, TileAddress


def test_a_mesh_runs_on_across_the_antimeridian_and_ends_with_the_earth(tmp_path):
    cells = rasterio.Affine(0.001, 0, 179.98, 0, -0.001, 0)
    tiles = MapTiles(stored_region(make_region(tmp_path, valley_heights(), cells, "EPSG:4326")))
    mesh = np.array(mercator_mesh(tiles, TileAddress(2, 0, 0)))
    assert mesh[0, 0] % 1 == pytest.approx([359.98 / 360, 0.5], abs=1e-9)
    assert np.diff(mesh[0, :, 0]) == pytest.approx(0.008 / 360)
    assert mercator_mesh(tiles, TileAddress(0, 0, 999)) == []


def test_the_choice_of_a_base_map():
    assert chosen_base_map(None, None) == OPENSTREETMAP
    assert chosen_base_map("none", None) is None
    assert chosen_base_map("http://127.0.0.1:9/{z}/{y}/{x}", None).origin == "http://127.0.0.1:9"


@pytest.mark.parametrize(
    ("url", "credit"),
    [
        ("http://127.0.0.1/tiles", None),
        ("http://127.0.0.1/{z}/{x}/{-y}", None),
        ("http://127.0.0.1; img-src */{z}/{x}/{y}", None),
        ("tiles/{z}/{x}/{y}", None),
        (None, "Mine"),
    ],
)
def test_what_is_no_tile_service_is_refused(url, credit):
    with pytest.raises(InputError):
        chosen_base_map(url, credit)
