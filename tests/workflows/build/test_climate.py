"""Climate layers of one grid or twelve, their units, and their gaps."""

import calendar
import statistics

import numpy as np
import pytest
from climates import MONTH_DAYS, QUARTER_DEGREES, level, outlet
from landscapes import write_raster

from ungauged import InputError, UngaugedWarning
from ungauged.progress import listening

RAIN = [10, 20, 40, 80, 160, 320, 300, 200, 100, 50, 25, 15]
WARMTH = [-4, -2, 3, 8, 13, 17, 20, 19, 14, 9, 3, -1]
SPLIT_AT_THE_RIVER = (121.0, 15.2)

pytestmark = pytest.mark.filterwarnings("ignore:TRANGE comes")


def halves(path, west, east, dtype="float32", **options):
    """A grid that changes at 121° E."""
    values = np.tile(np.repeat([west, east], 4), (8, 1)).astype(dtype)
    return write_raster(path, values, QUARTER_DEGREES, **options)


def test_twelve_bands_give_the_descriptors_of_rain_and_temperature(tmp_path):
    layers = {
        "monthly_rain": level(tmp_path / "rain.tif", RAIN),
        "monthly_temperature": level(tmp_path / "warmth.tif", WARMTH),
    }
    with pytest.warns(UngaugedWarning, match="TRANGE.*10 °C"):
        site = outlet(tmp_path, layers)
    expected = {"SAAR": 1320, "RFSD": 0, "PSEAS": 100 * statistics.stdev(RAIN) / 111}
    expected |= {"TMEAN": 8.25, "TCOLD": -4, "TRANGE": 34, "HOLDRIDGE": 15}
    assert dict(site[list(expected)]) == pytest.approx(expected, rel=1e-6)
    assert 500 < site.PET < 560


@pytest.mark.parametrize("names", [range(1, 13), calendar.month_abbr[1:]])
def test_twelve_files_are_put_in_the_order_of_their_months(tmp_path, names):
    for name, warmth in zip(names, WARMTH, strict=True):
        level(tmp_path / f"wc2.1_10m_tavg_{name}.tif", warmth)
    files = outlet(tmp_path, {"monthly_temperature": str(tmp_path / "wc*.tif")})
    bands = outlet(tmp_path, {"monthly_temperature": level(tmp_path / "all.tif", WARMTH)})
    assert files.PET == bands.PET
    (tmp_path / f"wc2.1_10m_tavg_{names[3]}.tif").unlink()
    with pytest.raises(InputError, match="11 grid"):
        outlet(tmp_path, {"monthly_temperature": str(tmp_path / "wc*.tif")})


def test_a_direct_layer_wins_over_a_derived_one(tmp_path):
    direct = {"annual_rain": 900, "rain_seasonality": 15, "temperature": 11, "pet": 480}
    direct |= {"temperature_range": 21, "climate_zone": 14, "soil_conductivity": 2, "population": 7}
    monthly = {"monthly_rain": level(tmp_path / "rain.tif", RAIN), "monthly_temperature": 25}
    site = outlet(tmp_path, direct | monthly | {"max_rain": {10: 60, 100: 95}})
    names = ["SAAR", "PSEAS", "TMEAN", "PET", "TRANGE", "HOLDRIDGE", "KSAT", "POPDENS"]
    assert list(site[[*names, "P10", "P100", "TCOLD"]]) == [*direct.values(), 60, 95, 25]


def test_rain_in_two_halves_spreads_by_half_their_difference(tmp_path):
    rain = halves(tmp_path / "rain.tif", 1000, 1600)
    site = outlet(tmp_path, {"annual_rain": rain}, SPLIT_AT_THE_RIVER)
    assert pytest.approx((1300, 300), rel=1e-5) == (site.SAAR, site.RFSD)


@pytest.mark.parametrize(("lon", "zone"), [(120.995, 14), (121.005, 16)])
def test_the_life_zone_is_that_of_most_area_and_never_a_mean(tmp_path, lon, zone):
    zone_map = {"climate_zone": halves(tmp_path / "zones.tif", 14, 16, "uint8")}
    assert zone == outlet(tmp_path, zone_map, (lon, 15.2)).HOLDRIDGE
    coarse = ("EPSG:4326", 100, 30, 5, 5)
    derived = {
        "annual_rain": halves(tmp_path / "rain.tif", 700, 2800),
        "temperature": level(tmp_path / "mean.tif", 8.5, coarse),
        "temperature_range": 22,
    }
    assert zone == outlet(tmp_path, derived, (lon, 15.2)).HOLDRIDGE


def test_stored_scales_and_stated_units_are_applied(tmp_path):
    import rasterio

    chelsa = level(tmp_path / "bio1.tif", 2832, dtype="uint16", scales=[0.1])
    with rasterio.open(chelsa, "r+") as file:
        file.offsets = [-273.15]
    layers = {
        "temperature": chelsa,
        "temperature_range": {"value": 20, "units": "K"},
        "annual_rain": level(tmp_path / "flux.tif", 3e-5, units=["kg m-2 s-1"]),
        "rmed": {"value": 2, "units": "in"},
        "pet": {"path": level(tmp_path / "pet.tif", np.arange(12) / 4), "units": "mm/day"},
        "soil_conductivity": {"value": 240, "units": "mm/day"},
    }
    site = outlet(tmp_path, layers)
    expected = {"TMEAN": 10.05, "TRANGE": 20, "SAAR": 946.728, "RMED": 50.8, "KSAT": 1}
    expected["PET"] = MONTH_DAYS @ np.arange(12) / 4
    assert dict(site[list(expected)]) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("months", [70, [70] * 12], ids=["the mean month", "twelve months"])
def test_the_evaporation_of_chelsa_is_a_months_and_pet_is_a_years(tmp_path, months):
    pet = {"path": level(tmp_path / "pet.tif", months), "dataset": "chelsa"}
    assert pytest.approx(840) == outlet(tmp_path, {"pet": pet}).PET


@pytest.mark.parametrize("as_grid", [True, False])
@pytest.mark.parametrize(
    ("key", "value", "mend"),
    [
        ("temperature", 95, "needs `scale: 0.1`"),
        ("temperature", 283, "needs `units: K`"),
        ("temperature_range", 220, "needs `scale: 0.1`"),
        ("annual_rain", 1.2, "`units: m`"),
        ("annual_rain", 3e-5, "needs `units: kg m-2 s-1`"),
        ("annual_rain", 24000, "needs `scale: 0.1`"),
        ("rain_seasonality", 0.4, "needs `units: fraction`"),
        ("climate_zone", 39, "1 to 38"),
        ("climate_zone", 14.5, "whole numbers"),
    ],
)
def test_an_impossible_layer_is_refused_before_routing(tmp_path, key, value, mend, as_grid):
    stages = []
    with listening(lambda stage, *_: stages.append(stage)), pytest.raises(InputError, match=mend):
        outlet(tmp_path, {key: level(tmp_path / "layer.tif", value) if as_grid else value})
    assert not stages


def test_tenths_of_a_degree_are_caught_where_the_region_alone_would_pass(tmp_path):
    tenths = np.tile(np.linspace(-200, 300, 180)[:, None], 360)
    tenths[65:85] = 25
    world = write_raster(tmp_path / "bio1.tif", tenths, ("EPSG:4326", -180, 90, 1, 1))
    with pytest.raises(InputError, match=r"scale: 0\.1"):
        outlet(tmp_path, {"temperature": world})


def test_a_true_desert_passes_once_its_unit_is_stated(tmp_path):
    assert outlet(tmp_path, {"annual_rain": {"value": 4, "units": "mm"}}).SAAR == 4


@pytest.mark.parametrize("mark", [-9999, -99.9, 32767])
def test_untagged_marks_are_masked_with_a_warning(tmp_path, mark):
    path = halves(tmp_path / "layer.tif", 12, mark)
    with pytest.warns(UngaugedWarning, match=f"such as {mark} "):
        site = outlet(tmp_path, {"temperature": path, "extra": {"ROCK": path}}, SPLIT_AT_THE_RIVER)
    assert (site.TMEAN, site.ROCK) == (12, 12)


@pytest.mark.filterwarnings("error::ungauged.UngaugedWarning")
@pytest.mark.parametrize(("mark", "tag"), [(np.nan, None), (-3.4e38, None), (32767, 32767)])
def test_a_coast_missing_from_a_coarse_grid_takes_the_nearest_cell(tmp_path, mark, tag):
    site = outlet(tmp_path, {"annual_rain": halves(tmp_path / "a.tif", 800, mark, nodata=tag)})
    assert site.SAAR == 800
    assert "low_coverage" not in site["flags"]


def test_a_long_gap_is_flagged_and_a_layer_that_lies_elsewhere_is_refused(tmp_path):
    west = write_raster(
        tmp_path / "west.tif", np.full((200, 100), 800.0), ("EPSG:4326", 121, 15.3, 0.001, 0.001)
    )
    site = outlet(tmp_path, {"annual_rain": west})
    assert site.SAAR == 800
    assert "low_coverage:SAAR" in site["flags"]
    with pytest.raises(InputError, match="no data on or near the DEM"):
        outlet(tmp_path, {"annual_rain": west}, (20, 15))


def test_integer_layers_are_summed_without_overflow(tmp_path):
    site = outlet(tmp_path, {"extra": {"BIG": level(tmp_path / "a.tif", 32001, dtype="int16")}})
    assert site.BIG == 32001
