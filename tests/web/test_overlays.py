import geopandas
import pytest
import shapely
from made_regions import UTM, centre, lon_lat

import ungauged
from ungauged.api.region import stored_region
from ungauged.web import overlays
from ungauged.web.overlays import read_overlays


@pytest.fixture
def grid(valley):
    return stored_region(valley).grid


def layer(*shapes, **columns):
    return geopandas.GeoDataFrame(columns, geometry=list(shapes), crs=UTM)


def test_every_layer_and_kind_of_shape_lands_on_its_cells(grid, tmp_path):
    path = tmp_path / "works.gpkg"
    field = shapely.box(*centre(20, 2), *centre(10, 8)) - shapely.box(
        *centre(14, 4), *centre(12, 6)
    )
    road = shapely.LineString([(*centre(5, 1), 9), (*centre(5, 90), 9)])
    mixed = shapely.GeometryCollection([shapely.MultiPoint([centre(1, 2), centre(-9, 2)]), road])
    mixed = shapely.force_3d(mixed)
    layer(field, None, id=[7, 8]).to_crs(4326).to_file(path, layer="land")
    layer(mixed, Name=["Lane"]).to_file(path, layer="ways")
    land, ways = read_overlays([path], grid)
    assert (land.name, ways.name) == ("works: land", "works: ways")
    ((label, kind, rings),) = (feature.values() for feature in land.features)
    assert (label, kind) == ("7", "polygon")
    assert shapely.Polygon(rings[0], rings[1:]).area == pytest.approx(60 - 4)
    assert ways.features == [
        {"label": "Lane", "kind": "point", "places": [1.5, 2.5]},
        {"label": "Lane", "kind": "line", "places": [[5.5, 1.5], [5.5, 90.5]]},
    ]


def test_a_table_of_points_is_shown_and_its_bad_rows_are_counted(grid, tmp_path):
    path = tmp_path / "stations.csv"
    path.write_text("id,name,lon,lat\nA,Weir,{},{}\nB,Ford,,\n".format(*lon_lat(3, 4)))
    with pytest.warns(ungauged.UngaugedWarning, match="1 row of"):
        (stations,) = read_overlays([path], grid)
    assert stations.features == [{"label": "A Weir", "kind": "point", "places": [3.5, 4.5]}]


def test_what_cannot_be_shown_is_refused(grid, tmp_path, monkeypatch):
    monkeypatch.setattr(overlays, "MOST_VERTICES", 4)
    layer(shapely.Point(centre(-50, 0))).to_file(tmp_path / "far.gpkg")
    layer(shapely.Point(centre(9, 9)).buffer(300)).to_file(tmp_path / "round.gpkg")
    layer(shapely.Point(centre(9, 9))).to_file(tmp_path / "bare.shp")
    (tmp_path / "bare.prj").unlink()
    (tmp_path / "cut.gpkg").write_text("SQLite")
    (tmp_path / "depth.tif").touch()
    for name, cause in {
        "far.gpkg": "Nothing in",
        "round.gpkg": "vertices",
        "bare.shp": "no coordinate system",
        "cut.gpkg": "cannot be read",
        "depth.tif": "is a raster",
        "absent.csv": "does not exist",
    }.items():
        with pytest.raises(ungauged.InputError, match=cause):
            read_overlays([tmp_path / name], grid)
