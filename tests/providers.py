"""A web server on loopback that holds made-up look-alikes of the providers' files."""

import functools
import io
import os
import re
import socket
import threading
import zipfile
import zlib
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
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


def geotiff(bands, west, north, width, height, names=(), overviews=(), **profile):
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
