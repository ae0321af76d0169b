import shutil

import geopandas
import numpy as np
import pytest
import shapely
from pyproj import Transformer
from straight_river import CRS, Basin, place

from ungauged import InputError, UngaugedWarning

TO_DEGREES = Transformer.from_crs(CRS, 4326, always_xy=True)


@pytest.fixture
def basin(tmp_path):
    return Basin(tmp_path)


def listed(basin, *dams):
    """A GRanD table of (name, row, column, capacity, catchment area)."""
    lines = ["DAM_NAME,LONG_DD,LAT_DD,CAP_MCM,CATCH_SKM"]
    for name, row, column, *rest in dams:
        lines.append(",".join(map(str, (name, *TO_DEGREES.transform(*place(row, column)), *rest))))
    return basin.text("dams.csv", "\n".join(lines))


def test_a_dam_off_its_river_goes_where_its_catchment_area_fits(basin):
    dams = ("By area", 20, 28, 7, 12.3), ("By place", 60, 22, 2, -99), ("Abroad", 500, 20, 90, 30)
    basin.build(dams=listed(basin, *dams))
    assert [basin.at(row).DAMCAP for row in (28, 29, 58, 61, 99)] == [0, 7, 7, 9, 9]


def test_a_missing_capacity_stays_missing_and_is_reported(basin):
    with pytest.warns(UngaugedWarning, match="unknown capacity.*: Old"):
        basin.build(dams=listed(basin, ("Old", 29, 20, -99, 12.3), ("New", 59, 20, 4, 24.6)))
    assert basin.at(20).DAMCAP == 0 and "DAMCAP" not in basin.at(20)["flags"]
    assert np.isnan(basin.at(40).DAMCAP)
    assert basin.at(99).DAMCAP == 4 and "low_coverage:DAMCAP" in basin.at(99)["flags"]


def test_a_catchment_area_that_fits_no_river_is_reported(basin):
    with pytest.warns(UngaugedWarning, match="fits no river.*: Huge"):
        assert basin.build(dams=listed(basin, ("Huge", 29, 20, 5, 900))).at(99).DAMCAP == 5


def test_a_dam_above_where_rivers_begin_counts_from_the_river_it_drains_to(basin):
    basin.build(dams=listed(basin, ("Pond", 70, 35, 0.25, 0.05)))
    assert [basin.at(row).DAMCAP for row in (69, 70)] == [0, 0.25]


def test_the_zip_of_gdw_gives_its_standing_dams_and_its_reservoirs(basin):
    folder = basin.folder / "unpacked" / "GDW_v1_0_shp"
    folder.mkdir(parents=True)
    columns = {"CAP_MCM": [3.0, 50.0], "REM_YEAR": [-99, 2011], "CATCH_SKM": [12.3, 24.6]}
    points = shapely.points([place(29), place(59)])
    dams = geopandas.GeoDataFrame(columns, geometry=points, crs=CRS)
    dams.to_crs(4326).to_file(folder / "GDW_barriers_v1_0.shp")
    dams[:1].buffer(450, cap_style="square").to_file(folder / "GDW_reservoirs_v1_0.shp")
    archive = shutil.make_archive(str(basin.folder / "gdw"), "zip", folder.parent)
    site = basin.build(dams=archive, lakes=archive).at(99)
    assert pytest.approx((3, (1 - (0.81 / 13.94) ** 0.5) ** 0.34)) == (site.DAMCAP, site.FARL)


@pytest.mark.parametrize(
    ("text", "cause"),
    [("lon,lat,volume\n1,2,3", "CAP_MCM"), ("x,y,cap_mcm\n1,2,3", "x and y with a `crs`")],
)
def test_a_table_that_lacks_a_column_is_refused(basin, text, cause):
    with pytest.raises(InputError, match=cause):
        basin.build(dams=basin.text("dams.csv", text))


def test_swapped_coordinates_are_pointed_out(basin):
    lon, lat = TO_DEGREES.transform(*place(50))
    with pytest.warns(UngaugedWarning, match="swapped"):
        basin.build(dams=basin.text("dams.csv", f"lon,lat,cap_mcm\n{lat},{lon},3"))


@pytest.mark.filterwarnings("error::ungauged.UngaugedWarning")
def test_a_list_of_the_worlds_dams_is_not_said_to_be_swapped(basin):
    lon, lat = TO_DEGREES.transform(*place(50))
    rows = f"lon,lat,cap_mcm\n{lat},{lon},3\n111.0,30.8,39300\n-114.7,36.0,36700"
    assert basin.build(dams=basin.text("dams.csv", rows)).at(99).DAMCAP == 0


def test_a_list_of_the_worlds_dams_that_is_swapped_is_pointed_out(basin):
    lon, lat = TO_DEGREES.transform(*place(50))
    rows = f"lon,lat,cap_mcm\n{lat},{lon},3\n30.8,111.0,39300\n36.0,-114.7,36700"
    with pytest.warns(UngaugedWarning, match="swapped"):
        basin.build(dams=basin.text("dams.csv", rows))
