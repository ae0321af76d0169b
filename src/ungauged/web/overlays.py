"""What the map shows over its rivers: the model's gauges, and the user's own layers.

Both are placed in rows and columns of the region's grid.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from ungauged.arrays import Array
from ungauged.columns import OK, counted, quantile_name
from ungauged.coordinates import LON_LAT, grid_position
from ungauged.errors import InputError, warn
from ungauged.grid import Grid
from ungauged.models.definition import Definition
from ungauged.readers.points import is_vector_file, read_sites
from ungauged.readers.roads import feature_names
from ungauged.readers.vectors import every_layer, shapes_on_grid

MOST_VERTICES = 1_000_000
"""Beyond this a browser is too slow to use."""
_TOLERANCE_CELLS = 0.02
_PICTURES = (".tif", ".tiff", ".vrt", ".png", ".jpg", ".asc", ".nc")


@dataclass(frozen=True)
class Overlay:
    """A layer's features, each with a `label`, a `kind` and `places` as Leaflet takes them."""

    name: str
    features: list[dict[str, Any]]


def gauge_marks(model: Definition, grid: Grid) -> list[dict[str, Any]]:
    """The model's gauges within the region, with the floods of their own records."""
    gauges = (model.training and model.training.used) or []
    if not gauges:
        return []
    lon, lat = np.array([(gauge.lon, gauge.lat) for gauge in gauges], float).T
    places = np.column_stack(grid_position(grid, lon, lat, LON_LAT)).round(2)
    names = [quantile_name(period) for period in model.gauge_periods]
    return [
        {
            **gauge.model_dump(exclude={"floods_m3s"}),
            "place": place.tolist(),
            "flows": dict(zip(names, gauge.floods_m3s, strict=True)),
            "flow_kind": model.flow_kind,
        }
        for gauge, place in zip(gauges, places, strict=True)
        if np.isfinite(place).all()
    ]


def read_overlays(paths: Iterable[Path], grid: Grid) -> list[Overlay]:
    """An overlay for each layer of these vector files, and for each table of points."""
    overlays = []
    for path in paths:
        layers = [_overlay(*layer, grid) for layer in _layers(path)]
        if not (shown := [layer for layer in layers if layer.features]):
            raise InputError(f"Nothing in {path} lies in the region.", "Check its CRS.")
        overlays += shown
    return overlays


def _layers(path: Path) -> Iterable[tuple[str, Array, Any, Array]]:
    """Each layer's name, shapes, CRS and labels."""
    if not path.exists():
        raise InputError(f"{path} does not exist.", "Check the path.")
    if path.suffix.lower() in _PICTURES:
        raise InputError(f"{path} is a raster.", "<overlay> takes points, lines or polygons.")
    if is_vector_file(path):
        layers = every_layer(path)
        for layer in layers:
            frame = layer.read()
            name = path.stem if len(layers) == 1 else f"{path.stem}: {layer.layer}"
            yield name, frame.geometry.to_numpy(), layer.crs, feature_names(frame)
        return
    sites = read_sites(path)
    is_placed = sites[["x", "y"]].notna().all(axis=1)
    if not is_placed.all():
        reason = next(status for status in sites["status"][~is_placed] if status != OK)
        warn(f"{counted(int((~is_placed).sum()), 'row')} of {path} cannot be shown: {reason}.")
    placed = sites[is_placed]
    labels = placed["id"] + (" " + placed["name"].fillna("") if "name" in placed else "")
    points = np.asarray(shapely.points(placed[["x", "y"]].to_numpy(float)))
    yield path.stem, points, sites.attrs["crs"], labels.str.strip().to_numpy(object)


def _overlay(name: str, shapes: Array, crs: Any, labels: Array, grid: Grid) -> Overlay:
    parts, feature = shapes_on_grid(shapes, crs, grid)
    parts = shapely.simplify(parts, _TOLERANCE_CELLS)
    if (count := shapely.get_num_coordinates(parts).sum()) > MOST_VERTICES:
        raise InputError(
            f"{name} has {count:,} vertices in the region, and the map draws {MOST_VERTICES:,}.",
            "Clip or simplify it.",
        )
    return Overlay(
        name,
        [
            {"label": label, **_drawn(part)}
            for part, label in zip(parts, labels[feature], strict=True)
        ],
    )


def _drawn(part: Any) -> dict[str, Any]:
    def places(line: Any) -> Any:
        return shapely.get_coordinates(line).round(2).tolist()

    if isinstance(part, shapely.Polygon):
        return {"kind": "polygon", "places": [places(ring) for ring in shapely.get_rings(part)]}
    if isinstance(part, shapely.Point):
        return {"kind": "point", "places": places(part)[0]}
    return {"kind": "line", "places": places(part)}
