import numpy as np
import pytest
from straight_river import SHAPE, Basin

from ungauged import InputError, UngaugedWarning
from ungauged.readers.grids.legends import read_legend
from ungauged.readers.recipe import Source

SHARES = ["FOREST", "AGRI", "URBAN", "WATER"]


@pytest.fixture
def basin(tmp_path):
    return Basin(tmp_path)


def halves(north, south, dtype=np.uint8):
    return np.where(np.indices(SHAPE)[0] < 50, north, south).astype(dtype)


def cover(basin, values, legend="worldcover", cell_m=100):
    return {"path": basin.raster("cover.tif", values, cell_m), "legend": legend}


def test_cover_finer_than_the_dem_counts_by_area_and_classes_are_never_blended(basin):
    # No cell's centre or commonest class is built-up, and the mean of 10 and 50 would be grass.
    cell = np.full((10, 10), 10, np.uint8)
    cell[0], cell[9, :3] = 50, 40
    site = basin.build(land_cover=cover(basin, np.tile(cell, SHAPE), cell_m=10)).at(99)
    assert list(site[SHARES]) == pytest.approx([0.87, 0.03, 0.1, 0], abs=1e-6)
    assert pytest.approx(0.87 * 60 + 0.03 * 78 + 0.1 * 92) == site.CN
    assert any("soil group B" in note for note in basin.region.notes)


@pytest.mark.parametrize(
    ("legend", "codes"),
    [
        ("glc2000", (4, 16, 22, 20)),
        ("worldcover", (10, 40, 50, 80)),
        ("cci", (50, 10, 190, 210)),
        ("globcover", (50, 11, 190, 210)),
        ("cgls", (114, 40, 50, 80)),
        ("corine", (312, 211, 111, 512)),
        ("corine", (24, 12, 1, 41)),
        ("nlcd", (42, 82, 23, 11)),
        ("igbp", (1, 12, 13, 17)),
        ("ukceh-aggregate", (2, 3, 10, 8)),
    ],
)
def test_each_legend_knows_its_providers_forest_crops_towns_and_lakes(legend, codes):
    parsed = read_legend(Source(value=1, legend=legend))
    rows = [list(parsed.codes).index(code) for code in codes]
    assert parsed.shares[rows, :4].tolist() == np.eye(4).tolist()
    assert parsed.shares[rows, 4].tolist() == [0, 1, 0, 0]
    assert parsed.lake[rows].tolist() == [0, 0, 0, 1]
    numbers = parsed.curve_numbers[~parsed.is_nodata]
    assert numbers.min() >= 30 and (np.diff(numbers) >= 0).all()


def test_pasture_is_farmland_but_no_crop(basin):
    site = basin.build(land_cover=cover(basin, halves(81, 81), "nlcd")).at(99)
    assert (site.AGRI, site.CROP) == (1, 0)


def test_bytes_stored_as_signed_keep_their_class(basin):
    values = halves(50, 190).view(np.int8)
    assert pytest.approx(0.5) == basin.build(land_cover=cover(basin, values, "cci")).at(99).URBAN


def test_a_class_missing_from_the_legend_is_reported_with_its_share(basin):
    values = halves(10, 40)
    values[:20], values[20] = 77, 78
    with pytest.warns(UngaugedWarning, match=r"77 \(20%\), 78 \(1%\)"):
        basin.build(land_cover=cover(basin, values))
    assert pytest.approx(29 / 79) == basin.at(99).FOREST
    assert "low_coverage:FOREST" in basin.at(99)["flags"]
    assert basin.at(10)[[*SHARES, "CN", "FARL"]].isna().all()


@pytest.mark.parametrize(
    ("legend", "cause"),
    [(None, "needs a `legend`"), ("worldcver", "mean 'worldcover'"), ("nlcd", "unknown classes")],
)
def test_a_legend_must_be_named_and_must_fit(basin, legend, cause):
    with pytest.raises(InputError, match=cause):
        basin.build(land_cover=cover(basin, halves(10, 40), legend))


def test_the_users_legend_gives_shares_and_curve_numbers(basin):
    text = "\ufeffCode;Forest;Urban;cover;CN_B\n1;0,8;;woods;\n2 3;;0,5;paving;90\n"
    site = basin.build(land_cover=cover(basin, halves(1, 3), basin.text("own.csv", text))).at(99)
    assert list(site[[*SHARES, "CN"]]) == pytest.approx([0.4, 0, 0.25, 0, 75])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("class,forrest\n1,1", "mean 'forest'"),
        ("class,forest\n1,80", "from 0 to 1"),
        ("class,forest\n1,1\n1,0", "twice"),
        ("class,forest\noak,1", "whole number"),
        ("class,forest,agri\n1,1,1", "more than 1"),
        ("class,forest,cover\n1,1,wods", "mean 'woods'"),
        ("class,forest,cover\n1,1,woods\n2,0,", "no curve numbers for class 2"),
    ],
)
def test_a_faulty_legend_names_its_fault(basin, text, cause):
    with pytest.raises(InputError, match=cause):
        read_legend(Source(value=1, legend=basin.text("own.csv", text)))


def test_cn_pairs_each_cover_with_the_soil_beneath_it(basin):
    soil = basin.raster("soil.tif", halves(1, 12))
    basin.build(land_cover=cover(basin, halves(10, 40)), soil_group=soil)
    # TR-55: fair woods on A, 36; good straight row crops on D, 89.
    assert pytest.approx((36, (36 + 89) / 2)) == (basin.at(49).CN, basin.at(99).CN)
    assert not any("soil group" in note for note in basin.region.notes)


@pytest.mark.parametrize("group", [3, "C"])
def test_the_soil_group_may_be_a_constant(basin, group):
    basin.build(land_cover={"value": 10, "legend": "worldcover"}, soil_group=group)
    assert pytest.approx(73) == basin.at(99).CN


def test_a_ready_curve_number_takes_the_place_of_the_tables(basin):
    values = halves(60, 90)
    values[:5] = 255
    with pytest.warns(UngaugedWarning, match="not from 1 to 100 on 5%"):
        basin.build(
            curve_number=basin.raster("cn.tif", values), land_cover=cover(basin, halves(10, 40))
        )
    assert pytest.approx((45 * 60 + 50 * 90) / 95) == basin.at(99).CN
    assert basin.build(curve_number=71).at(99).CN == 71


@pytest.mark.parametrize(
    "layers",
    [
        {"curve_number": 0},
        {"lakes": 0.9},
        {"dams": 5},
        {"land_cover": {"value": 11, "legend": "worldcover"}},
        {"land_cover": {"value": 10, "legend": "worldcover"}, "soil_group": 7},
    ],
)
def test_a_constant_that_means_nothing_is_refused(basin, layers):
    with pytest.raises(InputError, match=f"`{list(layers)[-1]}`"):
        basin.build(**layers)
