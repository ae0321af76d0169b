"""Runs inside QGIS, ahead of a script: the plugin in a window, and what a person can do with it."""

import sys
import time
from pathlib import Path
from unittest import mock

from qgis import core, gui, utils
from qgis.PyQt import QtCore, QtTest, QtWidgets

given, app = globals()["given"], globals()["app"]
folder, crs = Path(given["folder"]), core.QgsCoordinateReferenceSystem(given["crs"])
project, mercator = core.QgsProject.instance(), core.QgsCoordinateReferenceSystem("EPSG:3857")
sys.path.append(str(folder / "plugins"))
# Outside the QGIS desktop, settings go to the user's own home unless they are sent elsewhere.
settings = QtCore.QSettings
settings.setDefaultFormat(settings.Format.IniFormat)
settings.setPath(settings.Format.IniFormat, settings.Scope.UserScope, str(folder / "settings"))
processing = __import__("processing")
window, canvas, iface = QtWidgets.QMainWindow(), gui.QgsMapCanvas(), mock.Mock()
window.setCentralWidget(canvas)
canvas.setDestinationCrs(mercator)
iface.mainWindow.return_value, iface.mapCanvas.return_value = window, canvas
iface.addDockWidget, utils.iface = window.addDockWidget, iface
plugin = __import__("ungauged_qgis").classFactory(iface)
plugin.initGui()
current, tool, panel = sys.modules["ungauged_qgis.current"], plugin.tool, plugin.panel
said = []
"""Every line of every algorithm's log, and every error."""


class Log(core.QgsProcessingFeedback):
    def pushConsoleInfo(self, text, *_):
        said.append(text)

    pushWarning = pushCommandInfo = reportError = pushConsoleInfo


def run(name, feedback=None, **values):
    """Run an algorithm as a script does. Return its outputs, or its error."""
    values = {key: str(v) if isinstance(v, Path) else v for key, v in values.items()}
    try:
        return processing.runAndLoadResults(f"ungauged:{name}", values, feedback=feedback or Log())
    except core.QgsProcessingException as error:
        said.append(str(error))
        print(name, error)  # Shown if the script then fails.
        return str(error)


def fill_in(name, **values):
    """Run an algorithm with what its form shows, but for `values`."""
    algorithm = app.processingRegistry().createAlgorithmById(f"ungauged:{name}")
    shown = {field.name(): field.defaultValueForGui() for field in algorithm.parameterDefinitions()}
    return run(name, **{**shown, **values})


def wait(until=lambda: False):
    while (tool.clicks.is_busy or tool.saving) and not until():
        app.processEvents()
        time.sleep(0.001)


def take_tool():
    window.resize(1000, 700)
    window.show()
    plugin.actions[0].trigger()
    app.processEvents()
    wait()


def in_panel():
    wait()
    last = [panel.table.item(panel.table.rowCount() - 1, column) for column in range(3)]
    return {
        "site": tool.site,
        "summary": panel.summary.text(),
        "cautions": panel.cautions.text(),
        "last_row": [item.text() for item in last if item],
        "says_screening": panel.screening.isVisible(),
    }


def click(point, layers=(), metres_per_pixel=10, offset=(0, 0)):
    spot = core.QgsCoordinateTransform(crs, mercator, project).transform(core.QgsPointXY(*point))
    canvas.setLayers(list(layers))
    canvas.setExtent(core.QgsRectangle(spot, spot).buffered(100))
    canvas.zoomByFactor(metres_per_pixel / canvas.mapUnitsPerPixel())
    canvas.refresh()
    canvas.waitWhileRendering()
    pixel = canvas.getCoordinateTransform().transform(spot)
    where = QtCore.QPoint(round(pixel.x()), round(pixel.y())) + QtCore.QPoint(*offset)
    start = time.perf_counter()
    QtTest.QTest.mouseClick(canvas.viewport(), QtCore.Qt.MouseButton.LeftButton, pos=where)
    meanwhile = panel.summary.text()
    wait(lambda: tool.site)
    floods_ms = 1000 * (time.perf_counter() - start)
    return {
        **in_panel(),
        "ms": {"floods": floods_ms, "outline": 1000 * (time.perf_counter() - start)},
        "meanwhile": meanwhile,
        "outline_holds_click": tool.catchment.asGeometry().contains(spot),
    }


def save_report(path, **title_block):
    """Press the panel's button, and fill in its dialogs. Return the pages that were opened."""

    def type_in():
        dialog = app.activeModalWidget()
        for key, text in title_block.items():
            dialog.entries[key].setText(text)
        dialog.accept()

    with (
        mock.patch.object(QtWidgets.QFileDialog, "getSaveFileName", return_value=(str(path), "")),
        mock.patch("ungauged_qgis.map_tool._open_page") as browser,
    ):
        QtCore.QTimer.singleShot(0, type_in)
        panel.report_button.click()
        wait()
    return [call.args[0] for call in browser.call_args_list]


def scratch_layer(name, kind, fields, rows):
    """Each row is its attributes, and then its shape as text."""
    columns = "".join(f"&field={field}" for field in fields)
    layer = core.QgsVectorLayer(f"{kind}?crs={given['crs']}{columns}", name, "memory")
    for *cells, shape in rows:
        feature = core.QgsFeature(layer.fields())
        feature.setAttributes(cells)
        feature.setGeometry(core.QgsGeometry.fromWkt(shape))
        layer.dataProvider().addFeature(feature)
    return layer


def rows_of(source):
    layer = core.QgsVectorLayer(source)
    names = layer.fields().names()
    return [{name: row[name] or None for name in names} for row in layer.getFeatures()]
