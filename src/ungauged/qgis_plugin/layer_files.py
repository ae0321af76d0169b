"""Loaded layers as files that the engine can read.

It cannot read a scratch layer, a database, a selection or unsaved edits, so features are copied.
"""

from __future__ import annotations

import csv
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from qgis.core import (
    NULL,
    QgsCoordinateTransformContext,
    QgsFeature,
    QgsFeatureRequest,
    QgsField,
    QgsFields,
    QgsProcessingException,
    QgsProcessingFeatureSource,
    QgsProcessingUtils,
    QgsProviderRegistry,
    QgsVectorFileWriter,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QDate, QDateTime

from .drawn_rivers import RIVER_FIELDS
from .engine import crs_word, path_word

_TEXT_TABLES = (".csv", ".tsv", ".txt")
_WORKBOOKS = (".xlsx", ".xls", ".ods")


def raster_keys(layer: Any) -> dict[str, str]:
    """A raster as the keys of region.yaml, with what the user set in the layer's properties."""
    parts = _source_parts(layer)
    if layer.providerType() != "gdal" or not Path(parts.get("path", "")).exists():
        raise QgsProcessingException(
            f"“{layer.name()}” is no file on this computer. Export it as a GeoTIFF first."
        )
    provider = layer.dataProvider()
    keys = {"path": path_word(parts["path"]), "variable": parts.get("layerName") or ""}
    if _crs(layer.crs(), layer.name()) != provider.crs():
        keys["crs"] = crs_word(layer.crs())
    if ranges := provider.userNoDataValues(1):
        if len(ranges) > 1 or ranges[0].min() != ranges[0].max():
            raise QgsProcessingException(
                f"“{layer.name()}” has several values for no data. Export it as a GeoTIFF first."
            )
        keys["nodata"] = repr(ranges[0].min())
    return {key: value for key, value in keys.items() if value}


def copy_points(source: Any, id_field: str, area_field: str) -> str:
    """A table of each point's id, name and known area, with x and y in the layer's CRS."""
    _crs(source.sourceCrs(), source.sourceName())
    by_lower_case = {field.lower(): field for field in source.fields().names()}
    fields = {
        "id": id_field or by_lower_case.get("id"),
        "name": by_lower_case.get("name"),
        "area_km2": area_field or by_lower_case.get("area_km2"),
    }
    columns = {column: field for column, field in fields.items() if field}
    path = _temporary_path(source, ".csv")
    with Path(path).open("w", encoding="utf-8", newline="") as file:
        table = csv.DictWriter(file, ["id", "x", "y", *sorted(set(columns) - {"id"})])
        table.writeheader()
        for feature in _features(source):
            cells = {column: feature[field] for column, field in columns.items()}
            filled = {column: cell for column, cell in cells.items() if cell != NULL}
            table.writerow({"id": feature.id(), **filled, **_position(feature)})
    return path


def copy_features(source: Any, renamed: Mapping[str, str] | None = None) -> str:
    """A GeoPackage of the features. `renamed` gives the field, if any, to take each new name."""
    _refuse_rivers(source)
    crs = _crs(source.sourceCrs(), source.sourceName())
    chosen = {name: field for name, field in (renamed or {}).items() if field}
    kept = [name for name in source.fields().names() if name.lower() not in {"fid", *chosen}]
    columns = {**chosen, **{name: name for name in kept if name not in chosen.values()}}
    fields = QgsFields()
    for name, origin in columns.items():
        field = QgsField(source.fields().field(origin))
        field.setName(name)
        fields.append(field)
    path, options = _temporary_path(source, ".gpkg"), QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.fileEncoding = "GPKG", "UTF-8"
    shape = QgsWkbTypes.flatType(QgsWkbTypes.linearType(source.wkbType()))
    context = QgsCoordinateTransformContext()
    writer = QgsVectorFileWriter.create(path, fields, shape, crs, context, options)
    for feature in _features(source):
        copy, geometry = QgsFeature(fields), feature.geometry()
        geometry.convertToStraightSegment()
        copy.setGeometry(geometry)
        copy.setAttributes([feature[origin] for origin in columns.values()])
        if not writer.addFeature(copy):
            name, reason = source.sourceName(), writer.errorMessage()
            raise QgsProcessingException(f"“{name}” could not be copied: {reason}")
    del writer  # This closes the file.
    return path


def table_file(layer: Any) -> str:
    """A table of flows. Its own file is best, since QGIS guesses at dates and decimal marks."""
    _refuse_rivers(layer)
    parts = _source_parts(layer)
    path = Path(parts.get("path", ""))
    is_only_sheet = path.suffix.lower() in _WORKBOOKS and not parts.get("layerName")
    is_changed = layer.subsetString() or layer.isModified()
    is_whole = not is_changed and layer.fields().count() == layer.dataProvider().fields().count()
    if is_whole and path.is_file() and (is_only_sheet or path.suffix.lower() in _TEXT_TABLES):
        return path_word(str(path))
    copy = _temporary_path(layer, ".csv")
    keys = [name for name in layer.fields().names() if name != "fid"]
    with Path(copy).open("w", encoding="utf-8", newline="") as file:
        table = csv.writer(file)
        table.writerow(keys)
        table.writerows([_cell(row[key]) for key in keys] for row in layer.getFeatures())
    return copy


def _refuse_rivers(source: Any) -> None:
    """QGIS offers them first in its lists, and their floods could pass for a gauge's."""
    if set(source.fields().names()) >= RIVER_FIELDS:
        raise QgsProcessingException(
            f"“{source.sourceName()}” holds the mapped rivers. Choose a layer of your own."
        )


def _source_parts(layer: Any) -> dict[str, Any]:
    return QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())


def _crs(crs: Any, name: str) -> Any:
    if not crs.isValid():
        raise QgsProcessingException(f"“{name}” has no CRS. Set one in its properties.")
    return crs


def _temporary_path(source: Any, suffix: str) -> str:
    """Named after the layer, since a table without ids names its gauge after its file."""
    stem = re.sub(r"[^\w-]+", "_", source.sourceName())[:60] or "layer"
    return path_word(QgsProcessingUtils.generateTempFilename(stem + suffix))


def _features(source: Any) -> Any:
    unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
    return source.getFeatures(QgsFeatureRequest(), unchecked)


def _cell(value: Any) -> Any:
    if isinstance(value, QDateTime):
        return value.toString("yyyy-MM-dd HH:mm:ss")
    if isinstance(value, QDate):
        return value.toString("yyyy-MM-dd")
    return "" if value == NULL else value


def _position(feature: Any) -> dict[str, float]:
    points = [{"x": point.x(), "y": point.y()} for point in feature.geometry().vertices()]
    if len(points) > 1:
        raise QgsProcessingException(
            f"Feature {feature.id()} has several points. Run 'Multipart to singleparts' first."
        )
    return points[0] if points else {}
