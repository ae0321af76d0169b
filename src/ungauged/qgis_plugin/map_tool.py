"""Click a river: its catchment appears on the canvas and its floods in the panel."""

from __future__ import annotations

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsGeometry,
    QgsJsonUtils,
    QgsPointXY,
    QgsProcessingUtils,
    QgsProject,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.gui import QgsMapToolEmitPoint, QgsRubberBand
from qgis.PyQt.QtCore import Qt, QUrl
from qgis.PyQt.QtGui import QColor, QDesktopServices
from qgis.PyQt.QtWidgets import QFileDialog

from . import engine, project
from .drawn_rivers import place_meant
from .panel import INVITATION, FloodsDock
from .query import CommandTask


class RiverTool(QgsMapToolEmitPoint):
    def __init__(self, canvas: Any, panel: FloodsDock) -> None:
        super().__init__(canvas)
        self.panel = panel
        self.site: dict[str, Any] = {}
        self.running: list[CommandTask] = []
        self._latest: CommandTask | None = None
        self._words: list[str] = []
        self._shapes: list[Any] = []
        self.catchment = _band(canvas, QgsWkbTypes.GeometryType.PolygonGeometry, 50)
        self.outlet = _band(canvas, QgsWkbTypes.GeometryType.PointGeometry, 255)
        self.canvasClicked.connect(self._clicked)
        canvas.destinationCrsChanged.connect(self._draw)
        panel.report_button.clicked.connect(self._save_report)
        panel.layers_button.clicked.connect(self._save_layers)
        for field in (panel.region, panel.model):
            field.fileChanged.connect(self.clear)

    def follow_project(self, *_: object) -> None:
        """Take up the region and model last used in the project."""
        for key, field in (("region", self.panel.region), ("model", self.panel.model)):
            value = project.recall(QgsProject.instance(), key)
            if value and value != field.filePath():
                field.setFilePath(value)

    def clear(self, *_: object) -> None:
        if self._latest in self.running:
            self._latest.cancel()
        self.site = {}
        self._shapes = []
        self._latest = None
        self._draw()
        self.panel.show_message(INVITATION)

    def remove(self) -> None:
        for task in list(self.running):
            task.cancel()
        self.clear()
        self.canvas().destinationCrsChanged.disconnect(self._draw)
        self.canvas().unsetMapTool(self)
        for band in (self.catchment, self.outlet):
            self.canvas().scene().removeItem(band)

    def _clicked(self, point: Any, button: Any) -> None:
        self.clear()
        if button != Qt.MouseButton.LeftButton:
            return
        region, model = self.panel.region.filePath(), self.panel.model.filePath()
        place = place_meant(self.canvas().mapSettings(), point)
        if not region:
            self.panel.show_message("Choose a region above, or make one with Build a region.")
        elif not place.crs.isValid():
            self.panel.show_message("The project has no CRS. Set one in its properties.")
        else:
            project.remember(QgsProject.instance(), region=region, model=model)
            radius = 0 if place.on_river else None
            chosen = {"crs": engine.crs_word(place.crs), "model": model, "snap-radius": radius}
            at = ["--at", repr(place.point.x()), repr(place.point.y())]
            self._words = ["predict", engine.path_word(region), *at, *engine.options(chosen)]
            self.panel.show_message("Working…")
            output = QgsProcessingUtils.generateTempFilename("site.geojson")
            self._latest = self._start(output, self._show)

    def _start(self, output: str, then: Callable[[CommandTask], None]) -> CommandTask:
        def ended(task: CommandTask) -> None:
            self.running.remove(task)
            then(task)

        task = CommandTask(self._words, output, ended)
        self.running.append(task)
        QgsApplication.taskManager().addTask(task)
        return task

    def _show(self, task: CommandTask) -> None:
        if task is not self._latest:
            return
        if task.error or task.abandoned:
            self.panel.show_message(task.error or INVITATION)
            return
        text = Path(task.output).read_text("utf-8")
        Path(task.output).unlink()
        site = json.loads(text)["features"][0]["properties"]
        if site["status"] != "ok":
            self.panel.show_message(site["status"])
            return
        outlet = QgsGeometry.fromPointXY(QgsPointXY(site["lon"], site["lat"]))
        self.site = site
        self._shapes = [QgsJsonUtils.stringToFeatureList(text)[0].geometry(), outlet]
        self._draw()
        self.panel.show_site(site, _cautions(site, task.said))

    def _draw(self) -> None:
        self.catchment.reset(QgsWkbTypes.GeometryType.PolygonGeometry)
        self.outlet.reset(QgsWkbTypes.GeometryType.PointGeometry)
        for band, shape in zip((self.catchment, self.outlet), self._shapes):
            band.setToGeometry(shape, QgsCoordinateReferenceSystem("EPSG:4326"))

    def _save_report(self) -> None:
        self._save("Report", ".html", _open_page)

    def _save_layers(self) -> None:
        self._save("GeoPackage", ".gpkg", _add_layers)

    def _save(self, kind: str, suffix: str, use: Callable[[str], None]) -> None:
        def saved(task: CommandTask) -> None:
            if task.error:
                self.panel.show_cautions([task.error, self.panel.cautions.text()])
            elif not task.abandoned:
                use(task.output)

        start = str(Path(QgsProject.instance().homePath() or Path.home(), f"floods{suffix}"))
        path, _ = QFileDialog.getSaveFileName(self.panel, kind, start, f"{kind} (*{suffix})")
        if path:
            self._start(path if path.lower().endswith(suffix) else path + suffix, saved)


def _band(canvas: Any, kind: Any, fill_alpha: int) -> Any:
    band = QgsRubberBand(canvas, kind)
    band.setStrokeColor(QColor(40, 40, 40))
    band.setFillColor(QColor(255, 200, 0, fill_alpha))  # Rivers are blue, and flagged ones red.
    band.setWidth(2)
    band.setIconSize(12)
    return band


def _cautions(site: dict[str, Any], said: list[str]) -> list[str]:
    """The flags in the engine's words, its warnings, and how far the click was moved."""
    cautions = [line for line in said if line.startswith("Warning: ")]
    for flag in filter(None, (site["flags"] or "").split(";")):
        lines = (line for line in said if line.startswith(f"Flag {flag}"))
        cautions.append(next(lines, flag).removeprefix("Flag "))
    cautions += filter(None, (site.get("note"), site.get("unchecked")))
    if site["snap_m"] >= 1:
        cautions.append(f"The click was moved {site['snap_m']:.0f} m to reach this river.")
    return cautions


def _open_page(path: str) -> None:
    QDesktopServices.openUrl(QUrl.fromLocalFile(path))


def _add_layers(path: str) -> None:
    for name in ("catchments", "outlets"):
        layer = QgsVectorLayer(f"{path}|layername={name}", f"{Path(path).stem} {name}", "ogr")
        QgsProject.instance().addMapLayer(layer)
