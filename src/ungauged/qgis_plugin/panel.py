"""The dock that shows one site's floods, curve and descriptors."""

from __future__ import annotations

import math
import re
from typing import Any

from qgis.gui import QgsFileWidget
from qgis.PyQt import QtWidgets as widgets
from qgis.PyQt.QtCore import Qt

from .curve import Curve, Flood

INVITATION = "Click a river."
SCREENING = "This model is for screening only. For design, train one on local gauges."
FIELDS = {
    "region": "“Region”",
    "model": "“Model”",
    "return-periods": "“Return periods”",
    "area": "“Known area”",
    "allowance": "“Allowance”",
    "hydrograph": "“Hydrograph”",
    "output": "the file's name",
    "*": "“Other settings” of “Predict floods at points”",
}
"""What the engine's messages call each option."""
_KINDS = {"peak": "instantaneous peaks", "daily": "daily means"}


class EntryError(Exception):
    """A field of the panel holds no number. The message is for the user."""


def rounded(value: float | None, figures: int = 3) -> str:
    """So many significant figures, with no exponent; whole numbers keep their digits."""
    if value is None:
        return ""
    decimals = figures - 1 - math.floor(math.log10(abs(value))) if value else 0
    return f"{value:.{max(0, decimals)}f}"


def floods_of(site: dict[str, Any]) -> list[Flood]:
    """A Q95 with no columns for limits is a descriptor of the user's, and no flood."""
    names = [name for name in site if f"{name}_LO" in site]
    return sorted(
        Flood(float(name[1:]), site[name], site[f"{name}_LO"], site[f"{name}_HI"]) for name in names
    )


def _plain_label(style: str = "") -> Any:
    label = widgets.QLabel()
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setWordWrap(True)
    label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    label.setStyleSheet(style)
    return label


def _entry(placeholder: str) -> Any:
    entry = widgets.QLineEdit()
    entry.setPlaceholderText(placeholder)
    return entry


def _numbers(entry: Any, field: str, example: str) -> list[float]:
    try:
        numbers = [float(word) for word in re.findall(r"[^\s,;]+", entry.text())]
    except ValueError:
        numbers = [math.nan]
    if not all(map(math.isfinite, numbers)) or (len(numbers) > 1 and "," not in example):
        raise EntryError(f"{FIELDS[field]} cannot be read. Write it like {example}, or clear it.")
    return numbers


def _table(headings: list[str]) -> Any:
    table = widgets.QTableWidget(0, len(headings))
    table.setHorizontalHeaderLabels(headings)
    table.setEditTriggers(widgets.QAbstractItemView.EditTrigger.NoEditTriggers)
    table.verticalHeader().setDefaultSectionSize(table.fontMetrics().height() + 6)
    return table


def _fill(table: Any, rows: dict[str, list[str]], number_columns: int) -> None:
    table.setRowCount(len(rows))
    table.setVerticalHeaderLabels(list(rows))
    for row, cells in enumerate(rows.values()):
        for column, text in enumerate(cells):
            item = widgets.QTableWidgetItem(text)
            if column < number_columns:
                item.setTextAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
            table.setItem(row, column, item)


class FloodsDock(widgets.QDockWidget):
    def __init__(self, parent: Any) -> None:
        super().__init__("Floods", parent)
        self.setObjectName("UngaugedPanel")
        self.region, self.model = QgsFileWidget(), QgsFileWidget()
        self.region.setStorageMode(QgsFileWidget.StorageMode.GetDirectory)
        self.region.lineEdit().setPlaceholderText("A folder made by Build a region")
        self.model.setFilter("Model (*.json)")
        self.model.lineEdit().setPlaceholderText("world")
        self.return_periods = _entry("years, such as 2, 10, 100")
        self.area, self.allowance = _entry("km²"), _entry("% more, for climate change")
        self.screening = _plain_label("background: #fde2e1; color: #6b1511; padding: 4px")
        self.screening.setText(SCREENING)
        self.summary, self.saving = _plain_label(), _plain_label()
        self.cautions = _plain_label("background: #fff3cd; color: #4d3800; padding: 4px")
        self.table = _table(["Flow", "Lower", "Upper"])
        self.table.horizontalHeader().setSectionResizeMode(widgets.QHeaderView.ResizeMode.Stretch)
        self.curve, self.descriptors = Curve(), _table(["Value", "Unit", "Meaning"])
        self.tabs = widgets.QTabWidget()
        self.report_button = widgets.QPushButton("Save report…")
        self.layers_button = widgets.QPushButton("Save as layers…")
        self._lay_out()
        self.screening.hide()
        self.show_message(INVITATION)

    def _lay_out(self) -> None:
        form, buttons, body = widgets.QFormLayout(), widgets.QHBoxLayout(), widgets.QWidget()
        form.setVerticalSpacing(3)
        form.addRow("Region", self.region)
        form.addRow("Model", self.model)
        form.addRow("Return periods", self.return_periods)
        form.addRow("Known area", self.area)
        form.addRow("Allowance", self.allowance)
        self.tabs.addTab(self.table, "Floods")
        self.tabs.addTab(self.curve, "Curve")
        self.tabs.addTab(self.descriptors, "Descriptors")
        buttons.addWidget(self.report_button)
        buttons.addWidget(self.layers_button)
        column = widgets.QVBoxLayout(body)
        column.addLayout(form)
        for part in (self.screening, self.summary, self.tabs, self.cautions):
            column.addWidget(part)
        column.addStretch()
        scrolling = widgets.QScrollArea()
        scrolling.setWidgetResizable(True)
        scrolling.setWidget(body)
        scrolling.setMinimumWidth(380)
        scrolling.setFrameShape(widgets.QFrame.Shape.NoFrame)
        whole = widgets.QVBoxLayout(frame := widgets.QWidget())
        whole.setContentsMargins(0, 0, 0, 4)
        whole.addWidget(scrolling)
        whole.addWidget(self.saving)
        whole.addLayout(buttons)
        self.setWidget(frame)

    def settings(self) -> dict[str, Any]:
        """What the user typed, as keywords of `Region.predict`."""
        settings: dict[str, Any] = {}
        if years := _numbers(self.return_periods, "return-periods", "2, 10, 100"):
            settings["return_periods"] = years
        if area_km2 := _numbers(self.area, "area", "1250.5"):
            settings["area_km2"] = area_km2[0]
        if percent := _numbers(self.allowance, "allowance", "20"):
            settings["allowance"] = percent[0]
        return settings

    def show_message(self, text: str) -> None:
        """Say something in place of a result, so that no old number stands beside it."""
        self.summary.setText(text)
        self.table.setRowCount(0)
        self.show_cautions([])
        self.show_saving("")
        for part in (self.tabs, self.report_button, self.layers_button):
            part.hide()

    def show_site(self, site: dict[str, Any], descriptors: list[list[str]]) -> None:
        """Show one row of `predict`. Each descriptor is its name, unit and meaning."""
        percent = site.get("allowance_percent")
        self.summary.setText(
            f"Catchment of {rounded(site['AREA'])} km²\n"
            f"Lon {site['lon']:.5f}, lat {site['lat']:.5f}\n"
            f"Floods in m³/s, as {_KINDS.get(site['flow_kind'], 'flows of unknown kind')}, "
            f"with {site['level']:g}% intervals, by the model “{site['model']}”"
            + (f", with an allowance of {percent:+g}%" if percent else "")
        )
        floods = floods_of(site)
        _fill(self.table, {f"{f.years:g}-year": [*map(rounded, f[1:])] for f in floods}, 3)
        self.curve.show_floods(floods)
        rows = {name: [rounded(site.get(name), 4), *about] for name, *about in descriptors}
        _fill(self.descriptors, rows, 1)
        self.descriptors.resizeColumnsToContents()
        table = self.table
        height = table.verticalHeader().length() + table.horizontalHeader().sizeHint().height()
        height = max(height + 2 * table.frameWidth(), self.curve.minimumHeight())
        self.tabs.setFixedHeight(height + self.tabs.tabBar().sizeHint().height() + 6)
        for part in (self.tabs, self.report_button, self.layers_button):
            part.show()

    def show_saving(self, text: str) -> None:
        """Say how a report or a file of layers is getting on."""
        self.saving.setText(text)
        self.saving.setVisible(bool(text))

    def show_cautions(self, cautions: list[str]) -> None:
        self.cautions.setText("\n\n".join(cautions))
        self.cautions.setVisible(bool(cautions))
