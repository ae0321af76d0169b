"""Every address that the server answers. No part of an address ever becomes a path."""

import json
import re
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from importlib.resources import files
from typing import Any, NamedTuple
from urllib.parse import parse_qsl

from ungauged.errors import InputError, suggestion
from ungauged.web.base_map import mercator_mesh
from ungauged.web.flood_map import FloodMap, Place
from ungauged.web.relief import relief_png
from ungauged.web.tiles import TileAddress
from ungauged.web.typed_point import x_y_of
from ungauged.wording import as_option, keep_using

_HTML, _CSS, _SCRIPT = (f"text/{kind}; charset=utf-8" for kind in ("html", "css", "javascript"))
_OURS = files("ungauged.web") / "static"
_LEAFLET = files("js_lib_leaflet") / "static" / "js_lib_leaflet"
_FILES = {
    "/": (_OURS / "index.html", _HTML),
    "/page.css": (_OURS / "page.css", _CSS),
    **{f"/{file.name}": (file, _SCRIPT) for file in _OURS.iterdir() if file.name.endswith(".js")},
    "/leaflet.css": (_LEAFLET / "leaflet.css", _CSS),
    "/leaflet.js": (_LEAFLET / "leaflet.js", _SCRIPT),
}
_DOWNLOADS = {
    "/api/site.html": _HTML,
    "/api/site.gpkg": "application/geopackage+sqlite3",
    "/api/site.geojson": "application/geo+json",
    "/api/site.csv": "text/csv; charset=utf-8",
}
_TILE = re.compile(r"/tiles/(relief|rivers|mercator)/(-?\d{1,2})/(-?\d{1,7})/(-?\d{1,7})", re.ASCII)
_CLICK = ("row", "column", "zoom")
_POINT = ("x", "y", "at", "crs", "area", "snap_radius")
_TILES_KEPT = 400
_LARGEST_NUMBER = 1e9


class Reply(NamedTuple):
    content: bytes
    media_type: str
    status: int = 200
    file_name: str | None = None


def as_json(content: Any, status: int = 200) -> Reply:
    text = json.dumps(content, allow_nan=False, separators=(",", ":"))
    return Reply(text.encode(), "application/json", status)


class Routes:
    """Turns addresses into replies.

    The work runs on lasting threads, since PROJ sets itself up anew in each thread. Clicks have
    their own, so that they never queue behind tiles or a report.
    """

    def __init__(self, flood_map: FloodMap) -> None:
        self._map = flood_map
        # The map is started from a terminal, so its notes name options as the terminal does.
        self._tiles, self._clicks, self._downloads = (
            ThreadPoolExecutor(threads, initializer=keep_using, initargs=(as_option,))
            for threads in (2, 1, 1)
        )
        self._kept_tile = lru_cache(_TILES_KEPT)(self._tile)
        self._clicks.submit(flood_map.warm_up)

    def close(self) -> None:
        for pool in (self._tiles, self._clicks, self._downloads):
            pool.shutdown(wait=False, cancel_futures=True)

    def answer(self, path: str, query: str, is_awaited: Callable[[], bool]) -> Reply:
        """The reply to an address. A tile that nobody awaits when its turn comes is not made."""
        if path in _FILES:
            file, media_type = _FILES[path]
            return Reply(file.read_bytes(), media_type)
        if tile_match := _TILE.fullmatch(path):
            kind, *numbers = tile_match.groups()
            tile = TileAddress(*map(int, numbers))
            gone = Reply(b"", "text/plain", 408)
            return self._tiles.submit(
                lambda: self._kept_tile(kind, tile) if is_awaited() else gone
            ).result()
        if path == "/api/map":
            return as_json(self._tiles.submit(self._map.about).result())
        if path == "/api/overlay":
            return self._overlay(query)
        if path == "/api/site":
            return self._clicks.submit(self._site, query).result()
        if path in _DOWNLOADS:
            return self._downloads.submit(self._download, path, query).result()
        return as_json({"error": "There is no such address."}, 404)

    def _tile(self, kind: str, tile: TileAddress) -> Reply:
        if kind == "relief":
            return Reply(relief_png(self._map.tiles, tile), "image/png")
        if kind == "mercator":
            return as_json(mercator_mesh(self._map.tiles, tile))
        return as_json(self._map.rivers(tile))

    def _overlay(self, query: str) -> Reply:
        index, overlays = _number(dict(parse_qsl(query)), "index"), self._map.overlays
        if index not in range(len(overlays)):
            raise InputError(f"There is no overlay {index:g}.", "/api/map lists them, from 0.")
        return as_json(overlays[int(index)].features)

    def _site(self, query: str) -> Reply:
        return as_json(self._map.site(self._place(query)))

    def _download(self, path: str, query: str) -> Reply:
        place = self._place(query)
        suffix = "." + path.rpartition(".")[2]
        name = f"floods_{place.x:.9g}_{place.y:.9g}{suffix}"
        return Reply(self._map.file(place, suffix), _DOWNLOADS[path], file_name=name)

    def _place(self, query: str) -> Place:
        parameters = dict(parse_qsl(query))
        known = _CLICK if parameters.keys() & _CLICK else _POINT
        if unknown := parameters.keys() - known:
            name = min(unknown)
            raise InputError(f"'{name:.40}' is not a parameter here. {suggestion(name, known)}")
        if known is _CLICK:
            row, column, zoom = (_number(parameters, name) for name in _CLICK)
            return self._map.pick(row, column, round(zoom))
        # PROJ would also take a definition that names files to read.
        if "crs" in parameters and not re.fullmatch(
            r"[A-Za-z]\w+:\w+", parameters["crs"], re.ASCII
        ):
            raise InputError(
                f"'{parameters['crs']:.40}' is not a CRS code.", "Give one like EPSG:27700."
            )
        area, radius = (
            _number(parameters, name) if name in parameters else None
            for name in ("area", "snap_radius")
        )
        return Place(*self._x_y(parameters), parameters.get("crs"), area, radius)

    def _x_y(self, parameters: dict[str, str]) -> tuple[float, float]:
        if "at" not in parameters:
            return _number(parameters, "x"), _number(parameters, "y")
        if parameters.keys() & {"x", "y"}:
            raise InputError("The point is given twice.", "Give at, or x and y.")
        text = parameters["at"]
        return x_y_of(text) if "crs" in parameters else self._map.pasted(text)


def _number(parameters: dict[str, str], name: str) -> float:
    text = parameters.get(name, "")
    try:
        if abs(number := float(text.replace("−", "-"))) < _LARGEST_NUMBER:
            return number
    except ValueError:
        pass
    raise InputError(f"{name} is '{text:.40}'.", "Give a plain number, such as -3.25.")
