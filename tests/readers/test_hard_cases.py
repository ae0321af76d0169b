"""The inputs in ../shared/cases, against the answers that its README gives."""

import pytest

import ungauged

pytestmark = pytest.mark.filterwarnings("ignore::ungauged.UngaugedWarning")

THE_RECORD = (30, 1571)


@pytest.fixture
def cases(shared_data):
    return shared_data.parent / "cases"


@pytest.mark.parametrize(
    ("name", "settings", "years_and_largest"),
    [
        ("lakh-cusecs", {"units": "1e5 cusecs"}, (30, 31_420)),
        ("thousand-cusecs", {"units": "1000 cusecs"}, (30, 31_420)),
        ("months-as-columns", {"units": "m3/s"}, THE_RECORD),
        ("unknown-id-column", {"units": "m3/s", "id_column": "CodigoEstacion"}, (15, 834)),
        ("camels-gb", {"units": "m3/s", "flow_column": "discharge_vol"}, (2, 88.4)),
        ("unknown-date-column", {"units": "l/s", "flow_column": "resultat_obs_elab"}, (1, 43)),
        ("serial-column", {}, THE_RECORD),
        ("hydrometric-year", {}, THE_RECORD),
        ("mean-beside-peak", {}, THE_RECORD),
        ("starred", {}, THE_RECORD),
        ("unit-column", {}, THE_RECORD),
        ("usgs-resaved", {}, THE_RECORD),
        ("missing-code", {}, (12, 834)),
        ("greater-than", {}, (30, 834)),
        ("daily-with-year", {}, (1, 43)),
        ("31-day-months", {}, (1, 53)),
        ("preamble-no-header", {}, (1, 43.5)),
        ("nrfa-daily", {}, (1, 43.5)),
        ("usgs-water-data-peaks", {}, (40, 401.25)),
        ("usgs-water-data-daily", {}, (1, 136.43)),
    ],
)
def test_flows_are_read_rightly_or_refused_until_settled(cases, name, settings, years_and_largest):
    (path,) = (cases / "flows").glob(f"{name}.*")
    if settings:
        with pytest.raises(ungauged.InputError):
            ungauged.read_flows(path)
    flows = ungauged.read_flows(path, **settings)
    first = flows.stations.iloc[0]
    years = (flows.maxima["id"] == first["id"]).sum()
    assert (years, first["largest_m3s"]) == pytest.approx(years_and_largest, rel=1e-3)


def test_points_are_read_in_every_notation(cases, tmp_path):
    region = ungauged.build(cases / "dems" / "valley.tif", tmp_path / "valley")
    for name in ("dms.csv", "letters.csv", "site.gpx", "folders.kml"):
        areas = region.describe(cases / "points" / name)["AREA"].tolist()
        assert areas == pytest.approx([14.4, 11.07][: 1 + name.endswith("kml")], abs=0.01)


def test_minus_99_is_a_longitude(cases):
    floods = ungauged.predict(cases / "points" / "longitude-99.csv")
    assert floods["Q100"][0] == pytest.approx(floods["Q100"][1], rel=0.01)


@pytest.mark.parametrize("damage", ["", "-seam-of-zeros", "-seam-of-nodata", "-lake-at-zero"])
def test_a_damaged_valley_is_described_as_the_sound_one(cases, tmp_path, damage):
    region = ungauged.build(cases / f"dems/valley{damage}.tif", tmp_path / "region")
    site = region.describe((502265, 4994585), crs="EPSG:32633").iloc[0]
    assert pytest.approx((14.4, 173.85, 99), rel=1e-3) == (site.AREA, site.RELIEF, site.DPSBAR)
    assert site["flags"] == ""


@pytest.mark.parametrize(
    ("dem", "rivers", "area_km2"),
    [("lidar-road", None, 1.27), ("lidar", "lidar", 1.27), ("canal", "canal", 1.19)],
)
def test_barriers_and_burnt_lines(cases, tmp_path, dem, rivers, area_km2):
    recipe = {"dem": cases / f"dems/{dem}.tif", "min_area_km2": 0.05}
    if rivers:
        recipe["burn"] = cases / f"dems/{rivers}-rivers.geojson"
    region = ungauged.build(recipe, tmp_path / "region")
    site = region.describe((500602.5, 4998097.5), crs="EPSG:32633", snap_radius_m=20)
    assert site.AREA[0] == pytest.approx(area_km2, abs=0.01)
