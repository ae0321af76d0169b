"""Hydrographs at a site, and the allowance and US units in every output."""

import numpy as np
import pandas as pd
import pyogrio
import pytest
import rasterio
from made_regions import MAIN_COLUMN, lon_lat, make_region, valley_heights

import ungauged
from ungauged.cli.main import main

pytestmark = pytest.mark.filterwarnings("ignore::ungauged.UngaugedWarning")
SITE = lon_lat(60, MAIN_COLUMN)
CFS = 35.31467


@pytest.fixture(scope="module")
def region(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hydrograph")
    make_region(folder, valley_heights())
    return ungauged.build(folder / "dem.tif", folder / "rainy", layers={"annual_rain": 1500})


def test_the_file_peaks_at_the_estimate_and_holds_the_volume(region, tmp_path):
    flood = region.hydrograph(SITE, 50, output=tmp_path / "h.csv", plot=tmp_path / "h.png")
    table, site = pd.read_csv(tmp_path / "h.csv"), region.predict(SITE).iloc[0]
    peaks = table[["flow_m3s", "flow_lo_m3s", "flow_hi_m3s"]].max().tolist()
    assert peaks == pytest.approx([site.Q50, site.Q50_LO, site.Q50_HI], rel=1e-6)
    assert np.trapezoid(table.flow_m3s, table.time_h * 3600) == pytest.approx(flood.volume_m3, 1e-6)
    assert table.time_h[table.flow_m3s.idxmax()] == pytest.approx(flood.time_to_peak_h)
    assert (tmp_path / "h.png").read_bytes().startswith(b"\x89PNG")


def test_a_model_of_daily_means_is_raised_to_peaks(region):
    flood = region.hydrograph(SITE, 10, "philippines-area")
    assert flood.peak_m3s > 1.5 * region.predict(SITE, "philippines-area").Q10[0]
    assert "converted" in flood.table["flags"][0]


def test_tr55_follows_example_4_1_and_rises_with_the_cn(region):
    flood = region.hydrograph(SITE, 25, storm=152.4, cn=75, cn_after=85, tc_h=1.53)
    now, after = flood.tr55.peak_m3s
    assert now * CFS / (flood.site.AREA[0] / 2.59) == pytest.approx(345 / 0.39, rel=0.02)
    assert after > 1.25 * now
    assert region.hydrograph(SITE, 25).tr55.empty
    too_slow = region.hydrograph(SITE, 25, storm=100, cn=75, tc_h=12)
    assert too_slow.tr55.empty and "no peak" in too_slow.cautions[-1]


@pytest.mark.parametrize(
    ("options", "setting"),
    [
        ({"storm": 100}, "cn"),
        ({"cn": 70, "cn_after": 80}, "storm"),
        ({"cn": 70, "storm": "P100"}, "storm"),
        ({"cn": 70, "storm": "heavy"}, "storm"),
        ({"cn": 0.7}, "cn"),
        ({"tc_h": 0}, "tc_h"),
        ({"allowance": -100}, "allowance"),
    ],
)
def test_a_refusal_names_its_setting(region, options, setting):
    with pytest.raises(ungauged.InputError) as refusal:
        region.hydrograph(SITE, 100, **options)
    assert refusal.value.settings == (setting,)


def test_the_command_names_its_units_and_allowance(region, tmp_path, capsys):
    words = ["hydrograph", str(region.path), "--at", *map(str, SITE), "--return-period", "100"]
    words += ["--allowance", "20", "--us-units", "--storm", "150", "--cn", "70"]
    assert main([*words, "-o", str(tmp_path / "h.csv")]) == 0
    shown, table = capsys.readouterr().out, pd.read_csv(tmp_path / "h.csv")
    assert "+20%" in shown and "ft³/s" in shown and "acre-feet" in shown and "m³" not in shown
    assert table.flow_cfs.max() == pytest.approx(1.2 * CFS * region.predict(SITE).Q100[0], 1e-5)
    assert set(table.allowance_percent) == {20}


def test_points_and_reports_carry_the_allowance_and_units(region, tmp_path):
    plain = region.predict(SITE).iloc[0]
    site = region.predict(SITE, allowance=25, us_units=True, output=tmp_path / "r.html").iloc[0]
    for name in ("Q2", "Q100_LO", "Q100_HI"):
        assert site[name] == pytest.approx(1.25 * CFS * plain[name], rel=1e-5)
    assert (site.allowance_percent, site.flow_unit) == (25, "ft3/s")
    assert pytest.approx(plain.AREA / 2.589988) == site.AREA_MI2
    page = (tmp_path / "r.html").read_text()
    assert "allowance of +25%" in page and "No allowance" not in page
    assert "ft³/s</b>" in page and "m³/s</b>" not in page


def test_maps_carry_the_allowance_and_units(region, tmp_path):
    options = {"return_periods": 100, "allowance": 25, "us_units": True}
    region.map(tmp_path / "map", **options)
    with rasterio.open(tmp_path / "map" / "Q100.tif") as raster:
        pixel = raster.read(1)[60, MAIN_COLUMN]
        assert (raster.tags()["ALLOWANCE_PERCENT"], raster.units[0]) == ("25", "ft3/s")
    assert pixel == pytest.approx(region.predict(SITE, snap_radius_m=0, **options).Q100[0], 1e-3)
    tags = pyogrio.read_info(tmp_path / "map" / "rivers.gpkg", layer="reaches")["layer_metadata"]
    assert (tags["ALLOWANCE_PERCENT"], tags["FLOW_UNIT"]) == ("25", "ft3/s")
    assert "m³/s" not in (tmp_path / "map" / "Q100.qml").read_text()


def test_floods_in_us_units_are_never_read_back_as_metric(region, tmp_path):
    region.predict(SITE, us_units=True, output=tmp_path / "us.csv")
    quantiles = ungauged.read_flows(tmp_path / "us.csv").quantiles
    assert quantiles[100].iloc[0] == pytest.approx(region.predict(SITE).Q100[0], rel=1e-5)
