"""`fetch --like`: the other layers for the user's own DEM."""

import numpy as np
import pytest
import rasterio
import yaml
from landscapes import write_raster
from providers import (
    add_chelsa,
    add_dem,
    add_gdw,
    add_worldclim,
    add_worldcover,
    provider,  # noqa: F401
    valley,
)
from pyproj import Transformer

import ungauged
from ungauged import InputError, UngaugedError, UngaugedWarning
from ungauged.cli.main import main
from ungauged.download.plan import open_user_dem

UTM = "EPSG:32632"
ONLY_CLIMATE = ("worldcover", "gdw")


@pytest.fixture
def server(request):
    server = request.getfixturevalue("provider")
    add_worldclim(server, 31, 0)
    return server


def utm_dem(path, west=645_000, columns=200):
    """The valley from 10.3° E to 10.48° E, in cells of 100 m."""
    path.parent.mkdir(exist_ok=True)
    x, y = np.meshgrid(west + 50 + 100 * np.arange(columns), 70_250 - 100 * np.arange(300))
    heights = valley(*Transformer.from_crs(UTM, 4326, always_xy=True).transform(x, y))
    write_raster(path, heights.astype("float32"), (UTM, west, 70_300, 100, 100))
    return path


def test_the_layers_cover_the_users_dem_and_build_with_it(server, tmp_path, monkeypatch):
    add_worldcover(server)
    add_gdw(server, tmp_path)
    utm_dem(tmp_path / "río [1]" / "my dem.tif")
    monkeypatch.chdir(tmp_path)
    assert main(["fetch", "--like", "río [1]/my dem.tif", "-o", "out"]) == 0
    assert "copernicus" not in " ".join(server.asked)
    assert not (tmp_path / "out" / "dem.tif").exists()

    monkeypatch.chdir(tmp_path / "cache")
    region = ungauged.build(tmp_path / "out" / "region.yaml", tmp_path / "region")
    site = region.describe((10.32, 0.5)).iloc[0]
    expected = {"SAAR": 1800, "FOREST": 0.5, "DAMCAP": 12.5}
    assert site[list(expected)].to_dict() == pytest.approx(expected, rel=0.02)
    assert "low_coverage" not in site["flags"]


def test_a_glob_of_tiles_is_covered_whole(server, tmp_path):
    utm_dem(tmp_path / "tiles" / "west.tif", 645_000, 100)
    utm_dem(tmp_path / "tiles" / "east.tif", 655_000, 100)
    whole = open_user_dem(utm_dem(tmp_path / "whole.tif"))
    assert open_user_dem(tmp_path / "tiles" / "*.tif").box == pytest.approx(whole.box)
    recipe = ungauged.fetch(tmp_path / "out", like=tmp_path / "tiles/*.tif", without=ONLY_CLIMATE)
    assert yaml.safe_load(recipe.read_bytes())["dem"]["path"].endswith("tiles/*.tif")


@pytest.mark.parametrize(
    ("place", "box"),
    [
        (("EPSG:4326", 179.5, -16, 0.1, 0.1), (179.5, -17, 180.5, -16)),
        (("EPSG:4326", 280, 10, 0.1, 0.1), (-80, 9, -79, 10)),
        (("EPSG:4326", -180.05, 10, 0.1, 0.1), (179.95, 9, 180.95, 10)),
        (("EPSG:32760", 780_000, 8_200_000, 10_000, 10_000), (179.62, -17.17, 180.57, -16.25)),
        # The north edge bows, and is at 63.13° on the central meridian, but 63.0° at the corners.
        (("EPSG:32633", 200_000, 7_000_000, 60_000, 60_000), (9.07, 57.64, 20.93, 63.13)),
    ],
    ids=["across 180°", "0 to 360", "beyond -180°", "UTM across 180°", "bowed"],
)
def test_the_box_holds_the_whole_dem(tmp_path, place, box):
    write_raster(tmp_path / "dem.tif", np.ones((10, 10), "float32"), place)
    assert open_user_dem(tmp_path / "dem.tif").box == pytest.approx(box, abs=0.01)


def test_a_coarse_dem_gets_an_overview_with_the_files_own_scale(server, tmp_path):
    add_chelsa(server, -273.15)
    dem = tmp_path / "dem.tif"
    write_raster(dem, np.ones((10, 10), "float32"), ("EPSG:4326", 10, 1, 0.05, 0.05))
    folder = ungauged.fetch(tmp_path / "out", like=dem, add="chelsa", without=ONLY_CLIMATE).parent
    with rasterio.open(folder / "temperature.tif") as file:
        assert file.res == pytest.approx((1 / 60, 1 / 60))
        assert file.read(1) * file.scales[0] + file.offsets[0] == pytest.approx(25.35)


@pytest.mark.parametrize("was_fetched", [False, True])
def test_a_dem_in_the_output_folder_is_kept_and_named_from_there(server, tmp_path, was_fetched):
    folder = tmp_path / "out"
    if was_fetched:
        add_dem(server, valley, (0, 10))
        ungauged.fetch(folder, bbox=(10.3, 0.35, 10.5, 0.65), without=ONLY_CLIMATE)
    else:
        utm_dem(folder / "dem.tif")
    heights = (folder / "dem.tif").read_bytes()
    for _ in range(2):
        recipe = ungauged.fetch(folder, like=folder / "dem.tif", without=ONLY_CLIMATE)
    assert (folder / "dem.tif").read_bytes() == heights
    assert yaml.safe_load(recipe.read_bytes())["dem"] == {"path": "dem.tif"}


def test_it_is_an_error_if_no_layer_can_be_had(server, tmp_path):
    server.files.clear()
    with pytest.warns(UngaugedWarning), pytest.raises(UngaugedError, match="No layer"):
        ungauged.fetch(tmp_path / "out", like=utm_dem(tmp_path / "dem.tif"))
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("place", "options", "cause"),
    [
        ((UTM, 645_000, 70_000, 100, 100), {"bbox": (10, 0, 11, 1)}, "not clear"),
        ((UTM, 645_000, 70_000, 100, 100), {"dem": "copernicus30"}, "Two DEMs"),
        ((UTM, 645_000, 70_000, 100, 100), {"without": ["worldclim", *ONLY_CLIMATE]}, "Nothing"),
        ((UTM, 645_000, 70_000, 100, 100), {"like": "absent.tif"}, "does not exist"),
        ((None, 645_000, 70_000, 100, 100), {}, "no coordinate system.*bbox="),
        (("EPSG:4326", -180, 90, 36, 18), {}, "half the Earth"),
        (("EPSG:3031", -500_000, 500_000, 100_000, 100_000), {}, "half the Earth"),
    ],
)
def test_what_cannot_be_had_is_refused_before_any_request(server, tmp_path, place, options, cause):
    write_raster(tmp_path / "dem.tif", np.ones((10, 10), "float32"), place)
    with pytest.raises(InputError, match=cause):
        ungauged.fetch(tmp_path / "out", **{"like": tmp_path / "dem.tif", **options})
    assert not server.asked
