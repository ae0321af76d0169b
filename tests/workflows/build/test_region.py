import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from landscapes import walled_valley, write_raster

import ungauged
from ungauged import InputError, UngaugedWarning

OUTLET = {"points": (500_050, 5_794_050), "crs": "EPSG:32630", "snap_radius_m": 0}


@pytest.fixture
def dem(tmp_path):
    return write_raster(tmp_path / "dem.tif", walled_valley())


def test_layers_are_averaged_over_the_catchment_by_area(tmp_path, dem):
    rain = np.random.default_rng(0).uniform(500, 2500, (30, 30))
    write_raster(tmp_path / "rain.tif", rain, ("EPSG:32630", 497_950, 5_800_050, 250, 250))
    (tmp_path / "region.yaml").write_text(
        "dem: dem.tif\nlayers:\n  annual_rain: rain.tif\n  rmed: 40\n  extra: {ROCK: dem.tif}\n"
    )
    region = ungauged.build(tmp_path / "region.yaml", tmp_path / "region", tile_size=20)
    site = region.describe(**OUTLET, catchments=True).iloc[0]
    y, x = np.mgrid[5_800_025:5_792_550:-50, 497_975:505_450:50]
    inside = shapely.contains_xy(site.geometry, x, y)
    assert pytest.approx(np.kron(rain, np.ones((5, 5)))[inside].mean(), rel=1e-6) == site.SAAR
    assert pytest.approx((40, site.ALTBAR), rel=1e-6) == (site.RMED, site.ROCK)


def test_a_failed_build_leaves_the_earlier_region_whole(tmp_path, dem):
    area = ungauged.build(dem, tmp_path / "region").describe(**OUTLET).AREA[0]
    with pytest.raises(InputError, match=r"no rivers.*min_area_km2"):
        ungauged.build({"dem": dem, "min_area_km2": 999}, tmp_path / "region")
    assert ungauged.open_region(tmp_path / "region").describe(**OUTLET).AREA[0] == area


def test_a_folder_of_other_files_is_not_built_into(tmp_path, dem):
    with pytest.raises(InputError, match="something other than a region"):
        ungauged.build(dem, tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["dem.tif"]


def test_untagged_no_data_is_reported_and_wrong_units_are_refused(tmp_path):
    heights = walled_valley()
    heights[:2] = -9999
    with pytest.warns(UngaugedWarning, match="no data: 82"):
        ungauged.build(write_raster(tmp_path / "a.tif", heights), tmp_path / "a")
    with pytest.raises(InputError, match="`units` or `scale`"):
        ungauged.build(write_raster(tmp_path / "b.tif", walled_valley() * 60), tmp_path / "b")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("dem: dem.tif\nlayers: {anual_rain: 900}", "Did you mean 'annual_rain'"),
        ("dem: {path: dem.tif, unit: ft}", "Did you mean 'units'"),
        ("layers: {}", "dem: is missing"),
        ("dem: nowhere.tif", "nowhere.tif does not exist"),
        ("dem: [", "not valid YAML"),
        ("dem: dem.tif\nmin_area_km2: -1", "min_area_km2"),
        ("dem: dem.tif\nlayers: {extra: {area: 3}}", "already names"),
        ("dem: dem.tif\nlayers: {extra: {aux: 3}}", "a file on Windows"),
    ],
)
def test_a_faulty_recipe_names_its_fault(tmp_path, dem, text, cause):
    (tmp_path / "region.yaml").write_text(text)
    with pytest.raises(InputError, match=cause):
        ungauged.build(tmp_path / "region.yaml", tmp_path / "region")
    assert not (tmp_path / "region").exists()


def test_rivers_are_regulated_while_reservoirs_hold_a_twentieth_of_their_rain(tmp_path, dem):
    lon, lat = pyproj.Proj("EPSG:32630")(500_050, 5_798_450, inverse=True)
    (tmp_path / "dams.csv").write_text(f"name,lon,lat,capacity_mcm\nHigh,{lon},{lat},0.5\n")
    layers = {"annual_rain": 1000, "dams": tmp_path / "dams.csv"}
    region = ungauged.build({"dem": dem, "layers": layers}, tmp_path / "region")
    y = 5_799_950 - 100.0 * np.arange(8, 60)
    sites = region.describe(pd.DataFrame({"x": 500_050, "y": y}), crs="EPSG:32630", snap_radius_m=0)
    expected = (y <= 5_798_450) & (sites.AREA < 10)
    assert 0 < expected.sum() < 40
    assert (sites["flags"].str.contains("regulated") == expected).all()
