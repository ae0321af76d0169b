"""The answers behind the web map, for one region and one model."""

import json
import math
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from ungauged import coordinates
from ungauged.api.arguments import coerced
from ungauged.api.model import Model
from ungauged.api.region import Region, model_on, stored_region
from ungauged.arrays import Floats, Ints
from ungauged.columns import quantile_name
from ungauged.coordinates import as_crs
from ungauged.errors import InputError
from ungauged.flags import BITS, MEANINGS, as_bits
from ungauged.models.estimator import Prediction
from ungauged.web.base_map import OPENSTREETMAP, BaseMap
from ungauged.web.overlays import gauge_marks, read_overlays
from ungauged.web.tiles import MAX_ZOOM, TILE_PIXELS, MapTiles, TileAddress
from ungauged.web.typed_point import lon_lat_of
from ungauged.workflows.points import PointQuery, answer_points

_SAMPLE_NODES = 300


@dataclass(frozen=True)
class Place:
    """A point, and how to snap it, as for `Region.predict`."""

    x: float
    y: float
    crs: str | None = None
    area_km2: float | None = None
    snap_radius_m: float | None = None


class FloodMap:
    """Each method gives the content of one address of the API."""

    def __init__(
        self,
        region: Region,
        model: Model | str = "world",
        *,
        return_periods: Iterable[float] | None = None,
        level: float = 90,
        flow_kind: str | None = None,
        area_ratio: bool = False,
        overlays: Iterable[Path] = (),
        base_map: BaseMap | None = OPENSTREETMAP,
    ) -> None:
        arguments = coerced(locals())
        self.base_map = base_map
        self._region = region
        self._stored = stored_region(region)
        self._stored.check_has_rivers()
        self._model = model_on(region, model, arguments)
        self.tiles = MapTiles(self._stored)
        self.overlays = read_overlays(overlays, self._stored.grid)
        spread = np.linspace(0, len(self._stored.forest) - 1, _SAMPLE_NODES).astype(np.int64)
        self._sample_nodes = np.append(spread, np.argmax(self._stored.descriptor("AREA")))
        self._sample = self._evaluate(self._sample_nodes)

    def about(self) -> dict[str, Any]:
        """What the page must know before it draws."""
        grid, tiles, info = self._stored.grid, self.tiles, self._stored.info
        authority = as_crs(grid.crs).to_authority()
        return {
            "region": self._region.path.resolve().name,
            "model": self._model.definition.name,
            "model_title": self._model.definition.title,
            "flow_kind": self._sample.flow_kind,
            "quantiles": {quantile_name(t): float(t) for t in self._sample.return_periods},
            "flow_range_m3s": _powers_of_ten_around(self._sample.estimate),
            "crs": authority and ":".join(authority),
            "rows": grid.rows,
            "columns": grid.columns,
            "aspect": tiles.aspect,
            "cell_width_m": tiles.cell_width_m,
            "min_zoom": tiles.min_zoom,
            "max_zoom": MAX_ZOOM,
            "drawn_from_km2": {
                zoom: max(tiles.smallest_km2(zoom), info.min_area_km2)
                for zoom in range(tiles.min_zoom, MAX_ZOOM + 1)
            },
            "units": info.descriptors,
            "flags": MEANINGS,
            "credits": list(info.credits.values()),
            "gauges": gauge_marks(self._model.definition, grid),
            "overlays": [overlay.name for overlay in self.overlays],
            "base_map": self.base_map and asdict(self.base_map),
        }

    def rivers(self, tile: TileAddress) -> dict[str, Any]:
        """The strokes of a tile, in its own pixels, and the floods of just those nodes."""
        strokes = self.tiles.strokes(tile)
        if not len(strokes.node):
            return {"strokes": [], "truncated": [], "flows": {}}
        floods = self._evaluate(strokes.node)
        corner = np.array([tile.x, tile.y]) * TILE_PIXELS
        lines = np.column_stack([strokes.start - corner, strokes.end - corner, strokes.width])
        truncated = as_bits(floods.flags, len(lines)) & BITS["truncated"]
        return {
            "strokes": lines.round(1).tolist(),
            "truncated": np.flatnonzero(truncated).tolist(),
            "flows": {
                quantile_name(period): [
                    float(f"{q:.3g}") if math.isfinite(q) else None for q in row
                ]
                for period, row in zip(
                    floods.return_periods, floods.estimate.T.tolist(), strict=True
                )
            },
        }

    def pick(self, row: float, column: float, zoom: int) -> Place:
        """The centre of the river cell that a click means, with no further snapping."""
        return self._place_of(self.tiles.pick(row, column, zoom))

    def pasted(self, text: str) -> tuple[float, float]:
        """The longitude and latitude in "lat, lon"."""
        lon, lat = lon_lat_of(text)
        both_ways = np.array([lon, lat]), np.array([lat, lon])
        rows, _ = coordinates.grid_position(self._stored.grid, *both_ways, coordinates.LON_LAT)
        if np.isnan(rows[0]) and np.isfinite(rows[1]):
            raise InputError(
                f"Latitude {lat:.10g}, longitude {lon:.10g} is outside the region.",
                "It lies inside if the two are swapped: give the latitude first.",
            )
        if abs(lat) > 90 or abs(lon) > 360:
            raise InputError(f"'{text:.60}' is not in degrees.", "Name its CRS, and give x, y.")
        return lon, lat

    def site(self, place: Place) -> dict[str, Any]:
        """The row that `predict -o FILE.json` writes, and where to draw its catchment."""
        content, table = self._predict(place, ".json", catchments=True)
        (row,) = json.loads(content)
        grid = self._stored.grid
        lon, lat = table["lon"].to_numpy(), table["lat"].to_numpy()
        outlet = coordinates.grid_position(grid, lon, lat, coordinates.LON_LAT)
        outline = [
            [
                np.column_stack(grid.position(*ring.xy)).round().astype(int).tolist()
                for ring in (part.exterior, *part.interiors)
            ]
            for part in table.geometry.iloc[0].geoms
        ]
        query = {
            "x": place.x,
            "y": place.y,
            "crs": place.crs,
            "area": place.area_km2,
            "snap_radius": place.snap_radius_m,
        }
        return {
            "site": row,
            "query": {name: value for name, value in query.items() if value is not None},
            "outlet": np.concatenate(outlet).round(2).tolist(),
            "outline": outline,
        }

    def file(self, place: Place, suffix: str) -> bytes:
        """The file that `predict -o` writes for this suffix."""
        return self._predict(place, suffix, catchments=False)[0]

    def warm_up(self) -> None:
        """Answer for a small catchment, so that the first click does not wait for imports."""
        nodes = self._sample_nodes
        self.site(self._place_of(nodes[np.argmin(self._stored.descriptor("AREA")[nodes])]))

    def _place_of(self, node: int) -> Place:
        lon, lat = coordinates.cell_lon_lat(self._stored.grid, self._stored.forest.cell[[node]])
        return Place(round(float(lon[0]), 7), round(float(lat[0]), 7), snap_radius_m=0)

    def _predict(self, place: Place, suffix: str, catchments: bool) -> tuple[bytes, Any]:
        with TemporaryDirectory(prefix="ungauged-") as folder:
            file = Path(folder, "floods" + suffix)
            query = PointQuery(
                (place.x, place.y), place.area_km2, place.crs, place.snap_radius_m, catchments, file
            )
            table = answer_points(self._stored, query, self._model)
            return file.read_bytes(), table

    def _evaluate(self, nodes: Ints) -> Prediction:
        return self._model.at_nodes(self._stored, nodes)


def _powers_of_ten_around(flows_m3s: Floats) -> list[float]:
    powers = np.log10(flows_m3s[flows_m3s > 0])
    if not len(powers):
        return [1, 10]
    low = round(float(np.percentile(powers, 10)))
    return [10.0**low, 10.0 ** max(low + 1, math.ceil(powers.max() - 0.3))]
