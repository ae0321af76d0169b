import csv
import json

import geopandas
import pandas as pd
import pytest
from made_regions import MAIN_COLUMN, UTM, lon_lat

from ungauged import InputError

pytestmark = pytest.mark.filterwarnings("ignore:.*sites have no answer")
SUFFIXES = [".csv", ".json", ".geojson", ".gpkg"]


@pytest.fixture
def points():
    lon, lat = lon_lat(10, MAIN_COLUMN)
    return pd.DataFrame(
        {"id": ["007", "lost"], "name": ["Afon Tŷ", "=1+1"], "lon": [lon, None], "lat": [lat, None]}
    )


def read_csv(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_csv_keeps_ids_as_text_and_leaves_missing_values_empty(valley, points, tmp_path):
    table = valley.predict(points, output=tmp_path / "a.csv")
    good, lost = read_csv(tmp_path / "a.csv")
    assert list(good) == list(table)
    assert (good["id"], good["name"]) == ("007", "Afon Tŷ")
    assert float(good["lon"]) == pytest.approx(points.lon[0], abs=1e-7)
    assert float(good["Q100"]) == pytest.approx(table.Q100[0], rel=1e-6)
    assert lost["Q100"] == lost["AREA"] == lost["lon"] == ""


def test_csv_text_that_looks_like_a_formula_stays_text(valley, points, tmp_path):
    ids = ["=1+1", "+A1", "-2+3", "@SUM(A1)", "-12", "a=b"]
    valley.describe(points.iloc[[0] * 6].assign(id=ids), output=tmp_path / "a.csv")
    written = [row["id"] for row in read_csv(tmp_path / "a.csv")]
    assert written == ["'=1+1", "'+A1", "'-2+3", "'@SUM(A1)", "-12", "a=b"]


def test_json_has_a_record_a_site_with_null_for_missing(valley, points, tmp_path):
    table = valley.predict(points, output=tmp_path / "a.json")
    good, lost = json.loads((tmp_path / "a.json").read_bytes())
    assert good["Q100"] == pytest.approx(table.Q100[0], rel=1e-6)
    assert (lost["Q100"], lost["name"]) == (None, "=1+1")


def test_geojson_holds_catchments_in_degrees(valley, points, tmp_path):
    valley.predict(points, output=tmp_path / "a.geojson")
    features = geopandas.read_file(tmp_path / "a.geojson")
    assert list(features["id"]) == ["007", "lost"]
    assert features.crs == "EPSG:4326"
    assert features.to_crs(UTM).area[0] == pytest.approx(11 * 41 * 100**2, rel=1e-4)
    assert features.geometry[1] is None


def test_a_geopackage_holds_outlets_and_catchments(valley, points, tmp_path):
    valley.predict(points, output=tmp_path / "a.gpkg")
    outlets = geopandas.read_file(tmp_path / "a.gpkg", layer="outlets")
    catchments = geopandas.read_file(tmp_path / "a.gpkg", layer="catchments")
    assert list(outlets["id"]) == list(catchments["id"]) == ["007", "lost"]
    assert catchments.area[0] == 11 * 41 * 100**2
    assert catchments.geometry[0].contains(outlets.geometry[0])


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_rerun_replaces_our_own_file_but_no_other(valley, points, tmp_path, suffix):
    path = tmp_path / f"a{suffix}"
    valley.describe(points, output=path)
    valley.describe(points.assign(id=["second run", "b"]), output=path)
    assert b"second run" in path.read_bytes()
    assert list(tmp_path.iterdir()) == [path]

    path.write_text("a year's work")
    with pytest.raises(InputError, match="other than an earlier result"):
        valley.describe(points, output=path)
    assert path.read_text() == "a year's work"


def test_a_geopackage_that_the_user_added_to_is_kept(valley, points, tmp_path):
    path = tmp_path / "a.gpkg"
    valley.describe(points, output=path, catchments=True).to_file(path, layer="mine")
    with pytest.raises(InputError, match="other than an earlier result"):
        valley.describe(points, output=path)


def test_the_input_is_never_replaced(valley, points, tmp_path):
    valley.describe(points, output=tmp_path / "a.csv")
    with pytest.raises(InputError, match="is the input"):
        valley.predict(tmp_path / "a.csv", output=tmp_path / "a.csv")


def test_an_unknown_suffix_lists_the_known_ones(valley, points, tmp_path):
    with pytest.raises(InputError, match=", ".join(SUFFIXES)):
        valley.describe(points, output=tmp_path / "a.xlsx")
