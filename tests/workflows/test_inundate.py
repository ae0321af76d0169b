import json

import geopandas
import numpy as np
import pyogrio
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


def valley_heights(place, floor_cells=0):
    """A straight valley."""
    width, tall = cell_m(place)
    row, column = np.mgrid[:ROWS, :COLUMNS]
    across = np.maximum(abs(column - 60) - floor_cells, 0) * width
    heights = 100 + SLOPE * tall * (ROWS - row) + SIDE * across
    # The upper valley funnels into its middle line, so that a level floor has just one river.
    heights += SIDE * width * abs(column - 60) * np.clip(1 - row / 190, 0, 1)
    return heights


def valley(folder, place, floor_cells=0):
    return build(folder, valley_heights(place, floor_cells), place, min_area_km2=1)


def normal_depth(flow, floor_m, n=0.05):
    def excess(depth):
        area = depth * (floor_m + depth / SIDE)
        perimeter = floor_m + 2 * depth * np.hypot(1, 1 / SIDE)
        return area * (area / perimeter) ** (2 / 3) * np.sqrt(SLOPE) / n - flow

    return brentq(excess, 1e-3, 50)


def steady(folder, flow, others=None):
    """A model with the same Q100 everywhere, and a third of it as Q2 unless `others` are given."""
    floods = {2: flow / 3} if others is None else others
    equations = [
        {
            "return_period": t,
            "constant": q,
            "coefficients": {"log(AREA)": 0},
            "standard_error_log10": 0.1,
        }
        for t, q in (floods | {100: flow}).items()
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
def test_the_stage_is_the_normal_depth_of_the_flow_above_bankfull(tmp_path, place, floor_cells):
    region = valley(tmp_path, PLACES[place], floor_cells)
    flood = region.inundate(tmp_path / "flood.tif", 100, steady(tmp_path, 450))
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
    assert normal_depth(stretch.flow_at_300cm - 100, 0) == pytest.approx(3, rel=0.02)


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

    rising = [depth(2), depth(5), depth(100), depth(100, manning_n=0.1)]
    rising.append(depth(100, manning_n=0.1, bound="upper"))
    assert (np.diff(rising, axis=0) >= 0).all()
    assert (np.diff(np.sum(rising, axis=(1, 2))) > 0).all()


def test_the_result_is_the_same_for_any_tile_size_and_all_water_joins_a_river(hills, tmp_path):
    place = ("EPSG:32630", 5e5, 58e5, 30, 30)
    other = build(tmp_path, random_terrain(2, (150, 170)), place, tile_size=37)
    depth_m = depths(hills.inundate(tmp_path / "a.tif", 100).depth_file)
    np.testing.assert_array_equal(
        depths(other.inundate(tmp_path / "b.tif", 100, workers=1).depth_file), depth_m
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
        flood = hills.inundate(tmp_path / "flood.tif", 5, manning_n=0.005)
    assert not flood.stretches.turbulent.any()


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("flood.png", {}, "must end in .tif"),
        ("flood.tif", {"manning_n": 20}, "about 0.02"),
        ("flood.tif", {"bound": "uper"}, "Did you mean 'upper'"),
        ("flood.tif", {"calibrate": "nowhere.shp"}, "does not exist"),
        ("flood.tif", {"flow_m3s": 5, "at": (0, 0)}, "of one flood"),
        ("flood.tif", {"at": (0, 0)}, "would be ignored"),
        ("flood.tif", {"bankfull_m3s": 5}, "would be ignored"),
        ("flood.tif", {"bankfull_period": 1}, "No channel is sized"),
        ("flood.tif", {"bankfull_period": 5, "no_channel": True}, "in two ways"),
        ("mine.tif", {}, "something other than an earlier result"),
    ],
)
def test_bad_input_is_named_and_writes_nothing(hills, tmp_path, name, options, cause):
    (tmp_path / "mine.gpkg").write_text("mine")
    with pytest.raises(InputError, match=cause):
        hills.inundate(tmp_path / name, 100, **options)
    assert [path.name for path in tmp_path.iterdir()] == ["mine.gpkg"]


@pytest.fixture(scope="module")
def vee(tmp_path_factory):
    return valley(tmp_path_factory.mktemp("vee"), PLACES["projected"])


def tags_of(flood):
    """Those of the raster, which each layer of the GeoPackage must have too."""
    with rasterio.open(flood.depth_file) as file:
        tags = file.tags()
    for layer in ("outline", "stretches"):
        recorded = pyogrio.read_info(flood.outline_file, layer)["layer_metadata"]
        for name in ("ALLOWANCE_PERCENT", "FLOW_UNIT", "BANKFULL", "FLOOD", "KNOWN_FLOW"):
            assert recorded.get(name) == tags.get(name)
    return tags


@pytest.mark.parametrize(
    ("options", "flow", "bankfull"),
    [
        ({"no_channel": True}, 300, 0),
        ({"bankfull_period": 10}, 300, 180),
        ({"allowance": 20}, 360, 100),
        ({"bound": "upper"}, 300 * 10**0.16449, 100),
    ],
)
def test_only_its_own_settings_change_the_channel(vee, tmp_path, options, flow, bankfull):
    model = steady(tmp_path, 300, {2: 100, 10: 180})
    flood = vee.inundate(tmp_path / "flood.tif", 100, model, **options)
    assert flood.stretches["flow_m3s"].to_numpy() == pytest.approx(flow, rel=1e-4)
    assert flood.stretches["bankfull_m3s"].to_numpy() == pytest.approx(bankfull)
    expected = normal_depth(flow - bankfull, 0)
    assert depths(flood.depth_file)[250, 60] == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize(
    ("others", "q2"),
    [({10: 150}, 150 * 2 ** (-1.2816 / (2.3263 - 1.2816))), ({}, 300 * np.exp(-0.53 * 2.3263))],
)
def test_a_model_with_no_q2_is_carried_down_to_it(vee, tmp_path, others, q2):
    flood = vee.inundate(tmp_path / "flood.tif", 100, steady(tmp_path, 300, others))
    assert flood.stretches["bankfull_m3s"].to_numpy() == pytest.approx(q2, rel=1e-3)


def test_the_bankfull_flood_gives_an_empty_map_and_says_why(hills, tmp_path):
    hills.inundate(tmp_path / "flood.tif", 100)
    with pytest.warns(ungauged.UngaugedWarning, match="map is empty"):
        flood = hills.inundate(tmp_path / "flood.tif", 2)
    assert flood.flooded_km2 == 0 and not depths(flood.depth_file).any()
    assert geopandas.read_file(flood.outline_file, layer="outline").empty
    assert (flood.stretches["stage_m"] == 0).all() and flood.stretches["turbulent"].all()
    assert hills.inundate(tmp_path / "flood.tif", 2, allowance=20).flooded_km2 > 0


@pytest.mark.parametrize("columns", [np.s_[57:64], np.s_[62:67]], ids=["on", "beside"])
def test_a_quarry_on_or_beside_the_river_adds_no_depth(tmp_path, columns):
    heights = valley_heights(PLACES["projected"])
    heights[250:255, columns] -= 20
    dem = write_raster(tmp_path / "dem.tif", heights, PLACES["projected"])
    region = ungauged.build({"dem": dem, "min_area_km2": 1, "mend_damage": False}, tmp_path / "r")
    depth_m = depths(region.inundate(tmp_path / "f.tif", 100, steady(tmp_path, 450)).depth_file)
    assert depth_m[250:255, columns].min() > 0
    assert depth_m[230:280].max() == pytest.approx(normal_depth(300, 0), rel=0.1)


def test_a_reservoir_is_left_out_and_its_dam_is_not_drowned(tmp_path):
    heights = valley_heights(PLACES["projected"])
    heights[200:260, 50:71] = heights[260, 60]
    heights[200:260, :50] += 10
    heights[200:260, 71:] += 10
    heights[260:] -= 4
    region = build(tmp_path, heights, PLACES["projected"], min_area_km2=0.02)
    model = steady(tmp_path, 45)
    flood = region.inundate(tmp_path / "flood.tif", 100, model)
    depth_m = depths(flood.depth_file)
    assert not depth_m[200:260, 50:71].any()
    assert 0 < depth_m[261:, 60].min() <= depth_m[261:, 60].max() < 2.1 * normal_depth(30, 0)
    lakes = geopandas.read_file(flood.outline_file, layer="lakes")
    assert lakes.area.sum() / 1e6 == pytest.approx(flood.lakes_km2)
    assert flood.lakes_km2 == pytest.approx(60 * 21 * 100 / 1e6, rel=0.01)
    kept = region.inundate(tmp_path / "flood.tif", 100, model, keep_lakes=True)
    assert kept.flooded_km2 == pytest.approx(flood.flooded_km2 + flood.lakes_km2)


def test_an_allowance_and_us_units_are_in_every_output(vee, tmp_path, capsys):
    model = steady(tmp_path, 300)
    metric = vee.inundate(tmp_path / "si.tif", 100, model, allowance=20)
    flood = vee.inundate(tmp_path / "us.tif", 100, model, allowance=20, us_units=True)
    np.testing.assert_array_equal(depths(flood.depth_file), depths(metric.depth_file))
    tags = tags_of(flood)
    assert (tags["ALLOWANCE_PERCENT"], tags["FLOW_UNIT"], tags["BANKFULL"]) == ("20", "ft3/s", "Q2")
    us, si = geopandas.read_file(flood.outline_file, layer="stretches"), metric.stretches
    assert set(us["flow_unit"]) == {"ft3/s"} and not us.columns.str.endswith("m3s").any()
    assert us[["flow_cfs", "bankfull_cfs", "flow_at_100cm"]].to_numpy() == pytest.approx(
        35.3147 * si[["flow_m3s", "bankfull_m3s", "flow_at_100cm"]].to_numpy(), rel=1e-5
    )
    assert us["AREA_MI2"].to_numpy() == pytest.approx(si["AREA"].to_numpy() / 2.59, rel=1e-4)
    words = [vee.path, "--model", model, "--return-period", 100, "-o", tmp_path / "us.tif"]
    assert main(["inundate", *map(str, words), "--allowance", "20", "--us-units"]) == 0
    line = capsys.readouterr().out
    assert "allowance of +20%" in line and f"{metric.flooded_km2 / 2.59:.2f} mi²" in line


GAUGE = {"at": (499_605, 5_797_495), "crs": "EPSG:32630"}
"""Row 250 of the made valley's river."""


def test_a_known_flow_that_is_a_design_flood_gives_its_map(vee, tmp_path):
    model = steady(tmp_path, 300)
    design = vee.inundate(tmp_path / "a.tif", 100, model, allowance=20)
    event = vee.inundate(tmp_path / "b.tif", model=model, flow_m3s=300, allowance=20, **GAUGE)
    assert depths(event.depth_file) == pytest.approx(depths(design.depth_file), abs=1e-4)
    assert tags_of(event)["KNOWN_FLOW"] == "300" and "RETURN_PERIOD_YEARS" not in tags_of(event)
    with pytest.warns(ungauged.UngaugedWarning, match="carry about 100 m³/s"):
        assert vee.inundate(tmp_path / "b.tif", model=model, flow_m3s=90, **GAUGE).flooded_km2 == 0


def test_a_known_flow_floods_only_rivers_of_its_size_above_and_below_it(hills, tmp_path):
    reaches = hills.rivers(return_periods=2).set_index("id")
    site = reaches.loc[(reaches["AREA"] - 4).abs().idxmin()]
    at = site["lon"], site["lat"]
    flood = hills.inundate(tmp_path / "f.tif", flow_m3s=3 * site["Q2"], at=at, snap_radius_m=0)
    mapped = flood.stretches
    assert (mapped["flow_m3s"] / mapped["bankfull_m3s"]).to_numpy() == pytest.approx(3, rel=1e-4)
    assert site["AREA"] / 10 <= mapped["AREA"].min() < site["AREA"] / 2
    every = hills.inundate(tmp_path / "all.tif", 100).stretches
    basins = hills.describe(every[["id", "lon", "lat"]], snap_radius_m=0, catchments=True)
    basin = hills.describe(at, snap_radius_m=0, catchments=True).geometry[0]
    is_nested = basins.intersection(basin).area.to_numpy() > 1
    is_alike = every["AREA"].between(site["AREA"] / 10, site["AREA"] * 10)
    assert mapped["id"].tolist() == every["id"][is_nested & is_alike].tolist()
    assert (is_alike & ~is_nested).any()


@pytest.fixture(scope="module")
def bare(tmp_path_factory):
    """A DEM alone, whose river enters at its edge."""
    folder = tmp_path_factory.mktemp("bare")
    row, column = np.mgrid[:ROWS, :COLUMNS]
    heights = 100 + SLOPE * 10 * (ROWS - row) + SIDE * 10 * abs(column - 60)
    dem = write_raster(folder / "dem.tif", heights, PLACES["projected"])
    return ungauged.build({"dem": dem, "min_area_km2": 0.2}, folder / "region")


def test_a_dem_alone_carries_a_known_flow_by_area(bare, tmp_path):
    with pytest.warns(ungauged.UngaugedWarning, match="has no channel"):
        flood = bare.inundate(tmp_path / "f.tif", flow_m3s=300, **GAUGE)
    area_km2 = flood.stretches["AREA"].to_numpy()
    expected = 300 * (area_km2 / (251 * 121 * 1e-4)) ** 0.75
    assert flood.stretches["flow_m3s"].to_numpy() == pytest.approx(expected, rel=0.02)
    assert tags_of(flood)["BANKFULL"] == "no channel"
    with pytest.raises(InputError, match="needs"):
        bare.inundate(tmp_path / "f.tif", model="czechia", flow_m3s=300, **GAUGE)


def test_a_river_that_enters_the_dem_keeps_its_flow_if_its_area_is_given(bare, tmp_path, capsys):
    words = [bare.path, "--flow", 400, "--bankfull-flow", 100, "--area", 900, "--at", *GAUGE["at"]]
    words += ["--crs", GAUGE["crs"], "-o", tmp_path / "f.tif"]
    assert main(["inundate", *map(str, words)]) == 0
    assert "flood of 400 m³/s" in capsys.readouterr().out
    assert depths(tmp_path / "f.tif")[60:280, 60] == pytest.approx(normal_depth(300, 0), rel=0.02)


@pytest.mark.parametrize(
    ("options", "setting"),
    [
        ({}, "return_period"),
        ({"flow_m3s": 5}, "at"),
        ({"flow_m3s": -5, **GAUGE}, "flow_m3s"),
        ({"flow_m3s": np.nan, **GAUGE}, "flow_m3s"),
        ({"flow_m3s": 5, "bankfull_m3s": 0, **GAUGE}, "bankfull_m3s"),
        ({"flow_m3s": 5, "bound": "upper", **GAUGE}, "bound"),
    ],
)
def test_a_bad_known_flow_names_its_setting(vee, tmp_path, options, setting):
    with pytest.raises(InputError) as refusal:
        vee.inundate(tmp_path / "flood.tif", **options)
    assert setting in refusal.value.settings and not any(tmp_path.iterdir())
