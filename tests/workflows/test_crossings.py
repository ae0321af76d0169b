"""A row for each place where a road crosses a river, and none where it only follows one."""

import geopandas
import pandas as pd
import pytest
import shapely
from made_regions import BRANCH_ROW, MAIN_COLUMN, UTM, centre, make_region, valley_heights

import ungauged
from ungauged.cli.main import main

pytestmark = pytest.mark.filterwarnings("ignore::ungauged.UngaugedWarning")
WEST, EAST = MAIN_COLUMN - 0.7, MAIN_COLUMN + 0.7


@pytest.fixture(scope="module")
def valley(tmp_path_factory):
    return make_region(tmp_path_factory.mktemp("crossings"), valley_heights())


def roads(**courses):
    lines = [shapely.LineString([centre(*cell) for cell in cells]) for cells in courses.values()]
    names = [name.rstrip("_") for name in courses]
    return geopandas.GeoDataFrame({"NAME": names}, geometry=lines, crs=UTM)


def crossed(valley, **courses):
    return valley.describe(ungauged.Crossings(roads(**courses)))


def area_at(valley, row, column):
    return valley.describe(centre(row, column), crs=UTM, snap_radius_m=0).AREA[0]


def weaving(rows, first, second):
    return [(row, second if turn % 2 else first) for turn, row in enumerate(rows)]


def test_each_crossing_has_its_road_and_its_own_river(valley):
    sites = crossed(valley, A=[(60.5, 10), (60.5, 30)], B=[(30, 24.5), (50, 24.5)])
    assert sites["name"].tolist() == ["A", "B"]
    assert sites.AREA.tolist() == [
        area_at(valley, 60, MAIN_COLUMN),
        area_at(valley, BRANCH_ROW, 25),
    ]


def test_a_road_through_the_very_centre_of_a_cell_crosses_once(valley):
    assert len(crossed(valley, A=[(60, 10), (60, MAIN_COLUMN), (60, 30)])) == 1


def test_a_road_that_weaves_along_a_river_crosses_only_if_it_changes_bank(valley):
    over = crossed(valley, A=weaving(range(46, 66, 2), WEST, EAST))
    assert len(over) == 1 and "follows the river" in over.note[0]
    with pytest.warns(ungauged.UngaugedWarning, match="1 place a road runs along"):
        back = crossed(valley, A=weaving(range(46, 68, 2), WEST, EAST), B=[(30, 10), (30, 25)])
    assert back["name"].tolist() == ["B"]


def test_a_road_in_pieces_is_followed_as_one(valley):
    course = weaving(range(46, 66, 2), WEST, EAST)
    assert len(crossed(valley, A=course[:4], A_=course[3:])) == 1


def test_two_bridges_far_apart_are_both_kept(valley):
    assert len(crossed(valley, A=[(50, 10), (50, 30), (62, 30), (62, 10)])) == 2


@pytest.mark.parametrize(("own", "far", "count"), [(EAST, WEST, 1), (WEST, EAST, 0)])
def test_a_road_beside_a_river_crosses_the_tributaries_of_its_own_bank(valley, own, far, count):
    course = [(33, own), (36, far), (45, far), (48, own)]
    sites = crossed(valley, A=course, B=[(60, 10), (60, 30)])
    assert sites["name"].tolist() == ["A"] * count + ["B"]
    assert (sites.AREA[:count] < area_at(valley, 35, MAIN_COLUMN)).all()


def test_the_command_reads_any_layer_and_keeps_names_as_text(valley, tmp_path):
    layer = roads(A=[(60, 10), (60, 30)]).assign(NAME="=1+1").to_crs(4326)
    for name in ("roads", "paths"):
        layer.to_file(tmp_path / "map.gpkg", layer=name)
    words = ["predict", str(valley.path), "--model", "philippines-area"]
    words += ["--crossings", str(tmp_path / "map.gpkg"), "-o", str(tmp_path / "sites.csv")]
    assert main(words) == 1
    assert main([*words, "--road-layer", "roads"]) == 0
    (site,) = pd.read_csv(tmp_path / "sites.csv").to_dict("records")
    assert site["name"] == "'=1+1" and site["Q100"] > site["Q2"] > 0


@pytest.mark.parametrize(
    ("layer", "options", "cause"),
    [
        (lambda: roads(A=[(10, 2), (20, 2)]), {}, "No line crosses"),
        (lambda: roads(A=[(900, 2), (920, 2)]), {}, "lies in the region"),
        (lambda: roads(A=[(60, 10), (60, 30)]), {"name_column": "nome"}, "NAME"),
        (lambda: geopandas.GeoDataFrame(geometry=[shapely.Point(0, 0)], crs=UTM), {}, "no lines"),
    ],
)
def test_roads_that_give_nothing_are_refused_with_the_cause(valley, layer, options, cause):
    with pytest.raises(ungauged.InputError, match=cause):
        valley.describe(ungauged.Crossings(layer(), **options))
