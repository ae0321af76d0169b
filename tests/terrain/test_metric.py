import numpy as np
import pyproj
import pytest
from landscapes import route, walled_valley

from ungauged.grid import Grid
from ungauged.terrain.metric import measure


@pytest.mark.parametrize(
    "place",
    [
        ("EPSG:4326", 20, 70, 0.01, 0.01),
        ("EPSG:3857", 2e6, 9e6, 1000, 1000),
        ("ESRI:54008", 5e6, 6e6, 1000, 1000),
    ],
)
def test_cells_add_up_to_the_area_of_the_grid_on_the_ellipsoid(place):
    grid = Grid(pyproj.CRS(place[0]).to_wkt(), *place[1:], 200, 300)
    metric = measure(grid)
    area = metric.of(grid.window).cell_areas()[1:-1, 1:-1].sum() * metric.area_unit_m2
    west, south, east, north = grid.bounds
    corners = [(west, south), (east, south), (east, north), (west, north), (west, south)]
    x, y = np.vstack([np.linspace(corners[i], corners[i + 1], 200) for i in range(4)]).T
    lon, lat = pyproj.Transformer.from_crs(place[0], 4326, always_xy=True).transform(x, y)
    true, _ = pyproj.Geod(ellps="WGS84").polygon_area_perimeter(lon, lat)
    assert area == pytest.approx(true, rel=1e-4)


def test_a_grid_in_feet_gives_metres():
    feet = route(walled_valley(), ("EPSG:2965", 330_000, 1_800_000, 328.0833333, 328.0833333))
    metres = route(walled_valley())
    for name in ("AREA", "LDP", "SLOPE"):
        assert feet.at(59, 20)[name] == pytest.approx(metres.at(59, 20)[name], rel=1e-5)
