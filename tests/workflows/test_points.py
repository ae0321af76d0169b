import subprocess
import sys

import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import shapely
from made_regions import (
    BRANCH_ROW,
    MAIN_COLUMN,
    UTM,
    centre,
    lon_lat,
    make_region,
    valley_heights,
)

import ungauged
from ungauged import InputError, UngaugedWarning

EARTH = pyproj.Geod(ellps="WGS84")


def site(region, point, **options):
    return region.describe(point, **options).iloc[0]


def test_a_point_beside_the_river_moves_onto_it(valley):
    answer = site(valley, lon_lat(10, MAIN_COLUMN - 2))
    assert (answer.lon, answer.lat) == pytest.approx(lon_lat(10, MAIN_COLUMN), abs=1e-8)
    assert answer.snap_m == pytest.approx(200 / 0.9996, abs=0.01)  # UTM's scale at its meridian
    assert answer["AREA"] == pytest.approx(11 * 41 * 0.01, rel=2e-3)
    assert answer.status == "ok"
    assert "ambiguous_snap" not in answer["flags"]


def test_the_columns_begin_as_documented(valley):
    columns = list(valley.describe(lon_lat(10, MAIN_COLUMN)))
    assert columns[:6] == ["id", "lon", "lat", "snap_m", "status", "flags"]
    assert columns[-len(valley.descriptors) :] == list(valley.descriptors)


def test_a_point_with_no_river_in_reach_is_refused(valley):
    with pytest.raises(InputError, match="no river within 150 m"):
        valley.describe(lon_lat(10, MAIN_COLUMN - 2), snap_radius_m=150)


def test_radius_zero_takes_the_very_cell_or_nothing(valley):
    x, y = centre(BRANCH_ROW, MAIN_COLUMN + 2)
    answer = site(valley, (x - 45, y + 45), crs=UTM, snap_radius_m=0)
    assert (answer.lon, answer.lat) == pytest.approx(lon_lat(BRANCH_ROW, MAIN_COLUMN + 2), abs=1e-8)
    with pytest.raises(InputError, match="not on a river"):
        valley.describe(lon_lat(10, MAIN_COLUMN - 1), snap_radius_m=0)


def test_a_point_near_a_confluence_is_flagged_unless_an_area_is_given(valley):
    point = lon_lat(BRANCH_ROW, MAIN_COLUMN + 2)
    branch_km2 = site(valley, point, snap_radius_m=0)["AREA"]
    doubtful = site(valley, point)
    assert "ambiguous_snap" in doubtful["flags"]
    *_, lon, lat = doubtful.note.removesuffix(". Give an area to choose.").split()
    other = site(valley, (float(lon), float(lat)), snap_radius_m=0)
    assert f"of {other['AREA']:.5g} km²" in doubtful.note
    assert max(other["AREA"], doubtful["AREA"]) > 3 * min(other["AREA"], doubtful["AREA"])

    with_area = site(valley, point, area_km2=branch_km2)
    assert with_area["AREA"] == branch_km2
    assert "ambiguous_snap" not in with_area["flags"]


def test_an_area_that_no_river_matches_is_flagged_and_shown(valley):
    answer = site(valley, lon_lat(10, MAIN_COLUMN), area_km2=50)
    assert "area_mismatch" in answer["flags"]
    assert answer.area_km2 == 50
    assert answer["AREA"] < 10


def test_rows_that_fail_get_a_reason_and_the_rest_go_on(valley):
    lon, lat = lon_lat(10, MAIN_COLUMN)
    points = pd.DataFrame(
        [
            ("far", 20, 10, None),
            ("007", lon, lat, None),
            ("tiny", lon, lat, 0.1),
            ("dry", *lon_lat(5, 1), None),
            ("blank", None, None, None),
        ],
        columns=["id", "lon", "lat", "area_km2"],
    )
    with pytest.warns(UngaugedWarning, match="4 of 5 sites have no answer"):
        table = valley.describe(points)
    assert list(table.id) == list(points.id)
    reasons = ["outside the region", "ok", "below the 0.4 km²", "no river", "missing"]
    assert all(part in status for part, status in zip(reasons, table.status, strict=True))
    assert list(table["AREA"].notna()) == [False, True, False, False, False]


def test_a_point_outside_names_the_extent_and_the_likely_slip(valley):
    lon, lat = lon_lat(10, MAIN_COLUMN)
    with pytest.raises(InputError, match=r"WGS 84.*longitude -3\.029 to -2\.969.*swapped"):
        valley.describe((lat, lon))
    with pytest.raises(InputError, match="not degrees"):
        valley.describe(centre(10, MAIN_COLUMN))


@pytest.mark.parametrize(
    ("point", "options", "message"),
    [
        ((1, 2, 3), {}, "not a point"),
        ((np.nan, 2), {}, "not a point"),
        ((-3, 52.3), {"area_km2": -1}, "above 0"),
        ((-3, 52.3), {"snap_radius_m": -1}, "0 or more"),
        ((-3, 52.3), {"crs": "EPSG:0"}, "not a known"),
    ],
)
def test_bad_arguments_are_refused(valley, point, options, message):
    with pytest.raises(InputError, match=message):
        valley.describe(point, **options)


def test_a_far_northern_grid_across_180_degrees_is_measured_on_the_ground(tmp_path):
    cells = rasterio.Affine(0.002, 0, 179.961, 0, -0.002, 70)
    region = make_region(tmp_path, valley_heights(), cells, "EPSG:4326")
    # Nine columns are 690 m here, and so within the radius, though nine rows would be 2 km.
    point, river = (179.984, 69.979), (-179.998, 69.979)
    answer = site(region, point, snap_radius_m=700, output=tmp_path / "a.geojson")
    assert (answer.lon, answer.lat) == pytest.approx(river, abs=1e-9)
    assert answer.snap_m == pytest.approx(EARTH.inv(*point, *river)[2])
    assert site(region, river)["AREA"] == site(region, (180.002, 69.979))["AREA"] == answer["AREA"]

    outline = shapely.from_geojson((tmp_path / "a.geojson").read_text()).geoms[0]
    assert (outline.bounds[0], outline.bounds[2]) == (-180, 180)
    assert outline.area == pytest.approx(11 * 41 * 0.002**2)


def test_outlines_are_valid_and_hold_exactly_the_catchments_cells(hills):
    x, y = centre(*np.random.default_rng(0).uniform((10, 10), (140, 290), (60, 2)).T)
    points = pd.DataFrame({"x": x, "y": y})
    table = hills.describe(points, crs=UTM, snap_radius_m=3000, catchments=True)
    assert table.is_valid.all()
    assert set(table.geom_type) == {"MultiPolygon"}
    assert table.count_geometries().max() > 1, "no catchment has cells that touch at a corner"
    assert table.area.to_numpy() / 1e6 / 0.9996**2 == pytest.approx(table["AREA"], rel=1e-3)
    assert shapely.contains_xy(table.to_crs(4326).geometry.array, table.lon, table.lat).all()


def test_an_outline_reaches_far_beyond_the_rivers(tmp_path):
    row, column = np.mgrid[:4, :301]
    region = make_region(tmp_path, 100 - 0.5 * row + 5.0 * abs(column - 150), min_area_km2=2)
    answer = region.describe(centre(2, 150), crs=UTM, snap_radius_m=0, catchments=True)
    assert answer.geometry[0].equals(shapely.box(498_000, 5_799_700, 528_100, 5_800_000))


def test_a_point_query_imports_no_heavy_library(valley):
    script = (
        f"import sys, ungauged; ungauged.open_region({str(valley.path)!r})"
        f".predict({lon_lat(10, MAIN_COLUMN)}); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"numba", "scipy", "sklearn", "geopandas", "matplotlib", "xarray"} & set(loaded)


def test_british_gauges_snap_to_catchments_of_about_the_official_area(shared_data, tmp_path):
    region = ungauged.build(shared_data / "gb" / "dem_midwales_50m.vrt", tmp_path / "region")
    with pytest.warns(UngaugedWarning, match="no answer"):
        table = region.describe(shared_data / "gb" / "stations.csv").set_index("id")
    whole = table[(table.status == "ok") & ~table["flags"].str.contains("truncated")]
    official = pd.read_csv(shared_data / "gb" / "feh_official.csv", dtype={"id": str})
    error = whole["AREA"] / official.set_index("id")["AREA"][whole.index] - 1
    assert len(error) >= 10
    assert (error.abs() < 0.1).mean() >= 0.92
