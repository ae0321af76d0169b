"""The form for the title block of one site's report."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProject
from qgis.PyQt import QtWidgets as widgets

from . import current

TITLE_BLOCK = {
    "site": "Name of the site",
    "project": "Project",
    "author": "Prepared by",
    "checker": "Checked by",
    "notes": "Notes",
}
KEPT = ("project", "author", "checker")
"""The entries that the next report starts with."""


class ReportDialog(widgets.QDialog):
    def __init__(self, parent: Any, return_periods: list[str]) -> None:
        super().__init__(parent)
        self.setWindowTitle("Report")
        self.setMinimumWidth(420)
        form = widgets.QFormLayout(self)
        self.entries = {key: widgets.QLineEdit(current.value(key)) for key in TITLE_BLOCK}
        for key, label in TITLE_BLOCK.items():
            form.addRow(label, self.entries[key])
        self.hydrograph = widgets.QComboBox()
        self.hydrograph.addItem("None", "")
        for years in return_periods:
            self.hydrograph.addItem(f"{years}-year flood", years)
        form.addRow("Hydrograph", self.hydrograph)
        standard = widgets.QDialogButtonBox.StandardButton
        buttons = widgets.QDialogButtonBox(standard.Ok | standard.Cancel)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        form.addRow(buttons)

    def ask(self) -> dict[str, str] | None:
        """The options of `predict` that the user filled in, or None if they cancelled."""
        if not self.exec():
            return None
        texts = {key: entry.text().strip() for key, entry in self.entries.items()}
        current.change(QgsProject.instance(), **{key: texts[key] for key in KEPT})
        return {**texts, "hydrograph": self.hydrograph.currentData()}
