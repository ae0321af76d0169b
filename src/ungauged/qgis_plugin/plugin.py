"""Where the plugin joins QGIS: the toolbar, the menu, the dock and Processing."""

from __future__ import annotations

from functools import partial
from typing import Any

from qgis.core import QgsApplication, QgsProcessingProvider, QgsProject, QgsSettings
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QAction, QInputDialog

from . import current, engine
from .algorithm import icon
from .flood_jobs import Crossings, Hydrograph, Inundate, Map, Predict, Report
from .gauge_jobs import Frequency, Train
from .map_tool import RiverTool
from .panel import FloodsDock
from .region_jobs import Build, Fetch

MENU = "&Ungauged"
JOBS = (Fetch, Build, Frequency, Train, Map, Predict, Crossings, Report, Hydrograph, Inundate)
"""In the order of the work, which is the menu's."""


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "ungauged"

    def name(self) -> str:
        return "Ungauged"

    def icon(self) -> Any:
        return icon()

    def loadAlgorithms(self) -> None:
        for job in JOBS:
            self.addAlgorithm(job())


class Plugin:
    def __init__(self, iface: Any) -> None:
        self.iface = iface
        self.provider: Provider | None = None
        self.actions: list[Any] = []
        self.forms: list[Any] = []

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = Provider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        self.initProcessing()
        window = self.iface.mainWindow()
        self.panel = FloodsDock(window)
        self.iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.panel)
        self.panel.hide()
        self.tool = RiverTool(self.iface.mapCanvas(), self.panel)
        click, settings = QAction(icon(), "Click a river", window), QAction("Settings…", window)
        click.setCheckable(True)
        click.triggered.connect(self._take_tool)
        settings.triggered.connect(self._ask_for_python)
        self.tool.setAction(click)
        forms = [QAction(f"{job.title}…", window) for job in JOBS]
        for action, job in zip(forms, JOBS):
            action.triggered.connect(partial(self._open_form, job.job))
        self.actions = [click, *forms, settings]
        self.iface.addToolBarIcon(click)
        for action in self.actions:
            self.iface.addPluginToMenu(MENU, action)
        for signal, slot in self._connections():
            signal.connect(slot)

    def unload(self) -> None:
        QgsApplication.processingRegistry().removeProvider(self.provider)
        if not self.actions:
            return
        for signal, slot in self._connections():
            signal.disconnect(slot)
        self.tool.remove()
        self.iface.removeToolBarIcon(self.actions[0])
        for action in self.actions:
            self.iface.removePluginMenu(MENU, action)
        self.iface.removeDockWidget(self.panel)
        self.panel.deleteLater()

    def _connections(self) -> list[tuple[Any, Any]]:
        project = QgsProject.instance()
        return [
            (project.cleared, self.tool.clear),
            (project.readProject, self.tool.follow_project),
            (current.signals.changed, self.tool.follow_project),
        ]

    def _open_form(self, job: str, *_: object) -> None:
        from qgis import processing

        self.forms = [form for form in self.forms if not sip.isdeleted(form)]
        self.forms.append(processing.createAlgorithmDialog(f"ungauged:{job}"))
        self.forms[-1].show()

    def _take_tool(self) -> None:
        self.iface.mapCanvas().setMapTool(self.tool)
        self.actions[0].setChecked(True)
        self.panel.show()
        self.tool.follow_project()

    def _ask_for_python(self) -> None:
        # Typed, since a file dialog would follow a virtual environment's link to the bare Python.
        label = "The Python that has ungauged (empty: the one that installed this plugin)"
        python, accepted = QInputDialog.getText(
            self.iface.mainWindow(), "Ungauged", label, text=engine.chosen_python()
        )
        if accepted:
            python = python.strip().strip('"')
            override = "" if python == engine.installed_python() else python
            QgsSettings().setValue(engine.PYTHON_SETTING, override)
