import geopandas
import numpy as np
import pandas as pd
import pytest
import rasterio
from made_regions import BRANCH_ROW, MAIN_COLUMN, UTM, centre
from made_stations import made_up
from straight_river import CRS, Basin, place

from ungauged import InputError, UngaugedWarning, train
from ungauged.cli.main import main
from ungauged.flags import BITS


def model_with(described):
    """A model of distant gauges and these, whose Q2 are 50, 100, ... and Q100 three times that."""
    stations, quantiles = made_up(12)
    on_river = described[["lon", "lat", "AREA"]].assign(
        id=list("AB")[: len(described)], flow_kind="peak"
    )
    floods = on_river[["id"]].assign(
        Q2=50.0 * (1 + np.arange(len(on_river))), Q100=lambda q: 3 * q["Q2"]
    )
    tables = pd.concat([stations, on_river]), pd.concat([quantiles, floods])
    return train(*tables, method="power-law", descriptors=["AREA"], validation="none")


def points(positions):
    return pd.DataFrame(positions, columns=["x", "y"])


@pytest.fixture(scope="module")
def river(tmp_path_factory):
    """The straight river, with gauges of 40 and 60 rows, and its floods with and without them."""
    region = Basin(tmp_path_factory.mktemp("river")).build().region
    model = model_with(region.describe(points([place(39), place(59)]), crs=CRS, snap_radius_m=0))

    def predict(**options):
        cells = points([place(row) for row in range(1, 99)])
        floods = region.predict(cells, model, crs=CRS, snap_radius_m=0, **options)
        return floods.set_axis(range(2, 100))

    return region, model, predict


def test_flows_scale_from_the_gauge_nearest_in_area_up_to_the_limit(river):
    carried, regional = river[2](area_ratio=True), river[2]()
    near = carried["flags"].str.contains("area_ratio")
    assert carried.index[near].tolist() == list(range(31, 80))
    expected = [50 * rows / 40 if rows < 49 else 100 * rows / 60 for rows in range(31, 80)]
    assert carried["Q2"][near].tolist() == pytest.approx(expected, rel=1e-4)
    assert carried["note"][60] == "The floods are carried from gauge B."
    pd.testing.assert_frame_equal(carried[~near], regional[~near])
    for suffix in ("_LO", "", "_HI"):
        assert (np.diff(carried[[f"Q{t}{suffix}" for t in (2, 5, 50, 100)]]) >= 0).all()
    width = carried["Q2_HI"] / carried["Q2"]
    assert 1 < width[60] < width[79]


def test_a_site_on_a_gauges_river_is_told_of_it(river):
    notes = river[2]()["note"].fillna("")
    assert notes.index[notes.str.contains("base=")].tolist() == list(range(31, 80))
    region, model, _ = river
    alone = region.predict(place(61), model, crs=CRS, snap_radius_m=0)
    assert alone["note"][0].startswith("Gauge B is on this river")


def test_flood_depths_take_carried_flows_too(river, tmp_path):
    region, model, _ = river
    model.save(tmp_path / "m.json")
    words = ["inundate", region.path, "--model", tmp_path / "m.json", "--return-period", 2]
    assert main(list(map(str, [*words, "--area-ratio", "-o", tmp_path / "d.tif"]))) == 0
    layers = geopandas.list_layers(tmp_path / "d.gpkg")["name"]
    tables = [geopandas.read_file(tmp_path / "d.gpkg", layer=name) for name in layers]
    assert pd.concat(tables)["flags"].str.contains("area_ratio").any()


def test_carried_flows_convert_like_any_other(river):
    site = river[2](area_ratio=True, flow_kind="daily").loc[40]
    assert site["Q2"] == pytest.approx(50 / (1 + 2.66 * site["AREA"] ** -0.3))
    assert {"converted", "area_ratio"} <= set(site["flags"].split(";"))


def test_a_pixel_and_a_reach_agree_with_the_point(river, tmp_path):
    region, _, _ = river
    model = model_with(region.describe(place(89), crs=CRS, snap_radius_m=0))
    model.save(tmp_path / "m.json")
    words = [
        "map",
        region.path,
        "--model",
        tmp_path / "m.json",
        "--area-ratio",
        "-o",
        tmp_path / "o",
    ]
    assert main(list(map(str, words))) == 0
    site = region.predict(place(80), model, crs=CRS, snap_radius_m=0, area_ratio=True).iloc[0]
    with rasterio.open(tmp_path / "o" / "Q100.tif") as file:
        assert file.read()[:, 80, 20] == pytest.approx(
            site[["Q100", "Q100_LO", "Q100_HI"]].tolist()
        )
    with rasterio.open(tmp_path / "o" / "flags.tif") as file:
        assert (file.read(1)[[20, 80], 20] & BITS["area_ratio"] > 0).tolist() == [False, True]
    mouth = (
        geopandas.read_file(tmp_path / "o" / "rivers.gpkg", layer="reaches")
        .nlargest(1, "AREA")
        .iloc[0]
    )
    assert mouth["Q2"] == pytest.approx(50 * mouth["AREA"] / (0.41 * 90), rel=2e-3)


def test_another_river_of_the_same_size_is_not_the_gauges(valley):
    branch = valley.describe(centre(BRANCH_ROW, MAIN_COLUMN + 2), crs=UTM, snap_radius_m=0)
    cells = points([centre(row, MAIN_COLUMN) for row in range(3, BRANCH_ROW)])
    floods = valley.predict(cells, model_with(branch), crs=UTM, snap_radius_m=0, area_ratio=True)
    assert (floods["AREA"] / branch["AREA"][0]).between(0.8, 1.25).any()
    assert not floods["flags"].str.contains("area_ratio").any()


def test_gauges_that_cannot_be_carried_are_not_passed_over_in_silence(river):
    region, _, _ = river
    described = region.describe(points([place(39), place(59)]), crs=CRS, snap_radius_m=0)
    with pytest.warns(UngaugedWarning, match="place and area of B"):
        region.predict(
            place(59), model_with(described.assign(AREA=[16.4, 500])), crs=CRS, area_ratio=True
        )
    with pytest.raises(InputError, match="holds no gauges"):
        region.predict(place(59), "philippines-area", crs=CRS, area_ratio=True)
    assert main(["predict", "--table", "t.csv", "--area-ratio"]) == 2
