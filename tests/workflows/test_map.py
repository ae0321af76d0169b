import shutil

import geopandas
import numpy as np
import pandas as pd
import pyogrio
import pytest
import rasterio
import shapely
from made_regions import UTM, UTM_CELLS, centre, make_region, valley_heights

from ungauged import InputError, UngaugedError
from ungauged.models.estimator import MAP_TOLERANCE
from ungauged.workflows import map as mapping


@pytest.fixture(scope="module")
def folder(hills, tmp_path_factory):
    folder = tmp_path_factory.mktemp("hills") / "map"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(mapping, "NODES_AT_ONCE", 1000)
        patch.setattr(mapping, "REACHES_AT_ONCE", 100)
        hills.map(folder, return_periods=[2, 100], descriptors=["AREA"])
    return folder


@pytest.fixture(scope="module")
def reaches(folder):
    return geopandas.read_file(folder / "rivers.gpkg", layer="reaches").set_index("id")


def read(path):
    with rasterio.open(path) as file:
        return file.read(masked=True)


def at_cells(region, x, y):
    points = pd.DataFrame({"x": x, "y": y})
    return region.predict(points, crs=UTM, snap_radius_m=0, return_periods=[2, 100])


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_every_pixel_equals_the_prediction_at_its_cell(hills, folder):
    bands = read(folder / "Q100.tif")
    row, column = np.nonzero(~bands.mask[0])
    table = at_cells(hills, *centre(row, column))
    assert len(table) > 3000
    expected = table[["Q100", "Q100_LO", "Q100_HI"]].to_numpy("float32").T
    np.testing.assert_allclose(bands[:, row, column], expected, rtol=MAP_TOLERANCE)
    np.testing.assert_array_equal(read(folder / "AREA.tif")[0, row, column], table["AREA"])

    with rasterio.open(folder / "flags.tif") as file:
        bits, tags = file.read(1)[row, column], file.tags()
    words = [{word.split(":")[0] for word in flags.split(";") if word} for flags in table["flags"]]
    assert list(bits) == [sum(int(tags[f"FLAG_{word}"]) for word in of_reach) for of_reach in words]
    assert len(set(bits)) > 1


def test_rasters_lie_on_the_dems_grid_and_say_what_they_hold(folder):
    with rasterio.open(folder / "Q100.tif") as file:
        assert (file.shape, file.transform, file.crs) == ((150, 600), UTM_CELLS, UTM)
        assert file.descriptions == ("estimate", "lower", "upper")
        assert file.units == ("m3/s",) * 3
        assert (file.tags()["MODEL"], file.tags()["FLOW_KIND"]) == ("world", "peak")


def test_a_reach_has_the_values_of_its_last_cell(hills, reaches):
    flows_on = reaches.next_id.notna()
    stub = reaches.length < 50
    last = shapely.get_point(reaches.geometry.array, np.where(flows_on | stub, -2, -1))
    table = at_cells(hills, shapely.get_x(last), shapely.get_y(last))
    for name in ("lon", "lat", "AREA", "Q2", "Q100", "Q100_LO", "Q100_HI"):
        np.testing.assert_allclose(reaches[name], table[name], rtol=1e-12)
    assert list(reaches["flags"]) == list(table["flags"])


def test_reaches_join_at_confluences_and_cover_every_river_cell(folder, reaches):
    assert reaches.is_valid.all()
    upper = reaches[reaches.next_id.notna()]
    lower = reaches.loc[upper.next_id]
    ends = shapely.get_point(upper.geometry.array, -1)
    assert shapely.equals(ends, shapely.get_point(lower.geometry.array, 0)).all()
    assert upper.next_id.value_counts().min() >= 2
    row, column = rasterio.transform.rowcol(UTM_CELLS, *reaches.get_coordinates().to_numpy().T)
    on_lines = np.zeros((150, 600), bool)
    on_lines[row, column] = True
    np.testing.assert_array_equal(on_lines, ~read(folder / "Q2.tif").mask[0])


def test_a_new_map_replaces_the_old_one_and_nothing_else(valley, folder, tmp_path):
    out = shutil.copytree(folder, tmp_path / "map")
    shutil.copy(out / "Q100.tif", out / "Q100_kept.tif")
    (out / "notes.tif").write_text("mine")
    valley.map(out, return_periods=[2])
    assert set(contents(out)) == {
        "Q2.tif",
        "Q2.qml",
        "flags.tif",
        "flags.qml",
        "rivers.gpkg",
        "Q100_kept.tif",
        "notes.tif",
    }
    assert read(out / "Q2.tif").shape == (3, 70, 41)


@pytest.mark.parametrize("name", ["Q2.tif", "rivers.gpkg"])
def test_a_file_of_the_users_in_the_way_stops_the_map(valley, tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match=name):
        valley.map(tmp_path)
    assert contents(tmp_path) == {name: b"mine"}


def test_a_map_that_fails_leaves_the_earlier_one(valley, folder, tmp_path, monkeypatch):
    def full_disk(*_):
        raise OSError(28, "No space left on device")

    out = shutil.copytree(folder, tmp_path / "map")
    monkeypatch.setattr(mapping, "_write_rivers", full_disk)
    with pytest.raises(UngaugedError, match="Cannot write"):
        valley.map(out, return_periods=[2])
    assert contents(out) == contents(folder)


def test_an_unknown_descriptor_gets_a_suggestion(valley, tmp_path):
    with pytest.raises(InputError, match="Did you mean 'SAAR'"):
        valley.map(tmp_path, descriptors=["SAR"])


def test_a_search_by_place_finds_reaches_of_every_batch(folder, reaches):
    assert list(reaches.index) == list(range(1, len(reaches) + 1))
    assert len(reaches) > 300
    box = shapely.box(*centre(120.3, 20.3), *centre(10.3, 280.3))
    in_box = geopandas.read_file(folder / "rivers.gpkg", layer="reaches", bbox=box.bounds)
    assert set(in_box["id"]) == set(reaches.index[reaches.intersects(box)])
    bounds = pyogrio.read_info(folder / "rivers.gpkg", "reaches")["total_bounds"]
    np.testing.assert_allclose(bounds, reaches.total_bounds)


def test_a_region_that_was_built_again_is_not_mixed_with_the_old_one(tmp_path):
    old = make_region(tmp_path, valley_heights())
    make_region(tmp_path, valley_heights()[::-1])
    with pytest.raises(UngaugedError, match="built again"):
        old.map(tmp_path / "map")
