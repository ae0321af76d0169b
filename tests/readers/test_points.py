import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely

from ungauged import InputError, UngaugedWarning
from ungauged.readers.points import lon_lat, read_sites

CLEAN = "id,name,lon,lat,area_km2,SAAR\n007,Río Uno,-3.5,52.25,1234.5,900\nNA,Dos,-3,52,8,\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def read(folder, text, encoding="utf-8", **options):
    (folder / "sites.csv").write_bytes(text.encode(encoding))
    return read_sites(folder / "sites.csv", **options)


def test_ids_stay_text_and_missing_stays_missing(tmp_path):
    sites = read(tmp_path, CLEAN)
    assert sites.iloc[0].tolist() == ["007", -3.5, 52.25, "Río Uno", 1234.5, 900, "ok"]
    assert (sites["id"][1], np.isnan(sites["SAAR"][1])) == ("NA", True)
    assert sites.attrs["crs"] == "EPSG:4326"


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN.replace("\n", "\r\n"), "utf-8-sig"),
        (CLEAN.replace("\n", "\r"), "utf-8"),
        (CLEAN.replace(",", "\t"), "utf-16"),
        (EUROPEAN, "cp1252"),
        (EUROPEAN.replace("1234,5", "1.234,5"), "cp1252"),
        (CLEAN.replace("1234.5", '"1,234.5"'), "utf-8"),
        ("Gauges, 2020\n\n" + CLEAN + ",,,,,\n\n", "utf-8"),
        ("sep=;\n" + EUROPEAN, "utf-8"),
        (CLEAN.replace("\n", ",\n").replace(",", ", "), "utf-8"),
        (CLEAN.replace("8,\n", "8,-999\n"), "utf-8"),
        (
            "Station ID,NAME,Longitude,Latitude,Area (km²),saar" + CLEAN[CLEAN.index("\n") :],
            "utf-8",
        ),
    ],
)
def test_an_ordinary_resaving_reads_as_the_clean_file(tmp_path, text, encoding):
    pd.testing.assert_frame_equal(read(tmp_path, text, encoding), read(tmp_path, CLEAN))


def test_a_faulty_row_gets_a_status_and_the_rest_go_on(tmp_path):
    rows = ["1,2,3", "east,2,3", "1,120,3", "1,2,-4", "1,2,3,5"]
    sites = read(tmp_path, "\n".join(["lon,lat,area_km2", *rows]))
    assert sites["id"].tolist() == ["1", "2", "3", "4", "5"]
    words = ["ok", "neither numbers", "swap", "area_km2", "more cells"]
    assert all(word in status for word, status in zip(words, sites["status"], strict=True))


@pytest.mark.parametrize(
    ("text", "crs", "message"),
    [
        ("", None, "is empty"),
        ("id,lon,lat\n", None, "no rows"),
        ("id,x,y\na,1,2", None, "crs="),
        ("id,x,y\na,1,2", "EPSG:0", "not a known coordinate system"),
        ("id,lon,lat\na,1,2", "EPSG:27700", "in degrees"),
        ("id,place\na,b", None, "needs the columns lon and lat"),
        ("id,lon,LON,lat\na,1,2,3", None, "two columns for lon"),
        ('id,lon,lat,AREA\na,1,2,"1,234"', None, "decimals or thousands"),
        ('id,lon,lat\n"a,1,2\nb,1,2', None, "quotation mark"),
        ("PK\x03\x04", None, "spreadsheet"),
    ],
)
def test_a_table_that_cannot_be_read_says_why(tmp_path, text, crs, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text, crs=crs)


def test_a_table_of_descriptors_needs_no_position(tmp_path):
    with pytest.warns(UngaugedWarning, match="'wet' is not a number"):
        sites = read(tmp_path, "area_km2,rmed,BFI\n5,80,0.5\n6,wet,0.4", need_position=False)
    np.testing.assert_equal(sites[["AREA", "RMED", "BFI"]].values, [[5, 80, 0.5], [6, np.nan, 0.4]])
    assert sites["status"].tolist() == ["ok", "ok"]


def test_a_vector_file_brings_its_own_crs(tmp_path):
    shapes = [shapely.MultiPoint([(500_000, 0)]), shapely.box(0, 0, 1, 1), None]
    frame = geopandas.GeoDataFrame({"ID": [4.0, 5.0, 6.0]}, geometry=shapes, crs=32631)
    frame.to_file(tmp_path / "sites.gpkg")
    for source in (frame, tmp_path / "sites.gpkg"):
        sites = read_sites(source)
        assert sites["id"].tolist() == ["4", "5", "6"]
        assert sites["status"].tolist() == ["ok"] + ["the geometry is not a point"] * 2
        assert [axis[0] for axis in lon_lat(sites)] == pytest.approx([3, 0])


@pytest.mark.parametrize(
    ("lat", "lon"),
    [
        ("33°15′36″S", "70°30′W"),
        ("33 15 36 S", "W 70 30 00"),
        ("S33° 15.6'", "-70:30:00"),
        ("33.26 S", "70,5° W"),
        ("-33d15m36s", "70º30'00.0\"w"),
    ],
)
def test_degrees_are_read_however_they_are_written(lat, lon):
    sites = read_sites(pd.DataFrame({"lat": [lat], "lon": [lon]}))
    assert sites[["x", "y"]].iloc[0].tolist() == pytest.approx([-70.5, -33.26])


@pytest.mark.parametrize("lat", ["45°61′N", "15.5 E", "-45 N", "45.5°30′", "N 45 S"])
def test_degrees_that_contradict_themselves_fault_their_row(lat):
    sites = read_sites(pd.DataFrame({"lat": [lat, "45 N"], "lon": ["15 E"] * 2}))
    assert [status == "ok" for status in sites["status"]] == [False, True]


def test_the_points_of_a_gpx_and_of_every_kml_folder_are_read(tmp_path):
    track = '<trk><trkseg><trkpt lat="1" lon="1"/><trkpt lat="2" lon="2"/></trkseg></trk>'
    (tmp_path / "a.gpx").write_text(
        f'<gpx version="1.1"><wpt lat="45" lon="15"><name>A</name></wpt>{track}</gpx>'
    )
    assert read_sites(tmp_path / "a.gpx")[["x", "name"]].values.tolist() == [[15, "A"]]
    shapes = {"A": "<Point><coordinates>15,45</coordinates></Point>"}
    shapes["B"] = shapes["A"].replace("15", "16")
    shapes["road"] = "<LineString><coordinates>1,1 2,2</coordinates></LineString>"
    folders = "".join(
        f"<Folder><name>{name}</name><Placemark><name>{name}</name>{shape}</Placemark></Folder>"
        for name, shape in shapes.items()
    )
    (tmp_path / "a.kml").write_text(
        f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{folders}</Document></kml>'
    )
    assert read_sites(tmp_path / "a.kml")[["x", "name"]].values.tolist() == [[15, "A"], [16, "B"]]


def test_a_mark_for_no_data_is_a_value_where_it_could_be_one():
    marks = dict.fromkeys(["CENTROID_LON", "ALTBAR", "CENTROID_LAT", "SAAR", "CLAY"], (-99.0, 20))
    sites = read_sites(pd.DataFrame(marks | {"ANOMALY": (-99.0, -80)}), need_position=False)
    assert list(sites.iloc[0].dropna().index[1:-1]) == ["CENTROID_LON", "ALTBAR", "ANOMALY"]
