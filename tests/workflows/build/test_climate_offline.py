"""A DEM alone, with the offline climate."""

import numpy as np
import pytest
from climates import level, outlet
from landscapes import walled_valley, write_raster

import ungauged
from ungauged import errors
from ungauged.cli.main import main
from ungauged.readers.grids.offline_climate import monthly_rain_mm, monthly_temperature_c

pytestmark = pytest.mark.filterwarnings("ignore:TRANGE comes")

LUZON = (121.1, 15.2)
NAMES = ["SAAR", "PSEAS", "TMEAN", "TRANGE", "TCOLD", "PET", "HOLDRIDGE"]


def offline(folder, layers=None, top=LUZON, raised_m=0, crs="EPSG:4326", cell=0.001, tile_size=32):
    """The region of a valley whose river runs south from `top`, and the site at its mouth."""
    place = crs, top[0] - 20.5 * cell, top[1], cell, cell
    dem = write_raster(folder / "dem.tif", walled_valley() + raised_m, place)
    region = ungauged.build(
        dem, folder / "region", climate="offline", layers=layers, tile_size=tile_size
    )
    mouth = top[0], top[1] - 59.5 * cell
    return region, region.describe(mouth, crs=crs, snap_radius_m=0).iloc[0]


@pytest.mark.parametrize(
    ("top", "crs", "cell"),
    [
        (LUZON, "EPSG:4326", 0.001),
        ((0, 43), "EPSG:4326", 0.001),
        ((180, -16.6), "EPSG:4326", 0.001),
        ((300_000, 6_300_000), "EPSG:32719", 100),
    ],
    ids=["Luzon", "across 0°", "across 180°", "Chile in UTM"],
)
def test_a_catchment_gets_the_climate_of_its_place_and_height(tmp_path, top, crs, cell):
    _, site = offline(tmp_path, top=top, crs=crs, cell=cell)
    centroid = site.CENTROID_LON, site.CENTROID_LAT
    months_c = monthly_temperature_c(*centroid, site.ALTBAR)
    assert pytest.approx(monthly_rain_mm(*centroid).sum(), rel=0.02) == site.SAAR
    assert pytest.approx((months_c.mean(), months_c.min()), abs=0.1) == (site.TMEAN, site.TCOLD)
    assert site[NAMES].notna().all()
    assert "low_coverage" not in site["flags"]


def test_ground_a_kilometre_higher_is_colder_by_the_lapse_rate(tmp_path):
    low, high = (offline(tmp_path, raised_m=height)[1] for height in (0, 1000))
    assert pytest.approx(6.5, abs=0.01) == low.TMEAN - high.TMEAN
    assert high.PET < 0.7 * low.PET


def test_the_tile_size_changes_nothing(tmp_path):
    small, large = (offline(tmp_path, tile_size=size)[1][NAMES] for size in (13, 64))
    assert list(small) == pytest.approx(list(large), rel=1e-6)


def test_the_users_yearly_layers_win_and_the_offline_months_follow_them(tmp_path):
    alone = offline(tmp_path)[1]
    region, site = offline(
        tmp_path, {"annual_rain": level(tmp_path / "r.tif", 300), "temperature": 8}
    )
    assert pytest.approx((300, 8)) == (site.SAAR, site.TMEAN)
    assert pytest.approx(alone.TMEAN - alone.TCOLD, abs=0.01) == site.TMEAN - site.TCOLD
    assert pytest.approx(alone.PSEAS, rel=0.05) == site.PSEAS
    assert site.HOLDRIDGE == 13  # Cool temperate steppe.
    assert "coarse" not in site.unchecked
    assert sum("coarse" in note for note in region.notes) == 2


def test_the_users_monthly_layers_leave_nothing_to_supply(tmp_path):
    layers = {"monthly_rain": 100, "monthly_temperature": 12}
    region, site = offline(tmp_path, layers)
    assert list(site[NAMES]) == list(outlet(tmp_path, layers)[NAMES])
    assert not any("offline" in note for note in region.notes)


def test_the_table_the_report_and_the_map_say_that_the_grids_are_coarse(tmp_path, capsys):
    region, site = offline(tmp_path)
    assert "coarse" in site.unchecked
    region.predict((site.lon, site.lat), output=tmp_path / "site.html")
    page = (tmp_path / "site.html").read_text("utf-8")
    assert "coarse offline grids" in page
    assert "ITU-R P.837-7" in page
    assert main(["map", str(region.path), "-o", str(tmp_path / "map")]) == 0
    assert "coarse" in capsys.readouterr().err


def test_the_key_in_a_recipe_adds_the_climate_and_keeps_the_routing(tmp_path):
    write_raster(tmp_path / "dem.tif", walled_valley(), ("EPSG:4326", *LUZON, 0.001, 0.001))
    recipe, told = tmp_path / "region.yaml", []
    for text, has_rain in (("", False), ("climate: offline", True), ("", False)):
        recipe.write_text(f"dem: dem.tif\n{text}")
        region = ungauged.build(recipe, tmp_path / "region", tell=told.append)
        assert ("SAAR" in region.descriptors) == has_rain
    assert told == ["Reusing from an earlier build: the routing."] * 2


def test_without_the_extra_the_build_stops_at_once_with_the_command(tmp_path, monkeypatch):
    monkeypatch.setattr(errors, "find_spec", lambda module: None)
    with pytest.raises(ungauged.UngaugedError, match=r"\[climate\].*pip install.*itur"):
        offline(tmp_path)
    assert not (tmp_path / "region").exists()


def test_another_climate_is_refused(tmp_path):
    with pytest.raises(ungauged.InputError) as refusal:
        ungauged.build("dem.tif", tmp_path / "region", climate="worldclim")
    assert refusal.value.settings == ("climate",)


def test_sri_lankas_south_west_is_wet_and_its_hills_are_cool(shared_data, tmp_path):
    dem = shared_data / "sri_lanka" / "dem_3s.tif"
    region = ungauged.build(dem, tmp_path / "region", climate="offline")
    ratnapura, anuradhapura, nanu_oya = (
        region.describe(place, snap_radius_m=1500).iloc[0]
        for place in ((80.39, 6.68), (80.41, 8.35), (80.74, 6.94))
    )
    assert ratnapura.SAAR > 2500 > 1600 > anuradhapura.SAAR
    assert np.allclose([anuradhapura.TMEAN, nanu_oya.TMEAN], [27.5, 16], atol=1.5)
