"""A base map from a tile service. The browser fetches it, and only once the user ticks it."""

import re
from dataclasses import dataclass
from typing import Self

import numpy as np

from ungauged.coordinates import lon_lat
from ungauged.errors import InputError
from ungauged.web.tiles import TILE_PIXELS, MapTiles, TileAddress

MESH_STEPS = 8
_POLEWARD_LIMIT = 85.0511
"""The latitude at which Web Mercator's square ends."""
_ORIGIN = re.compile(r"https?://[a-z0-9.-]+(:\d+)?(?=/)", re.ASCII | re.IGNORECASE)


@dataclass(frozen=True)
class BaseMap:
    """Tiles in Web Mercator, as QGIS takes for XYZ Tiles."""

    url: str
    origin: str
    credit: str

    @classmethod
    def at(cls, url: str, credit: str | None = None) -> Self:
        origin = _ORIGIN.match(url)
        if not origin or set(re.findall(r"\{(.*?)\}", url)) != {"z", "x", "y"}:
            raise InputError(
                f"'{url}' is not an address of map tiles.",
                "Give <base_map> one like https://HOST/{z}/{x}/{y}.png, or none.",
            )
        return cls(url, origin[0], credit or f"Base map from {origin[0]}")


OPENSTREETMAP = BaseMap.at(
    "https://tile.openstreetmap.org/{z}/{x}/{y}.png",
    "© OpenStreetMap contributors, openstreetmap.org/copyright",
)


def chosen_base_map(url: str | None, credit: str | None) -> BaseMap | None:
    """OpenStreetMap by default; none for the word `none`."""
    if url is not None and url.lower() != "none":
        return BaseMap.at(url, credit)
    if credit is not None:
        raise InputError("The credit is for no base map.", "Give <base_map> too, or drop it.")
    return None if url else OPENSTREETMAP


def mercator_mesh(tiles: MapTiles, tile: TileAddress) -> list[list[list[float]]]:
    """Where a lattice over a tile lies in Web Mercator, so that the page can warp a base map.

    It is rows × columns × (x, y), in shares of the world from its north-west corner:
    x = ½ + λ / 2π and y = ½ − asinh(tan φ) / 2π. Across 180°, x runs on beyond 0 to 1.
    It is empty if some of the tile is off the Earth.
    """
    grid, steps = tiles.region.grid, np.linspace(0, 1, MESH_STEPS + 1)
    across, down = TILE_PIXELS / tiles.scale(tile.zoom)
    column, row = np.meshgrid((tile.x + steps) * across, (tile.y + steps) * down)
    x, y = grid.centres(row.ravel() - 0.5, column.ravel() - 0.5)
    lon, lat = lon_lat(x, y, grid.crs)
    if np.isnan(lon).any():
        return []
    lon -= 360 * np.round((lon - lon[len(lon) // 2]) / 360)
    northing = np.arcsinh(np.tan(np.radians(lat.clip(-_POLEWARD_LIMIT, _POLEWARD_LIMIT))))
    mesh = np.column_stack([0.5 + lon / 360, 0.5 - northing / (2 * np.pi)])
    return list(mesh.reshape(*row.shape, 2).tolist())
