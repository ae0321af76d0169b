"""The user's own descriptors, from a raster's band or classes and from polygons."""

import json
import shutil

import geopandas
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from climates import level, outlet, write_series
from landscapes import write_raster

import ungauged
from ungauged import InputError, UngaugedWarning
from ungauged.cli.main import main

pytestmark = pytest.mark.filterwarnings("error::ungauged.UngaugedWarning")

CRS, WEST, NORTH = "EPSG:32631", 500_000, 5_000_000
PLACE = CRS, WEST, NORTH, 100, 100
MOUTH = WEST + 2050, NORTH - 5950
ODD_TEXT = 'O\'Neill "marl" (50%); -- .*'


def rows(first, last):
    """The polygon over some rows of the valley, which has 60, and well past its sides."""
    return shapely.box(WEST - 9000, NORTH - 100 * last, WEST + 9000, NORTH - 100 * first)


def geology():
    """Bands over a tenth, two, three and four tenths of the valley, and one far away."""
    attributes = {
        "ROCK": ["CHALK", "Limestone and mudstone", ODD_TEXT, "Mudstone", "Granite"],
        "CODE": ["010", "8", "NO", "1.10", "1.1"],
        "AGE": [1, 1, 2, 2, 3],
        "BFI": [0.9, 0.6, 0.5, 0.2, 0.4],
        "DEPTH": [10, -9999, None, 30, 5],
    }
    bands = [rows(-9, 6), rows(6, 18), rows(18, 36), rows(36, 70), rows(900, 990)]
    return geopandas.GeoDataFrame(attributes, geometry=bands, crs=CRS)


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    row, column = np.mgrid[:60, :41]
    write_raster(tmp_path / "dem.tif", 200 - 0.5 * row + 3 * abs(column - 20), PLACE)
    geology().to_file("map.gpkg", layer="bedrock")
    classes = np.repeat([1, 2, 3, 4, 0, 7], [6, 12, 18, 24, 200, 1])[:, None] * np.ones(41)
    write_raster(tmp_path / "classes.tif", classes.astype("uint8"), PLACE, nodata=0)


def site(region="region"):
    return ungauged.open_region(region).describe(MOUTH, crs=CRS, snap_radius_m=0).iloc[0]


def value_of(path="map.gpkg", tile_size=32, **keys):
    layers = {"extra": {"GROUND": {"path": path, **keys}}}
    ungauged.build({"dem": "dem.tif", "layers": layers}, "region", tile_size=tile_size)
    return site().GROUND


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"where": {"ROCK": "chalk"}}, 0.1),
        ({"where": {"rock": [" Chalk ", "mudstone"]}}, 0.5),
        ({"where": {"ROCK": ODD_TEXT}}, 0.3),
        ({"contains": {"ROCK": "MUDSTONE"}}, 0.6),
        ({"contains": {"ROCK": ".*"}}, 0.3),
        ({"contains": {"ROCK": "mudstone"}, "where": {"AGE": 1}}, 0.2),
        ({"where": {"BFI": 0.6, "AGE": "1.0"}}, 0.2),
        ({"where": {"DEPTH": None}}, 0.3),
        ({}, 1),
        ({"attribute": "BFI"}, 0.09 + 0.12 + 0.15 + 0.08),
        ({"attribute": "bfi", "where": {"AGE": 1}, "scale": 100}, (6 * 90 + 14 * 60) / 20),
        ({"attribute": "BFI", "where": {"AGE": 1}, "elsewhere": 0}, 0.21),
        ({"attribute": "DEPTH", "nodata": -9999, "elsewhere": "missing"}, (8 * 10 + 26 * 30) / 34),
    ],
)
def test_polygons_give_the_share_that_is_chosen_or_the_mean_of_an_attribute(keys, expected):
    """Land with no data takes the nearest value for two rows, which weighs in the last cases."""
    assert value_of(**keys) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("name", ["maps/map.shp", "map.zip", "map.geojson", "sheet*.shp"])
@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3035"])
def test_a_map_may_come_in_any_format_and_crs(name, crs, tmp_path):
    (tmp_path / "maps").mkdir()
    moved = geology().set_geometry(geology().segmentize(200)).to_crs(crs)
    moved.to_file("maps/map.shp")
    moved[:1].to_file("sheet1.shp")
    moved[1:].to_file("sheet2.shp")
    moved.to_file("map.geojson")
    shutil.make_archive("map", "zip", "maps")
    assert value_of(name, where={"ROCK": ["chalk", "mudstone"]}) == pytest.approx(0.5)


def test_a_layer_of_a_geopackage_is_named_and_a_wrong_name_lists_them():
    geology()[:1].to_file("map.gpkg", layer="superficial")
    for keys in ({}, {"variable": "bedrok"}):
        with pytest.raises(InputError, match="bedrock, superficial"):
            value_of(**keys)
    assert value_of(variable="superficial") == pytest.approx(0.1)


def test_codes_stay_text_in_yaml_and_on_the_command_line(tmp_path):
    codes = {"OCTAL": "010", "FALSE_": "NO", "DECIMAL": "1.10"}
    layers = [
        f"    {name}: {{path: map.gpkg, where: {{CODE: {code}}}}}" for name, code in codes.items()
    ]
    (tmp_path / "region.yaml").write_text(
        "\n".join(["dem: dem.tif", "layers:", "  extra:", *layers])
    )
    settings = ["=map.gpkg", ".where.CODE=010", ".where.CODE=8", ".contains.ROCK=l"]
    words = [word for setting in settings for word in ("--layer", f"extra.BOTH{setting}")]
    assert main(["build", "region.yaml", "-o", "region", *words]) == 0
    assert list(site()[[*codes, "BOTH"]]) == pytest.approx([0.1, 0.3, 0.4, 0.3])


@pytest.mark.parametrize(
    ("keys", "told"),
    [
        ({"where": {"ROK": "chalk"}}, "ROCK, CODE, AGE, BFI, DEPTH"),
        ({"attribute": "BFIHOST"}, "ROCK, CODE, AGE, BFI, DEPTH"),
        ({"where": {"ROCK": ["chalk", "granit"]}}, "'granit'.*are 'Granite'.*'CHALK'"),
        ({"where": {"ROCK": "limestone"}}, "`contains`"),
        ({"where": {"ROCK": "x' OR '1'='1"}}, "'Mudstone'"),
        ({"contains": {"ROCK": "ch.lk"}}, "'CHALK'"),
        ({"where": {"AGE": "old"}}, "'1', '2', '3'"),
        ({"where": {"AGE": 2, "ROCK": "chalk"}}, "all the conditions"),
        ({"contains": {"AGE": 2}}, "numbers"),
        ({"contains": {"ROCK": " "}}, "contains"),
        ({"where": "ROCK = 'CHALK'"}, "attributes with their values"),
        ({"where": {"ROCK": []}}, "where"),
        ({"attribute": "ROCK"}, "'CHALK'.*not numbers"),
        ({"classes": 1}, "`classes` has no use"),
        ({"scale": 100}, "`scale` has no use"),
        ({"crs": "EPSG:32640"}, "no polygon on or near"),
        ({"path": "classes.tif", "where": {"ROCK": "chalk"}}, "`where` has no use"),
        ({"path": "classes.tif", "classes": [1, 5]}, "no class 5.*'1', '2', '3', '4', '7'"),
        ({"path": "classes.tif", "classes": 2**24 + 1}, "classes"),
        ({"path": "classes.tif", "band": 2}, "no single band"),
        ({"path": "classes.tif", "band": 0}, "no single band"),
        ({"path": None, "value": 3, "classes": 3}, "`classes` has no use"),
    ],
)
def test_what_matches_nothing_is_refused_with_what_is_there(keys, told, tmp_path):
    with pytest.raises(InputError, match=told):
        value_of(**keys)
    assert not (tmp_path / "region").exists()


@pytest.mark.parametrize(
    "keys", [{"where": {"ROCK": "granite"}}, {"path": "classes.tif", "classes": 7}]
)
def test_a_rock_that_lies_only_elsewhere_has_no_share_and_is_warned_of(keys):
    with pytest.warns(UngaugedWarning, match="near the DEM"):
        assert value_of(**keys) == 0


def test_land_in_no_polygon_is_questioned_until_the_user_says_what_it_is():
    geology()[:2].to_file("part.gpkg")
    chalk = {"path": "part.gpkg", "where": {"ROCK": "chalk"}}
    with pytest.warns(UngaugedWarning, match="70% of the land"):
        assert value_of(**chalk) == pytest.approx(0.1)
    assert value_of(**chalk, elsewhere=0) == pytest.approx(0.1)
    assert value_of(**chalk, elsewhere="missing") == pytest.approx(6 / 20)
    assert "low_coverage:GROUND" in site()["flags"]


def test_an_untagged_mark_in_an_attribute_is_no_value():
    with pytest.warns(UngaugedWarning, match="-9999"):
        assert 10 < value_of(attribute="DEPTH") < 30


def test_overlaps_holes_and_broken_outlines_count_once_whatever_the_tile_size():
    def corners(*points):
        return [(WEST + 100 * column, NORTH - 100 * row) for column, row in points]

    holed = rows(0, 20).difference(shapely.Polygon(corners((5, 5), (15, 5), (15, 15), (5, 15))))
    bow_tie = shapely.Polygon(corners((0, 30), (40, 50), (40, 30), (0, 50)))
    shapes = [holed, rows(15, 20), bow_tie, None, rows(-5, 65)]
    rocks = {"ROCK": ["chalk"] * 4 + ["clay"]}
    geopandas.GeoDataFrame(rocks, geometry=shapes, crs=CRS).to_file("odd.gpkg")
    shares = [value_of("odd.gpkg", size, where={"ROCK": "chalk"}) for size in (7, 64)]
    assert shares == pytest.approx([(20 * 41 - 100 + 400) / (60 * 41)] * 2)


@pytest.mark.parametrize(("lon", "east"), [(180, (-180, -90)), (0, (270, 360))])
def test_polygons_of_whole_continents_reach_across_the_ends_of_longitude(tmp_path, lon, east):
    other = (90, 180) if lon else (0, 90)
    halves = [shapely.box(west, -80, right, 80) for west, right in (east, other)]
    geopandas.GeoDataFrame({"K": [1, 3]}, geometry=halves, crs=4326).to_file("world.gpkg")
    layers = {"extra": {"K": {"path": "world.gpkg", "attribute": "K"}}}
    assert value_of("world.gpkg", attribute="K", elsewhere=0) == (0 if lon else 3)
    assert pytest.approx(2, abs=0.03) == outlet(tmp_path, layers, (lon, -16)).K


def test_the_notes_say_which_values_a_filter_took():
    value_of(contains={"ROCK": "stone"})
    notes = " ".join(ungauged.open_region("region").notes)
    assert "'Limestone and mudstone', 'Mudstone'" in notes


@pytest.mark.parametrize(("classes", "share"), [(1, 0.1), ([2, 4], 0.6), ("2, 3", 0.5)])
def test_a_rasters_classes_give_their_share(classes, share):
    assert value_of("classes.tif", classes=classes) == pytest.approx(share)


def test_a_band_is_read_with_its_own_scale(tmp_path):
    path = level(tmp_path / "soil.tif", [10, 20, 30], (CRS, WEST, NORTH, 1000, 1000))
    with rasterio.open(path, "r+") as file:
        file.descriptions, file.scales = ("sand", "clay", "silt"), (1, 0.1, 1)
    values = [value_of(path, band=band) for band in (3, "2", "clay")]
    assert values == pytest.approx([30, 2, 2])
    assert value_of(path, band="silt", classes=30) == 1
    with pytest.raises(InputError, match=r"1 \(sand\), 2 \(clay\)"):
        value_of(path, band="peat")
    with pytest.raises(InputError, match="`band`"):
        value_of(path)


def test_a_band_of_netcdf_is_a_step_in_time(tmp_path):
    path = write_series(tmp_path / "wet.nc", pd.date_range("2001", periods=3), [1, 5, 9])
    assert pytest.approx(5) == outlet(tmp_path, {"extra": {"WET": {"path": path, "band": 2}}}).WET


def test_a_changed_filter_is_measured_again_and_is_in_the_manifest(tmp_path):
    assert [value_of(where={"AGE": age}) for age in (1, 2)] == pytest.approx([0.3, 0.7])
    inputs = json.loads((tmp_path / "region" / "region.json").read_text())["inputs"]
    assert inputs["layers"]["extra"]["GROUND"]["where"] == {"AGE": ["2"]}
