"""Which river cell a click means, judged by what the canvas shows.

The engine's own snapping leans towards big rivers and has a radius in metres. A person aims at a
line, within some pixels, so a click on one of our layers names its cell exactly.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCsException,
    QgsExpressionContextUtils,
    QgsGeometry,
    QgsPointXY,
    QgsRasterLayer,
    QgsRectangle,
    QgsRenderContext,
    QgsVectorLayer,
)

RIVER_FIELDS = {"next_id", "AREA"}
CLICK_RADIUS_PIXELS = 8
PIXELS_PER_DECADE = 0.6
"""A river ten times as big is drawn wider, and so wins from this much further off."""


@dataclass(frozen=True)
class ClickedPoint:
    """A QgsPointXY, its CRS, and whether it is already the centre of a river cell."""

    point: Any
    crs: Any
    on_river: bool = False
    model: str = ""
    """The name of the model that drew the river, if its layer says."""


def place_meant(settings: Any, click: Any) -> ClickedPoint:
    """The centre of the drawn river cell at a click on a QgsMapSettings' map, or else the click.

    Within the radius, the least cost wins: d − PIXELS_PER_DECADE log₁₀(s), where d is the distance
    in pixels and s the river's area or flow. The rule is our own, to follow what the eye sees.
    """
    radius = CLICK_RADIUS_PIXELS * settings.mapUnitsPerPixel()
    around = QgsRectangle(click, click).buffered(radius)
    for layer in settings.layers():
        find = _reach_cells if _is_reaches(layer) else _raster_cells if _is_floods(layer) else None
        if find is None or not layer.isInScaleRange(settings.scale()):
            continue
        try:
            box = settings.mapToLayerCoordinates(layer, around)
            cells = list(find(layer, box, settings, click))
        except QgsCsException:
            continue
        costs = [
            (distance / settings.mapUnitsPerPixel() - PIXELS_PER_DECADE * math.log10(size), index)
            for index, (_, distance, size, _) in enumerate(cells)
            if distance <= radius and size > 0
        ]
        if costs:
            centre, *_, model = cells[min(costs)[1]]
            return ClickedPoint(centre, layer.crs(), on_river=True, model=model)
    return ClickedPoint(click, settings.destinationCrs())


def _is_reaches(layer: Any) -> bool:
    return isinstance(layer, QgsVectorLayer) and set(layer.fields().names()) >= RIVER_FIELDS


def _is_floods(layer: Any) -> bool:
    name = Path(layer.source()).name
    return isinstance(layer, QgsRasterLayer) and bool(re.fullmatch(r"Q[\d._]+\.tif", name))


def _reach_cells(layer: Any, box: Any, settings: Any, click: Any) -> Iterator[Any]:
    """For each drawn reach: its cell nearest the click, the line's distance, its area and model."""
    inside = settings.mapToLayerCoordinates(layer, click)
    for feature in _drawn_features(layer, box, settings):
        line = feature.geometry()
        nearest = line.nearestPoint(QgsGeometry.fromPointXY(inside)).asPoint()
        cells = [QgsPointXY(vertex) for vertex in line.vertices()]
        if feature["next_id"]:
            cells.pop()  # The last vertex is the confluence, a cell of the next reach.
        distance = settings.layerToMapCoordinates(layer, nearest).distance(click)
        model = feature["model"] if "model" in layer.fields().names() else ""
        yield min(cells, key=nearest.sqrDist), distance, feature["AREA"], model


def _drawn_features(layer: Any, box: Any, settings: Any) -> list[Any]:
    context = QgsRenderContext.fromMapSettings(settings)
    renderer = layer.renderer().clone()
    context.expressionContext().appendScope(QgsExpressionContextUtils.layerScope(layer))
    renderer.startRender(context, layer.fields())
    drawn = []
    for feature in layer.getFeatures(box):
        context.expressionContext().setFeature(feature)
        if renderer.willRenderFeature(feature, context):
            drawn.append(feature)
    renderer.stopRender(context)
    return drawn


def _raster_cells(layer: Any, box: Any, settings: Any, click: Any) -> Iterator[Any]:
    """For each river cell in the box: its centre, distance from the click and flow; no model."""
    whole = layer.extent()
    width, height = layer.rasterUnitsPerPixelX(), layer.rasterUnitsPerPixelY()
    box = box.intersect(whole)
    if box.isEmpty():
        return
    west = whole.xMinimum() + (box.xMinimum() - whole.xMinimum()) // width * width
    north = whole.yMaximum() - (whole.yMaximum() - box.yMaximum()) // height * height
    columns = math.ceil((box.xMaximum() - west) / width)
    rows = math.ceil((north - box.yMinimum()) / height)
    window = QgsRectangle(west, north - rows * height, west + columns * width, north)
    block = layer.dataProvider().block(1, window, columns, rows)
    inside = settings.mapToLayerCoordinates(layer, click)
    for row in range(rows):
        for column in range(columns):
            if not block.isNoData(row, column):
                x, y = west + (column + 0.5) * width, north - (row + 0.5) * height
                edge = QgsPointXY(
                    min(max(inside.x(), x - width / 2), x + width / 2),
                    min(max(inside.y(), y - height / 2), y + height / 2),
                )
                distance = settings.layerToMapCoordinates(layer, edge).distance(click)
                yield QgsPointXY(x, y), distance, block.value(row, column), ""
