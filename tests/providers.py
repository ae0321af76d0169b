"""A web server on loopback that holds made-up look-alikes of the providers' files."""

import functools
import gzip
import io
import os
import re
import socket
import threading
import zipfile
import zlib
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import geopandas
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from rasterio import Affine
from rasterio.io import MemoryFile

from ungauged.download import cache


class Provider(ThreadingHTTPServer):
    """Serves `files`. Each request for a path first uses up one of its `faults`."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.address = f"http://127.0.0.1:{self.server_port}"
        self.files, self.faults, self.asked = {}, {}, []
        self.sent_bytes, self.serves_parts = 0, True

    def handle_error(self, *_):
        """Clients may hang up on a file that they only asked the size of."""


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server, path = self.server, self.path.lstrip("/")
        server.asked.append(path)
        fault = server.faults[path].pop(0) if server.faults.get(path) else None
        if isinstance(fault, int) or path not in server.files:
            return self.send_error(fault or 404)
        body = whole = server.files[path]
        if server.serves_parts:
            first, last = map(int, re.findall(r"\d+", self.headers["Range"]))
            body = whole[first : last + 1]
            self.send_response(206)
            self.send_header("Content-Range", f"bytes {first}-{last}/{len(whole)}")
        else:
            self.send_response(200)
        self.send_header("Content-Length", str(len(body)))
        self.send_header("ETag", str(zlib.crc32(whole[:4096])))
        self.end_headers()
        body = body[: len(body) // 2] if fault == "cut" else body
        server.sent_bytes += len(body)
        return self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture
def provider(monkeypatch, tmp_path):
    """The mirror of every dataset. Looking up any other host fails the test at once."""
    look_up = socket.getaddrinfo

    def loopback_only(host, *rest, **more):
        if host != "127.0.0.1":
            pytest.fail(f"{host} is not loopback")
        return look_up(host, *rest, **more)

    monkeypatch.setattr(socket, "getaddrinfo", loopback_only)
    for name in list(os.environ):
        if name.startswith("UNGAUGED_MIRROR") or name.lower().endswith("_proxy"):
            monkeypatch.delenv(name)
    monkeypatch.setattr(cache, "WAITS_SECONDS", (0, 0, 0))
    with Provider() as server:
        monkeypatch.setenv("UNGAUGED_MIRROR", server.address)
        monkeypatch.setenv("UNGAUGED_CACHE", str(tmp_path / "cache"))
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def geotiff(bands, west, north, width, height, names=(), overviews=(), packing=None, **profile):
    bands = bands.reshape(-1, *bands.shape[-2:])
    profile |= dict(zip(("count", "height", "width"), bands.shape, strict=True))
    place = Affine(width, 0, west, 0, -height, north)
    with MemoryFile() as file:
        with file.open(
            driver="GTiff", dtype=bands.dtype, crs="EPSG:4326", transform=place, **profile
        ) as dataset:
            dataset.write(bands)
            if names:
                dataset.descriptions = names
            if packing:
                dataset.scales, dataset.offsets, dataset.units = ([part] for part in packing)
            if overviews:
                dataset.build_overviews(overviews)
        return file.read()


def zipped(members):
    with zipfile.ZipFile(held := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return held.getvalue()


def tile_name(south, west, code=30):
    lat, lon = f"{'NS'[south < 0]}{abs(south):02}", f"{'EW'[west < 0]}{abs(west):03}"
    return f"Copernicus_DSM_COG_{code}_{lat}_00_{lon}_00_DEM"


@functools.cache
def copernicus_tile(south, west, ground):
    """Cell centres lie on the north and west degree lines, and cells are wider beyond 50°."""
    columns = 1200 if -50 <= south < 50 else 800
    lon, lat = np.meshgrid(west + np.arange(columns) / columns, south + 1 - np.arange(1200) / 1200)
    corner = west - 0.5 / columns, south + 1 + 0.5 / 1200
    return geotiff(ground(lon, lat).astype("float32"), *corner, 1 / columns, 1 / 1200, tiled=True)


def add_dem(server, ground, *corners, dataset="copernicus90"):
    """Serve tiles and their list. Return their paths."""
    names = [tile_name(*corner, 30 if dataset == "copernicus90" else 10) for corner in corners]
    paths = [f"{dataset}/{name}/{name}.tif" for name in names]
    for path, corner in zip(paths, corners, strict=True):
        server.files[path] = copernicus_tile(*corner, ground)
    server.files[f"{dataset}/tileList.txt"] = "\r\n".join(names).encode()
    return paths


def plane(lon, lat):
    """It rises 600 m a degree eastward, unbroken at 180°, so a slip of half a cell is 0.25 m."""
    return 1000 + 600 * ((lon + 5) % 10 - 5) + 300 * ((lat + 5) % 10 - 5)


def valley(lon, lat):
    """A river that runs west along 0.5° N from 10.8° E, between ridges 0.1° to each side."""
    return 900 - 200 * abs(lon - 10.8) - 2000 * abs(abs(lat - 0.5) - 0.1)


BIO = dict(enumerate([24, 8, 73, 90, 30, 19, 11, 24, 23, 25, 23, 1800, 290, 30, 55], 1))
BIO |= {16: 780, 17: 120, 18: 500, 19: 160}
"""The 19 bioclimatic variables of a wet tropical place."""
TEXT_ORDER = sorted(BIO, key=str)


def add_worldclim(server, number, west, order=TEXT_ORDER, named=TEXT_ORDER):
    """The bands are stored in `order`, under the numbers `named`. Return the two paths."""
    bio = np.array([np.full((60, 60), BIO[band], "float32") for band in order])
    months = np.array([np.full((60, 60), 18.5 + month, "float32") for month in range(12)])
    path = f"worldclim/tiles/tile/tile_{number}_wc2.1_30s"
    names = [f"wc2.1_30s_bio_{band}" for band in named]
    server.files[f"{path}_bio.tif"] = geotiff(bio, west, 30, 0.5, 0.5, names)
    server.files[f"{path}_tavg.tif"] = geotiff(months, west, 30, 0.5, 0.5)
    return f"{path}_bio.tif", f"{path}_tavg.tif"


def add_chelsa(server, offset=0, temperature_unit=""):
    """Whole tenths of a unit, with overviews, round 10° E on the equator. Return the paths.

    It has 2100 mm, a seasonality of 60% and a range of 12 °C. Its months are 19.85 to 30.85 °C.
    """
    bio = "chelsa/bioclim/bio{0}/1981-2010/CHELSA_bio{0}_1981-2010_V.2.1.tif"
    tas = "chelsa/climatologies/tas/1981-2010/CHELSA_tas_{:02}_1981-2010_V.2.1.tif"
    warmth = 0.1, offset, temperature_unit
    contents = {
        bio.format("12"): (21000, (0.1, 0, "kg m-2 year-1")),
        bio.format("15"): (600, (0.1, 0, "kg m-2")),
        bio.format("01"): (2985, warmth),
        bio.format("07"): (120, (0.1, 0, temperature_unit)),
        **{tas.format(month): (2920 + 10 * month, warmth) for month in range(1, 13)},
    }
    place = 9 - 1 / 7200, 2 - 1 / 7200, 1 / 120, 1 / 120
    for path, (stored, packing) in contents.items():
        cells = np.full((360, 360), stored, "uint16")
        server.files[path] = geotiff(
            cells, *place, overviews=[2], packing=packing, nodata=65535, tiled=True, compress="lzw"
        )
    return list(contents)


def add_worldcover(server):
    """Trees to the north of the river and crops to the south."""
    cover = np.full((4800, 3600), 40, "uint8")
    cover[:2400] = 10
    path = "worldcover/v200/2021/map/ESA_WorldCover_10m_2021_v200_N00E009_Map.tif"
    place = 10.25, 0.7, 1 / 12000, 1 / 12000
    server.files[path] = geotiff(cover, *place, overviews=[2, 4, 8], tiled=True, nodata=0)
    return path


def add_gdw(server, folder):
    table = {"GDW_ID": [1, 2], "CAP_MCM": [12.5, 99.0], "CATCH_SKM": [-99, -99]}
    points = geopandas.points_from_xy([10.45, 50], [0.5, 20])
    geopandas.GeoDataFrame(table, geometry=points, crs=4326).to_file(
        folder / "GDW_barriers_v1_0.shp"
    )
    members = {f"GDW_v1_0_shp/{path.name}": path.read_bytes() for path in folder.glob("GDW*")}
    server.files["gdw/files/47913754"] = zipped(members)


def add_wet_days(server):
    """Each month has 10 wet days south of 0.5° N, and 15 north of it. Return the path."""
    lines = [
        f"{lat:9.3f}{lon:9.3f}" + f"{15 if lat > 0.5 else 10:7.1f}" * 12
        for lon in (np.arange(48, 78) + 0.5) / 6
        for lat in (np.arange(-6, 12) + 0.5) / 6
    ]
    server.files[path := "wetdays/grid_10min_rd0.dat.gz"] = gzip.compress("\n".join(lines).encode())
    return path


def add_chirps(server, years):
    """Each year's wettest day has 80 mm."""
    for year in years:
        days = pd.date_range(f"{year}-01-01", f"{year}-12-31")
        lat, lon = np.arange(-0.875, 2, 0.25), np.arange(8.125, 13, 0.25)
        rain = np.full((len(days), len(lat), len(lon)), 4, "float32")
        rain[100] = 80
        grid = xr.DataArray(rain, {"time": days, "latitude": lat, "longitude": lon}, name="precip")
        path = f"chirps/global_daily/netcdf/p25/chirps-v2.0.{year}.days_p25.nc"
        server.files[path] = bytes(grid.to_netcdf(encoding={"precip": {"_FillValue": -9999}}))
