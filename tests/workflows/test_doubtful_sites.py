"""Sites at the edge of what a model or a layer can say."""

from html import unescape

import geopandas
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from landscapes import write_raster
from made_regions import BRANCH_ROW, MAIN_COLUMN, UTM, centre, lon_lat, make_region, valley_heights
from made_stations import made_up

import ungauged
from ungauged.flags import MEANINGS

pytestmark = pytest.mark.filterwarnings("ignore::ungauged.UngaugedWarning")
DOUBTS = ["out_of_range", "outside_region", "regulated"]
BELOW_THE_DAM = 20, MAIN_COLUMN


@pytest.fixture(scope="module")
def dammed(tmp_path_factory):
    """A small valley with a large dam, all inside one cell of a rain grid."""
    folder = tmp_path_factory.mktemp("dammed")
    lon, lat = lon_lat(10, MAIN_COLUMN)
    (folder / "dams.csv").write_text(f"name,lon,lat,capacity_mcm\nHigh,{lon},{lat},50\n")
    rain = 800 + 100.0 * np.arange(9).reshape(3, 3)
    write_raster(folder / "rain.tif", rain, ("EPSG:4326", lon - 1.5, lat + 1.5, 1, 1))
    layers = {"annual_rain": folder / "rain.tif", "rmed": 60, "dams": folder / "dams.csv"}
    return make_region(folder, valley_heights(), layers=layers)


def test_a_catchment_smaller_than_a_rain_cell_has_that_cells_rain(dammed):
    site = dammed.describe(lon_lat(2, MAIN_COLUMN), snap_radius_m=0).iloc[0]
    assert site["SAAR"] == pytest.approx(1200, rel=0.01)
    assert "low_coverage" not in site["flags"]


def test_a_model_used_out_of_range_abroad_and_below_a_dam_is_flagged_everywhere(dammed, tmp_path):
    for suffix in ("csv", "json", "geojson", "gpkg", "html"):
        output = tmp_path / f"site.{suffix}"
        dammed.predict(centre(*BELOW_THE_DAM), "philippines:A", crs=UTM, output=output)
    dammed.map(tmp_path / "map", "philippines:A", return_periods=[100])
    reaches = geopandas.read_file(tmp_path / "map" / "rivers.gpkg", layer="reaches")
    texts = [
        pd.read_csv(tmp_path / "site.csv")["flags"].item(),
        (tmp_path / "site.json").read_text("utf-8"),
        geopandas.read_file(tmp_path / "site.geojson")["flags"].item(),
        *(geopandas.read_file(tmp_path / "site.gpkg", layer=n)["flags"].item() for n in (0, 1)),
        reaches["flags"][reaches.distance(shapely.Point(centre(*BELOW_THE_DAM))).idxmin()],
    ]
    page = unescape((tmp_path / "site.html").read_text("utf-8"))
    with rasterio.open(tmp_path / "map" / "flags.tif") as file:
        bits, tags = file.read(1)[BELOW_THE_DAM], file.tags()
    for word in DOUBTS:
        assert [text for text in texts if word not in text] == []
        assert MEANINGS[word] in page
        assert bits & int(tags[f"FLAG_{word}"])


def test_level_ground_takes_the_floor_that_the_card_states_and_is_flagged():
    stations, quantiles = made_up(scatter=0)
    stations["SLOPE"] = np.linspace(2, 30, len(stations))
    quantiles[["Q2", "Q100"]] = quantiles[["Q2", "Q100"]].mul(stations["SLOPE"] ** 0.5, axis=0)
    names = ["AREA", "SAAR", "SLOPE"]
    model = ungauged.train(
        stations, quantiles, method="power-law", descriptors=names, validation="none"
    )
    level = ungauged.predict(pd.DataFrame({"AREA": [100], "SAAR": 1000, "SLOPE": 0}), model)
    assert "smaller values than 0.2 are raised" in model.card()
    assert level["Q2"].item() == pytest.approx(100**0.8 * 0.2**0.5, rel=1e-4)
    assert "out_of_range:SLOPE" in level["flags"].item()


def flat_floor(tmp_path):
    """A river down column 5, and a ditch of its own on the same floor down column 21."""
    row, column = np.mgrid[:160, :60]
    heights = 50 - 0.01 * row + 0.3 * abs(column - 5)
    ditch = 50 - 0.01 * row + 0.9 * abs(column - 21)
    heights = np.where(row > 130, np.minimum(heights, ditch), heights)
    return make_region(tmp_path, heights)


def test_a_much_larger_river_on_the_same_floor_is_named(tmp_path):
    region = flat_floor(tmp_path)
    ditch = region.describe(centre(140, 21), crs=UTM).iloc[0]
    assert "uncertain_catchment" in ditch["flags"]
    assert "much larger river" in ditch.note
    settled = region.describe(centre(140, 21), crs=UTM, area_km2=ditch.AREA).iloc[0]
    assert "uncertain_catchment" not in settled["flags"]


def test_a_given_area_is_sought_beyond_the_default_radius_but_not_beyond_a_given_one(tmp_path):
    region = flat_floor(tmp_path)
    river_km2 = region.describe(centre(140, 5), crs=UTM, snap_radius_m=0).AREA[0]
    far = region.describe(centre(140, 21), crs=UTM, area_km2=river_km2).iloc[0]
    assert pytest.approx(river_km2, 0.02) == far.AREA
    assert far.snap_m > 1500 and "uncertain_catchment" in far["flags"]
    near = region.describe(centre(140, 21), crs=UTM, area_km2=river_km2, snap_radius_m=1000)
    assert "area_mismatch" in near["flags"][0]


def test_a_tributary_just_downstream_is_named(valley):
    site = valley.describe(centre(BRANCH_ROW - 1, MAIN_COLUMN), crs=UTM, snap_radius_m=50).iloc[0]
    below = valley.describe(centre(BRANCH_ROW + 1, MAIN_COLUMN), crs=UTM, snap_radius_m=0).AREA[0]
    assert "uncertain_catchment" in site["flags"] and f"{below:.5g} km²" in site.note


def test_a_point_at_sea_is_told_so(tmp_path):
    heights = valley_heights() - 74
    heights[50:] = 0
    region = make_region(tmp_path, heights)
    with pytest.raises(ungauged.InputError, match="at sea"):
        region.describe(centre(68, MAIN_COLUMN), crs=UTM)
    offshore = region.describe(centre(53, MAIN_COLUMN), crs=UTM).iloc[0]
    assert "at sea" in offshore.note and "uncertain_catchment" in offshore["flags"]


def test_checks_that_lacked_their_layer_are_named(valley, dammed):
    where = lon_lat(*BELOW_THE_DAM)
    assert "regulated" in valley.describe(where).unchecked[0]
    assert "regulated" not in dammed.describe(where).unchecked[0]
    assert "attenuated" in dammed.describe(where).unchecked[0]


def test_a_table_is_flagged_by_its_own_dams_and_lakes():
    sites = {"id": ["a", "b"], "AREA": 100, "SAAR": 1000, "DAMCAP": [50, 0], "FARL": [1, 0.7]}
    floods = ungauged.predict(pd.DataFrame(sites))
    assert ["regulated" in flags for flags in floods["flags"]] == [True, False]
    assert ["attenuated" in flags for flags in floods["flags"]] == [False, True]
