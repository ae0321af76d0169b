"""Daily and monthly NetCDF series."""

import gzip
import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pyproj
import pytest
import xarray as xr
from climates import LAT, LON, MONTH_DAYS, days_of, outlet, write_series, write_years

import ungauged
from ungauged import InputError, UngaugedWarning
from ungauged.grid import Grid, Window
from ungauged.readers.grids.layers import open_raster
from ungauged.readers.recipe import Source
from ungauged.workflows.build.climate_layers import daily_layers

STORMS = {2001: 50, 2002: 30, 2003: 90, 2005: 40, 2004: 60}

pytestmark = pytest.mark.filterwarnings("ignore:.*(is rough|TRANGE comes)")


def test_yearly_files_give_every_descriptor_of_rain(tmp_path):
    pattern = write_years(tmp_path, STORMS)
    old_axes = {"latitude": LAT, "longitude": LON}
    write_years(tmp_path, {2001: 50}, axes=old_axes, format="NETCDF3_CLASSIC")
    plain = tmp_path / "APHRO_V1901.2001.nc"
    Path(f"{plain}.gz").write_bytes(gzip.compress(plain.read_bytes()))
    plain.unlink()
    with pytest.warns(UngaugedWarning, match="only 5 whole"):
        site = outlet(tmp_path, {"daily_rain": pattern})
    # The maxima have mean 54 and L-scale 14: half the mean gap between two of them.
    gumbel = 54 + (np.array([2.25037, 4.60015]) - 0.57722) * 14 / np.log(2)
    expected = [2 * 365.25 + 52, 50, *gumbel]
    assert list(site[["SAAR", "RMED", "P10", "P100"]]) == pytest.approx(expected, rel=1e-5)
    direct = outlet(tmp_path, {"daily_rain": pattern, "rmed": 44, "max_rain": {10: 70}})
    assert (direct.RMED, direct.P10, direct.P100) == (44, 70, site.P100)


def test_overlapping_versions_are_refused(tmp_path):
    write_years(tmp_path, {2006: 50, 2007: 50}, "V1101")
    pattern = write_years(tmp_path, {2007: 50, 2008: 50}, "V1901")
    with pytest.raises(InputError, match=r"V1101.2007.nc and .*V1901.2007.nc overlap from 2007-01"):
        outlet(tmp_path, {"daily_rain": pattern})


@pytest.mark.parametrize("is_padded", [False, True])
def test_a_part_year_is_left_out_with_a_warning(tmp_path, is_padded):
    pattern = write_years(tmp_path, {2001: 50, 2002: 70})
    days = days_of(2003)[: 365 if is_padded else 334]
    write_series(tmp_path / "APHRO_V1901.2003.nc", days, np.where(days.month < 12, 9, np.nan))
    with pytest.warns(UngaugedWarning, match="days of 2003: left out"):
        site = outlet(tmp_path, {"daily_rain": pattern})
    assert pytest.approx((60, 2 * 365.25 + 58)) == (site.RMED, site.SAAR)
    assert "P100" not in site


def test_monthly_files_of_days_are_joined_into_years(tmp_path):
    for month in range(1, 13):
        days = days_of(2001)[days_of(2001).month == month]
        write_series(tmp_path / f"day_{13 - month}.nc", days, np.full(len(days), month))
    site = outlet(tmp_path, {"daily_rain": str(tmp_path / "day_*.nc")})
    assert pytest.approx((12, MONTH_DAYS @ np.arange(1, 13))) == (site.RMED, site.SAAR)


def test_negative_rain_is_missing_and_not_dry(tmp_path):
    rain = np.where(np.arange(365) % 100 == 0, -99.9, 3)
    with pytest.warns(UngaugedWarning, match=r"such as -99\.9"):
        site = outlet(
            tmp_path, {"daily_rain": write_series(tmp_path / "a.nc", days_of(2001), rain)}
        )
    assert pytest.approx(3 * 365.25) == site.SAAR


@pytest.mark.parametrize(
    ("dates", "value", "message"),
    [
        (pd.date_range("2001", periods=24, freq="MS"), 80, "go under monthly_rain"),
        (pd.date_range("2001", periods=800, freq="12h"), 3, "one value a day"),
        (days_of(2001), 0.03, "needs `units: m`"),
        (days_of(2001), 2500, "can only be 0 to 2000"),
    ],
)
def test_what_is_not_daily_rain_in_millimetres_is_refused(tmp_path, dates, value, message):
    path = write_series(tmp_path / "a.nc", dates, np.full(len(dates), value), units=None)
    with pytest.raises(InputError, match=message):
        outlet(tmp_path, {"daily_rain": path})


@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_CLASSIC", "gzip"])
def test_a_file_that_was_cut_short_is_refused(tmp_path, kind):
    write_years(tmp_path, {2001: 50}, format=None if kind == "gzip" else kind)
    whole = (tmp_path / "APHRO_V1901.2001.nc").read_bytes()
    whole, name = (gzip.compress(whole), "a.nc.gz") if kind == "gzip" else (whole, "a.nc")
    (tmp_path / name).write_bytes(whole[: len(whole) * 3 // 4])
    with pytest.raises(InputError, match=r"a\.nc.*(cut short|not a whole)"):
        outlet(tmp_path, {"daily_rain": str(tmp_path / name)})


def test_a_monthly_series_is_averaged_month_by_month(tmp_path):
    dates = pd.date_range("2001", periods=30, freq="MS") + pd.Timedelta(days=15)
    layers = {
        "monthly_rain": write_series(tmp_path / "a.nc", dates, 10 * dates.month, "pre", "mm/month"),
        "monthly_temperature": write_series(tmp_path / "b.nc", dates, 270 + dates.month, "t", "K"),
        "pet": write_series(tmp_path / "c.nc", dates, dates.month / 4, "pet", "mm/day"),
    }
    with pytest.warns(UngaugedWarning, match="lacks some months of 2003"):
        site = outlet(tmp_path, layers)
    expected = [780, 3.35, -2.15, MONTH_DAYS @ np.arange(1, 13) / 4]
    assert list(site[["SAAR", "TMEAN", "TCOLD", "PET"]]) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("first_lon", [0, -180])
@pytest.mark.parametrize(
    ("middle", "crs", "cell"),
    [
        ((0, 15.2), "EPSG:4326", 0.001),
        ((180, 15.2), "EPSG:4326", 0.001),
        ((0, 1_000_000), "+proj=tmerc +lon_0=180 +datum=WGS84", 100),
    ],
)
def test_basins_across_0_and_180_degrees_take_both_sides(tmp_path, first_lon, middle, crs, cell):
    lon = first_lon + 5 + 10 * np.arange(36)
    rain = np.where(lon % 360 < 180, 2.0, 6.0) * np.ones((365, 3, 1))
    axes = {"lat": [5.0, 15.0, 25.0], "lon": lon}
    daily = write_series(tmp_path / "daily.nc", days_of(2001), rain, axes=axes)
    xr.Dataset({"rock": (list(axes), rain[0])}, axes).to_netcdf(tmp_path / "rock.nc")
    layers = {"daily_rain": daily, "extra": {"ROCK": str(tmp_path / "rock.nc")}}
    site = outlet(tmp_path, layers, middle, crs, cell)
    assert pytest.approx((4, 4), rel=1e-4) == (site.RMED, site.ROCK)


def test_a_netcdf_grid_is_read_north_up_from_many_threads(tmp_path):
    values = np.arange(64.0).reshape(8, 8)
    both = dict.fromkeys(("clay", "sand"), (("lon", "lat"), values.T[::-1, ::-1]))
    xr.Dataset(both, {"lon": LON[::-1], "lat": LAT}).to_netcdf(tmp_path / "soil.nc")
    with pytest.raises(InputError, match=r"clay, sand\. Name one with `variable`"):
        open_raster(Source(path=tmp_path / "soil.nc"))
    raster = open_raster(Source(path=tmp_path / "soil.nc", variable="sand"))
    assert raster.grid.bounds == (120, 14, 122, 16)
    with ThreadPoolExecutor(4) as pool:
        rows = pool.map(pickle.loads(pickle.dumps(raster)).read, [Window(1, 2, 4, 7)] * 12)
    assert all(np.array_equal(row[0], values[1:4, 2:7]) for row in rows)


def test_memory_does_not_grow_with_the_years(tmp_path):
    axes = {"lat": 14 + 0.05 * np.arange(30), "lon": 120 + 0.05 * np.arange(30)}
    region = Grid(pyproj.CRS(4326).to_wkt(), 120.2, 15.2, 0.01, 0.01, 100, 100)
    peaks = []
    for count in (3, 3, 30):
        path, days = tmp_path / f"{count}.nc", pd.date_range("1981", f"{1980 + count}-12-31")
        write_series(path, days, 2 + days.day_of_year % 7, axes=axes)
        tracemalloc.start()
        daily_layers(Source(path=path), region)[1].load(None)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.1 * peaks[1]


def test_the_moselles_axes_are_found_to_be_corners(shared_data, tmp_path):
    rain = {"path": shared_data / "moselle/pre.nc", "crs": "EPSG:3035"}
    assert open_raster(Source(**rain)).grid.bounds == (3973369, 2735847, 4117369, 2951847)
    with pytest.raises(InputError, match="true `crs`"):
        open_raster(Source(**rain | {"crs": "EPSG:32632"}))
    dem = {"path": shared_data / "moselle/dem.asc", "crs": "EPSG:3035"}
    region = ungauged.build({"dem": dem, "layers": {"daily_rain": rain}}, tmp_path / "region")
    cells = np.loadtxt(shared_data / "moselle/facc.asc", skiprows=6)
    row, column = np.unravel_index(cells.argmax(), cells.shape)
    point = 3973369 + 500 * (column + 0.5), 2951847 - 500 * (row + 0.5)
    site = region.describe(point, crs="EPSG:3035", area_km2=11636).iloc[0]
    with xr.open_dataset(rain["path"]) as file:
        annual = np.kron(file.pre.sum("time").values / 5, np.ones((48, 48)))
    assert pytest.approx(annual[cells >= 0].mean(), rel=0.01) == site.SAAR


def test_a_month_of_haduk_lies_on_the_national_grid(shared_data):
    (path,) = shared_data.glob("gb/rainfall_hadukgrid_*.nc")
    month = open_raster(Source(path=path))
    joined = open_raster(Source(path=shared_data / "gb/daily_rain_2010_2022_12km.nc"))
    assert month.grid.bounds == joined.grid.bounds == (-216000, -108000, 768000, 1236000)
    window = Window(75, 42, 78, 45)
    december = joined.read(window)[joined.dates // 100 == 201512] / 10
    assert month.read(window) == pytest.approx(december, abs=0.051)
