import json

import geopandas
import numpy as np
import pyproj
import pytest
import rasterio
from landscapes import random_terrain, write_raster
from scipy.ndimage import label
from scipy.optimize import brentq

import ungauged
from ungauged import InputError
from ungauged.cli.main import main

pytestmark = pytest.mark.filterwarnings("ignore::ungauged.UngaugedWarning")
SLOPE, SIDE, ROWS, COLUMNS = 0.002, 0.05, 300, 121
PLACES = {
    "projected": ("EPSG:32630", 499_000, 5_800_000, 10, 10),
    "lon/lat": ("EPSG:4326", 10, 60, 0.0002, 0.0001),
}


def cell_m(place):
    if place[0] != "EPSG:4326":
        return place[3:]
    geod, (lon, lat) = pyproj.Geod(ellps="WGS84"), (place[1], place[2] - 150 * place[4])
    return geod.inv(lon, lat, lon + place[3], lat)[2], geod.inv(lon, lat, lon, lat + place[4])[2]


def build(folder, heights, place, **options):
    dem = write_raster(folder / "dem.tif", heights, place)
    recipe = {
        "dem": dem,
        "min_area_km2": options.pop("min_area_km2", 0.3),
        "layers": {"annual_rain": 1500},
    }
    return ungauged.build(recipe, folder / "region", **options)


def valley(folder, place, floor_cells=0):
    """A straight valley."""
    width, tall = cell_m(place)
    row, column = np.mgrid[:ROWS, :COLUMNS]
    across = np.maximum(abs(column - 60) - floor_cells, 0) * width
    heights = 100 + SLOPE * tall * (ROWS - row) + SIDE * across
    # The upper valley funnels into its middle line, so that a level floor has just one river.
    heights += SIDE * width * abs(column - 60) * np.clip(1 - row / 190, 0, 1)
    return build(folder, heights, place, min_area_km2=1)


def normal_depth(flow, floor_m, n=0.05):
    def excess(depth):
        area = depth * (floor_m + depth / SIDE)
        perimeter = floor_m + 2 * depth * np.hypot(1, 1 / SIDE)
        return area * (area / perimeter) ** (2 / 3) * np.sqrt(SLOPE) / n - flow

    return brentq(excess, 1e-3, 50)


def steady(folder, flow):
    """A model that gives the same floods everywhere."""
    equations = [
        {
            "return_period": t,
            "constant": q,
            "coefficients": {"log(AREA)": 0},
            "standard_error_log10": 0.1,
        }
        for t, q in ((2, flow / 3), (100, flow))
    ]
    content = {
        "format_version": 1,
        "flow_kind": "peak",
        "descriptors": {"AREA": {"unit": "km²", "min": 0, "max": 1e6}},
        "estimator": {"kind": "power-law", "equations": equations},
    }
    (folder / "model.json").write_text(json.dumps(content))
    return folder / "model.json"


def depths(path):
    with rasterio.open(path) as file:
        return file.read(1, masked=True).filled(0)


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("floor_cells", [0, 5])
def test_the_stage_is_the_normal_depth_of_a_v_or_a_trapezoid(tmp_path, place, floor_cells):
    region = valley(tmp_path, PLACES[place], floor_cells)
    flood = region.inundate(tmp_path / "flood.tif", 100, steady(tmp_path, 300))
    floor_m = 2 * floor_cells * cell_m(PLACES[place])[0]
    expected = normal_depth(300, floor_m)
    assert depths(flood.depth_file)[230:280, 60] == pytest.approx(expected, rel=0.02)
    wet_m = (depths(flood.depth_file)[250] > 0).sum() * cell_m(PLACES[place])[0]
    assert wet_m == pytest.approx(floor_m + 2 * expected / SIDE, abs=15)


def test_a_stretchs_rating_curve_follows_mannings_equation(tmp_path):
    region = valley(tmp_path, PLACES["projected"])
    stretch = (
        region.inundate(tmp_path / "flood.tif", 100, steady(tmp_path, 300))
        .stretches.query("AREA > 3")
        .iloc[1]
    )
    assert stretch.slope == pytest.approx(SLOPE, rel=0.01) and stretch.turbulent
    assert normal_depth(stretch.flow_at_300cm, 0) == pytest.approx(3, rel=0.02)


@pytest.fixture(scope="module")
def hills(tmp_path_factory):
    return build(
        tmp_path_factory.mktemp("hills"),
        random_terrain(2, (150, 170)),
        ("EPSG:32630", 5e5, 58e5, 30, 30),
    )


def test_depth_never_falls_as_the_flood_or_the_roughness_rises(hills, tmp_path):
    def depth(period, **options):
        return depths(hills.inundate(tmp_path / "flood.tif", period, **options).depth_file)

    rising = [depth(2, bound="lower"), depth(2), depth(100), depth(100, manning_n=0.1)]
    rising.append(depth(100, manning_n=0.1, bound="upper"))
    assert (np.diff(rising, axis=0) >= 0).all()
    assert (np.diff(np.sum(rising, axis=(1, 2))) > 0).all()


def test_the_result_is_the_same_for_any_tile_size_and_all_water_joins_a_river(hills, tmp_path):
    place = ("EPSG:32630", 5e5, 58e5, 30, 30)
    other = build(tmp_path, random_terrain(2, (150, 170)), place, tile_size=37)
    depth_m = depths(hills.inundate(tmp_path / "a.tif", 100).depth_file)
    np.testing.assert_array_equal(
        depths(other.inundate(tmp_path / "b.tif", 100).depth_file), depth_m
    )
    rivers = depths(hills.map(tmp_path / "map")[0]) > 0
    pools, count = label(depth_m > 0, np.ones((3, 3)))
    assert set(pools[rivers]) - {0} == set(range(1, count + 1))


def test_no_seam_shows_between_the_squares_of_work(tmp_path):
    row, column = np.mgrid[:1100, :41]
    region = build(
        tmp_path, 100 + 0.02 * (1100 - row) + 0.5 * abs(column - 20), PLACES["projected"]
    )
    flood = region.inundate(tmp_path / "flood.tif", 100, steady(tmp_path, 300))
    assert np.ptp(depths(flood.depth_file)[980:1060], axis=0).max() < 0.005
    outlines = geopandas.read_file(flood.outline_file, layer="outline")
    assert len(outlines) == outlines["flags"].nunique() and outlines.is_valid.all()
    assert outlines.area.sum() / 1e6 == pytest.approx(flood.flooded_km2)


@pytest.mark.parametrize("squares_kept", [0, 6])
def test_calibration_recovers_a_known_roughness(hills, tmp_path, monkeypatch, squares_kept):
    monkeypatch.setattr("ungauged.workflows.inundate._SQUARES_KEPT", squares_kept)
    truth = hills.inundate(tmp_path / "truth.tif", 100, manning_n=0.087)
    geopandas.read_file(truth.outline_file, layer="outline").to_crs(4326).to_file(
        tmp_path / "seen.geojson"
    )
    flood = hills.inundate(tmp_path / "fit.tif", 100, calibrate=tmp_path / "seen.geojson")
    assert flood.manning_n == pytest.approx(0.087, rel=0.03)
    assert flood.critical_success_index > 0.98


def test_the_outputs_carry_the_flags_and_say_that_they_are_for_screening(hills, tmp_path, capsys):
    path = tmp_path / "flood.tif"
    assert main(["inundate", str(hills.path), "--return-period", "50", "-o", str(path)]) == 0
    assert "Screening only" in capsys.readouterr().out
    with rasterio.open(path) as file:
        assert "no levees" in file.tags()["CAUTION"]
        assert (file.read(2, masked=True).compressed().astype(int) & 1).any()
    assert (
        geopandas.read_file(tmp_path / "flood.gpkg", layer="outline")["flags"]
        .str.contains("truncated")
        .any()
    )


def test_smooth_flow_is_reported(hills, tmp_path):
    with pytest.warns(ungauged.UngaugedWarning, match="not turbulent"):
        flood = hills.inundate(tmp_path / "flood.tif", 2, manning_n=0.005)
    assert not flood.stretches.turbulent.any()


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("flood.png", {}, "must end in .tif"),
        ("flood.tif", {"manning_n": 20}, "about 0.02"),
        ("flood.tif", {"bound": "uper"}, "Did you mean 'upper'"),
        ("flood.tif", {"calibrate": "nowhere.shp"}, "does not exist"),
        ("mine.tif", {}, "something other than an earlier result"),
    ],
)
def test_bad_input_is_named_and_writes_nothing(hills, tmp_path, name, options, cause):
    (tmp_path / "mine.gpkg").write_text("mine")
    with pytest.raises(InputError, match=cause):
        hills.inundate(tmp_path / name, 100, **options)
    assert [path.name for path in tmp_path.iterdir()] == ["mine.gpkg"]
