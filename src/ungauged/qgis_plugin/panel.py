"""The dock that shows one site's floods."""

from __future__ import annotations

import math
from typing import Any

from qgis.gui import QgsFileWidget
from qgis.PyQt import QtWidgets as widgets
from qgis.PyQt.QtCore import Qt

INVITATION = "Click a river."
_KINDS = {"peak": "instantaneous peaks", "daily": "daily means"}


def rounded(value: float | None) -> str:
    """Three significant figures, with no exponent; whole numbers keep their digits."""
    if value is None:
        return ""
    return f"{value:.{max(0, 2 - math.floor(math.log10(value))) if value > 0 else 0}f}"


def _plain_label() -> Any:
    label = widgets.QLabel()
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setWordWrap(True)
    label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    return label


class FloodsDock(widgets.QDockWidget):
    def __init__(self, parent: Any) -> None:
        super().__init__("Floods", parent)
        self.setObjectName("UngaugedPanel")
        self.region, self.model = QgsFileWidget(), QgsFileWidget()
        self.region.setStorageMode(QgsFileWidget.StorageMode.GetDirectory)
        self.region.lineEdit().setPlaceholderText("A folder made by Build a region")
        self.model.setFilter("Model (*.json)")
        self.model.lineEdit().setPlaceholderText("world")
        self.summary, self.cautions = _plain_label(), _plain_label()
        self.cautions.setStyleSheet("background: #fff3cd; color: #4d3800; padding: 6px")
        self.table = widgets.QTableWidget(0, 3)
        self.table.setEditTriggers(widgets.QAbstractItemView.EditTrigger.NoEditTriggers)
        self.table.horizontalHeader().setSectionResizeMode(widgets.QHeaderView.ResizeMode.Stretch)
        self.report_button = widgets.QPushButton("Save report…")
        self.layers_button = widgets.QPushButton("Save as layers…")
        self._lay_out()
        self.show_message(INVITATION)

    def _lay_out(self) -> None:
        form, buttons, body = widgets.QFormLayout(), widgets.QHBoxLayout(), widgets.QWidget()
        form.addRow("Region", self.region)
        form.addRow("Model", self.model)
        buttons.addWidget(self.report_button)
        buttons.addWidget(self.layers_button)
        column = widgets.QVBoxLayout(body)
        column.addLayout(form)
        for part in (self.summary, self.cautions, self.table):
            column.addWidget(part)
        column.addLayout(buttons)
        column.addStretch()
        scrolling = widgets.QScrollArea()
        scrolling.setWidgetResizable(True)
        scrolling.setWidget(body)
        scrolling.setMinimumWidth(340)
        self.setWidget(scrolling)

    def show_message(self, text: str) -> None:
        """Say something in place of a result, so that no old number stands beside it."""
        self.summary.setText(text)
        self.table.setRowCount(0)
        for part in (self.table, self.cautions, self.report_button, self.layers_button):
            part.hide()

    def show_site(self, site: dict[str, Any], cautions: list[str]) -> None:
        """Show one row of `ungauged predict`."""
        self.summary.setText(
            f"Catchment of {rounded(site['AREA'])} km²\n"
            f"Lon {site['lon']:.5f}, lat {site['lat']:.5f}\n\n"
            f"Floods in m³/s, as {_KINDS.get(site['flow_kind'], 'flows of unknown kind')}, "
            f"with {site['level']:g}% intervals, by the model {site['model']}"
        )
        self.show_cautions(cautions)
        self._fill_table(site)
        for part in (self.table, self.report_button, self.layers_button):
            part.show()

    def show_cautions(self, cautions: list[str]) -> None:
        self.cautions.setText("\n\n".join(cautions))
        self.cautions.setVisible(bool(cautions))

    def _fill_table(self, site: dict[str, Any]) -> None:
        table = self.table
        # A Q95 with no columns for limits is a descriptor of the user's.
        floods = [name for name in site if f"{name}_LO" in site]
        table.setRowCount(len(floods))
        table.setHorizontalHeaderLabels(["Flow", "Lower", "Upper"])
        table.setVerticalHeaderLabels([f"{name[1:]}-year" for name in floods])
        for row, name in enumerate(floods):
            for column, suffix in enumerate(("", "_LO", "_HI")):
                item = widgets.QTableWidgetItem(rounded(site.get(name + suffix)))
                item.setTextAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
                table.setItem(row, column, item)
        rows = table.verticalHeader().length() + table.horizontalHeader().sizeHint().height()
        table.setFixedHeight(rows + 2 * table.frameWidth())
