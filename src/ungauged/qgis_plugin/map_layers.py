"""Putting the engine's files on the map, with their styles."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any

from qgis import utils
from qgis.core import (
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingLayerPostProcessorInterface,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QThread, QTimer

RIVERS = "Rivers"
_ROLE = "ungauged/role"


class _Styler(QgsProcessingLayerPostProcessorInterface):
    """Processing opens a vector layer without the style that its file holds."""

    def __init__(self, role: str) -> None:
        super().__init__()
        self.role = role

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        layer.loadDefaultStyle()
        if self.role == RIVERS:
            _hide_rivers(context.project())
        layer.setCustomProperty(_ROLE, self.role)
        layer.triggerRepaint()
        if self.role == RIVERS and utils.iface:
            QTimer.singleShot(0, partial(_open_legend, layer.id()))


_stylers: list[_Styler] = []
"""QGIS keeps only the C++ half of each."""


def load_on_completion(context: Any, source: str, title: str) -> None:
    details = QgsProcessingContext.LayerDetails(title, context.project(), title)
    details.forceName = True
    context.addLayerToLoadOnCompletion(source, details)
    _stylers.append(_Styler(title))
    context.layerToLoadOnCompletionDetails(source).setPostProcessor(_stylers[-1])


def add_site(path: str) -> None:
    """Add the two layers of a GeoPackage of sites."""
    for name in ("catchments", "outlets"):
        layer = QgsVectorLayer(f"{path}|layername={name}", f"{Path(path).stem} {name}", "ogr")
        layer.setCustomProperty(_ROLE, name.capitalize())
        QgsProject.instance().addMapLayer(layer)


def release(project: Any, outputs: Iterable[str], inputs: Iterable[Any] = ()) -> None:
    """Remove our layers of outputs that are about to be written again.

    Windows cannot replace a file that is open, and elsewhere QGIS would go on showing the old one.
    """
    if project is None or project.thread() != QThread.currentThread():
        return
    needed = [value.id() if isinstance(value, QgsMapLayer) else str(value) for value in inputs]
    paths = [Path(output) for output in outputs]
    paths += [path.with_suffix(".gpkg") for path in paths if path.suffix == ".tif"]
    for layer in _our_layers(project):
        file = Path(layer.source().partition("|")[0])
        is_in_use = layer.id() in needed or layer.isEditable()
        if (file in paths or file.parent in paths) and not is_in_use:
            project.removeMapLayer(layer.id())


def only_layer(kind: str) -> str:
    """The id of the user's "Raster", "Point", "Line" or "Table" layer, if there is just one."""
    layers = QgsProject.instance().mapLayers().values()
    ids = [
        layer.id() for layer in layers if _kind(layer) == kind and not layer.customProperty(_ROLE)
    ]
    return ids[0] if len(ids) == 1 else ""


def _kind(layer: Any) -> str:
    if isinstance(layer, QgsVectorLayer):
        kinds = QgsWkbTypes.GeometryType
        names = {
            kinds.PointGeometry: "Point",
            kinds.LineGeometry: "Line",
            kinds.NullGeometry: "Table",
        }
        return names.get(layer.geometryType(), "")
    return "Raster" if isinstance(layer, QgsRasterLayer) and layer.providerType() == "gdal" else ""


def _our_layers(project: Any) -> list[Any]:
    layers = project.mapLayers().values() if project else ()
    return [layer for layer in layers if layer.customProperty(_ROLE)]


def _hide_rivers(project: Any) -> None:
    """Earlier rivers would mix their flows with the new ones."""
    for layer in _our_layers(project):
        node = project.layerTreeRoot().findLayer(layer.id())
        if node and layer.customProperty(_ROLE) == RIVERS:
            node.setItemVisibilityChecked(False)
            node.setExpanded(False)


def _open_legend(layer_id: str) -> None:
    """Closed, it would not say that red rivers are truncated."""
    if node := QgsProject.instance().layerTreeRoot().findLayer(layer_id):
        view = utils.iface.layerTreeView()
        view.expandRecursively(view.node2index(node))
