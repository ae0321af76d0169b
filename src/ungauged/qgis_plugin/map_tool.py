"""Click a river: its catchment appears on the canvas and its floods in the panel."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsGeometry,
    QgsPointXY,
    QgsProject,
    QgsWkbTypes,
)
from qgis.gui import QgsMapToolEmitPoint, QgsRubberBand
from qgis.PyQt.QtCore import Qt, QUrl
from qgis.PyQt.QtGui import QColor, QDesktopServices
from qgis.PyQt.QtWidgets import QFileDialog

from . import current, engine, map_layers
from .click_process import ClickProcess
from .drawn_rivers import ClickedPoint, place_meant
from .panel import FIELDS, INVITATION, EntryError, FloodsDock, floods_of
from .query import CommandTask
from .report_dialog import ReportDialog

_NO_REGION = "Make a region with Plugins > Ungauged > Build a region, or choose one above."


class RiverTool(QgsMapToolEmitPoint):
    def __init__(self, canvas: Any, panel: FloodsDock) -> None:
        super().__init__(canvas)
        self.panel = panel
        self.site: dict[str, Any] = {}
        self.clicks = ClickProcess(FIELDS, self._show)
        self.saving: list[CommandTask] = []
        self._place: ClickedPoint | None = None
        self._request: dict[str, Any] = {}
        self._shapes: list[Any] = []
        self.catchment = _band(canvas, QgsWkbTypes.GeometryType.PolygonGeometry, 50)
        self.outlet = _band(canvas, QgsWkbTypes.GeometryType.PointGeometry, 255)
        self.canvasClicked.connect(self._clicked)
        canvas.destinationCrsChanged.connect(self._draw)
        panel.report_button.clicked.connect(self._save_report)
        panel.layers_button.clicked.connect(self._save_layers)
        for field in (panel.region, panel.model):
            field.fileChanged.connect(self._take_up_fields)
        for entry in (panel.return_periods, panel.area, panel.allowance):
            entry.textChanged.connect(self._ask)

    def follow_project(self, *_: object) -> None:
        """Show the project's region and model, and answer the last click again with them."""
        if current.value("region") != self._request.get("region"):
            self._place = None
        elif self._place:
            self._place = replace(self._place, model="")  # The rivers may have been redrawn.
        for key, field in (("region", self.panel.region), ("model", self.panel.model)):
            if current.value(key) != field.filePath():
                field.blockSignals(True)
                field.setFilePath(current.value(key))
                field.blockSignals(False)
        self._ask()

    def clear(self, *_: object) -> None:
        """Forget the last click."""
        self._place = None
        self.follow_project()

    def remove(self) -> None:
        for task in list(self.saving):
            task.cancel()
        self.clicks.stop()
        self.canvas().destinationCrsChanged.disconnect(self._draw)
        self.canvas().unsetMapTool(self)
        for band in (self.catchment, self.outlet):
            self.canvas().scene().removeItem(band)

    def _take_up_fields(self, *_: object) -> None:
        region, model = self.panel.region.filePath(), self.panel.model.filePath()
        current.change(QgsProject.instance(), region=region, model=model)

    def _clicked(self, point: Any, button: Any) -> None:
        is_left = button == Qt.MouseButton.LeftButton
        self._place = place_meant(self.canvas().mapSettings(), point) if is_left else None
        self.panel.show()
        self._ask()

    def _ask(self, *_: object) -> None:
        """Ask for the clicked site. Without one, have the engine get ready for a click."""
        self.clicks.forget()
        self.site, self._shapes, current.outlet = {}, [], ""
        self._draw()
        self._request = {"region": current.value("region"), "model": current.model()}
        if not self._request["region"]:
            self.panel.screening.hide()
            self.panel.show_message(_NO_REGION)
            return
        try:
            self._request |= self._site_request(self._place) if self._place else {}
        except EntryError as error:
            self.panel.show_message(str(error))
            return
        self.panel.show_message("Working…" if self._place else INVITATION)
        if self._place or not self.panel.isHidden():
            self.clicks.ask(self._request)

    def _site_request(self, place: ClickedPoint) -> dict[str, Any]:
        if not place.crs.isValid():
            raise EntryError("The project has no CRS. Set one in its properties.")
        request = self.panel.settings()
        if place.on_river and "area_km2" not in request:
            request["snap_radius_m"] = 0
        point = [place.point.x(), place.point.y()]
        return {**request, "point": point, "crs": engine.crs_word(place.crs)}

    def _show(self, answer: dict[str, Any]) -> None:
        if "outline" not in answer:
            self.panel.screening.setVisible(answer.get("model", {}).get("is_for_screening", False))
        site = answer.get("site")
        if "error" in answer:
            self.panel.show_message(answer["error"])
        elif "outline" in answer:
            self._shapes.append(QgsGeometry())
            self._shapes[-1].fromWkb(bytes.fromhex(answer["outline"]))
            self._draw()
        elif site is None:
            self.panel.show_cautions(answer["warnings"])
        elif site["status"] != "ok":
            self.panel.show_message(f"No floods here: {site['status']}.")
        else:
            self.site, current.outlet = site, f"{site['lon']:.7f},{site['lat']:.7f} [EPSG:4326]"
            self._shapes = [QgsGeometry.fromPointXY(QgsPointXY(site["lon"], site["lat"]))]
            self._draw()
            self.panel.show_site(site, answer["descriptors"])
            self.panel.show_cautions(_cautions(answer, self._place))

    def _draw(self) -> None:
        self.catchment.reset(QgsWkbTypes.GeometryType.PolygonGeometry)
        self.outlet.reset(QgsWkbTypes.GeometryType.PointGeometry)
        for band, shape in zip((self.outlet, self.catchment), self._shapes):
            band.setToGeometry(shape, QgsCoordinateReferenceSystem("EPSG:4326"))

    def _save_report(self) -> None:
        years = [f"{flood.years:g}" for flood in floods_of(self.site)]
        words, title_block = _predict_words(self._request), ReportDialog(self.panel, years).ask()
        if title_block is not None and (path := self._ask_path("Report", "report.html")):
            self._save([*words, *engine.options(title_block)], path, _open_page)

    def _save_layers(self) -> None:
        words = _predict_words(self._request)
        if path := self._ask_path("GeoPackage", "site.gpkg"):
            map_layers.release(QgsProject.instance(), [path])
            self._save(words, path, map_layers.add_site)

    def _ask_path(self, kind: str, usual: str) -> str:
        start, suffix = current.free_path(usual) or str(Path.home() / usual), Path(usual).suffix
        path, _ = QFileDialog.getSaveFileName(self.panel, kind, start, f"{kind} (*{suffix})")
        return path if not path or path.lower().endswith(suffix) else path + suffix

    def _save(self, words: list[str], path: str, use: Callable[[str], None]) -> None:
        def saved(task: CommandTask) -> None:
            self.saving.remove(task)
            self.panel.show_saving(task.error or ("" if task.abandoned else f"Saved {path}"))
            if not (task.error or task.abandoned):
                use(path)

        self.panel.show_saving("Saving…")
        self.saving.append(CommandTask([*words, f"--output={path}"], FIELDS, saved))
        QgsApplication.taskManager().addTask(self.saving[-1])


def _predict_words(request: dict[str, Any]) -> list[str]:
    """The command that gives the same site as a request to the click process."""
    chosen = {
        "crs": request["crs"],
        "model": request["model"],
        "snap-radius": request.get("snap_radius_m"),
        "area": request.get("area_km2"),
        "allowance": request.get("allowance"),
        "return-periods": ",".join(map(repr, request.get("return_periods", ()))),
    }
    at = ["--at", *map(repr, request["point"])]
    return ["predict", engine.path_word(request["region"]), *at, *engine.options(chosen)]


def _band(canvas: Any, kind: Any, fill_alpha: int) -> Any:
    band = QgsRubberBand(canvas, kind)
    band.setStrokeColor(QColor(40, 40, 40))
    band.setFillColor(QColor(255, 200, 0, fill_alpha))  # Rivers are blue, and flagged ones red.
    band.setWidth(2)
    band.setIconSize(12)
    return band


def _cautions(answer: dict[str, Any], place: ClickedPoint | None) -> list[str]:
    """The flags in the engine's words, its warnings, and how the click differs from the map."""
    site = answer["site"]
    cautions = [f"{flag}: {meaning}" for flag, meaning in answer["flags"].items()]
    if site["snap_m"] >= 1:
        cautions.append(f"The click was moved {site['snap_m']:.0f} m to reach this river.")
    if place and place.model not in ("", site["model"]):
        cautions.append(f"The river that you clicked was drawn with the model “{place.model}”.")
    return [*cautions, *answer["warnings"], *filter(None, map(site.get, ("note", "unchecked")))]


def _open_page(path: str) -> None:
    QDesktopServices.openUrl(QUrl.fromLocalFile(path))
