"""Runs inside QGIS: uses the plugin as a person would, and keeps what they see in `result`."""

import os
import sys
import time
from pathlib import Path
from unittest import mock

from qgis import core, gui
from qgis.PyQt import QtCore, QtTest, QtWidgets

given, app = globals()["given"], globals()["app"]
folder, crs = Path(given["folder"]), core.QgsCoordinateReferenceSystem(given["crs"])
project, result = core.QgsProject.instance(), {"stages": [], "percents": []}
mercator = core.QgsCoordinateReferenceSystem("EPSG:3857")
sys.path.append(str(folder / "plugins"))
# Outside the QGIS desktop, settings go to the user's own home unless they are sent elsewhere.
settings = QtCore.QSettings
settings.setDefaultFormat(settings.Format.IniFormat)
settings.setPath(settings.Format.IniFormat, settings.Scope.UserScope, str(folder / "settings"))
window, canvas, iface = QtWidgets.QMainWindow(), gui.QgsMapCanvas(), mock.Mock()
window.setCentralWidget(canvas)
iface.mainWindow.return_value, iface.mapCanvas.return_value = window, canvas
iface.addDockWidget = window.addDockWidget
plugin = __import__("ungauged_qgis").classFactory(iface)
plugin.initGui()
tool, panel = plugin.tool, plugin.panel


class Feedback(core.QgsProcessingFeedback):
    def setProgressText(self, text):
        result["stages"].append(text)


def run(name, feedback=None, **values):
    """The algorithm's outputs, or its error."""
    import processing

    values = {key: str(v) if isinstance(v, Path) else v for key, v in values.items()}
    try:
        return processing.runAndLoadResults(f"ungauged:{name}", values, feedback=feedback)
    except core.QgsProcessingException as error:
        return str(error)


def wait():
    while tool.running:
        app.processEvents()
        time.sleep(0.01)


def click(point, layers=(), metres_per_pixel=10, offset=(0, 0)):
    spot = core.QgsCoordinateTransform(crs, mercator, project).transform(core.QgsPointXY(*point))
    canvas.setLayers(list(layers))
    canvas.setExtent(core.QgsRectangle(spot, spot).buffered(100))
    canvas.zoomByFactor(metres_per_pixel / canvas.mapUnitsPerPixel())
    pixel = canvas.getCoordinateTransform().transform(spot)
    where = QtCore.QPoint(round(pixel.x()), round(pixel.y())) + QtCore.QPoint(*offset)
    QtTest.QTest.mouseClick(canvas.viewport(), QtCore.Qt.MouseButton.LeftButton, pos=where)
    meanwhile = panel.summary.text()
    wait()
    last = [panel.table.item(panel.table.rowCount() - 1, column) for column in range(3)]
    return {
        "site": tool.site,
        "meanwhile": meanwhile,
        "summary": panel.summary.text(),
        "cautions": panel.cautions.text(),
        "last_row": [item.text() for item in last if item],
        "outline_holds_click": tool.catchment.asGeometry().contains(spot),
    }


def use_algorithms():
    watching, cancelling = Feedback(), core.QgsProcessingFeedback()
    watching.progressChanged.connect(result["percents"].append)
    with mock.patch.dict(os.environ, PYTHONHOME="/nowhere", PROJ_DATA="/nowhere"):
        run("build", watching, SOURCE=folder / "region.yaml", OUTPUT=folder / "built")
    cancelling.progressChanged.connect(cancelling.cancel)
    result["cancelled"] = run(
        "build", cancelling, SOURCE=folder / "slow.tif", OUTPUT=folder / "cancelled"
    )
    result["error"] = run("build", SOURCE=folder / "stations.csv", OUTPUT=folder / "never")

    points = core.QgsVectorLayer(f"Point?crs={given['crs']}&field=site:string", "", "memory")
    for name, shape in (("<script>Tâf", "POINT({} {})".format(*given["main"])), ("=1+1", "")):
        feature = core.QgsFeature(points.fields())
        feature["site"] = name
        feature.setGeometry(core.QgsGeometry.fromWkt(shape))
        points.dataProvider().addFeature(feature)
    region = {"REGION": folder / "built", "OUTPUT": "TEMPORARY_OUTPUT"}
    outlets = core.QgsVectorLayer(run("predict", POINTS=points, ID="site", **region)["OUTLETS"])
    result["outlets"] = [
        {name: row[name] or None for name in outlets.fields().names()}
        for row in outlets.getFeatures()
    ]
    gauges = {"STATIONS": folder / "stations.csv", "FLOWS": [str(folder / "flows.csv")]}
    run("train", METHOD="power-law", OUTPUT=folder / "model.json", **gauges)
    maps = Path(run("map", **region)["OUTPUT"])
    result["layers"] = sorted(layer.name() for layer in project.mapLayers().values())
    return project.mapLayersByName("Rivers")[0], core.QgsRasterLayer(str(maps / "Q100.tif"))


def use_map_tool(lines, raster):
    canvas.setDestinationCrs(mercator)
    window.resize(1000, 700)
    window.show()
    plugin.actions[0].trigger()
    app.processEvents()
    result["panel_region"] = panel.region.filePath()
    result["bare"] = click(given["main"])
    result["on_line"] = click(given["branch"], [lines], offset=(-11, 11))  # Near the confluence.
    result["on_raster"] = click(given["branch"], [raster])
    result["far"] = click(given["main"], [lines], metres_per_pixel=400, offset=(-6, 0))
    with (
        mock.patch.object(QtWidgets.QFileDialog, "getSaveFileName") as dialog,
        mock.patch("ungauged_qgis.map_tool._open_page") as browser,
    ):
        dialog.return_value = str(folder / "report"), ""
        panel.report_button.click()
        wait()
    result["opened"] = [call.args[0] for call in browser.call_args_list]
    panel.model.setFilePath(str(folder / "model.json"))
    result["trained"] = click(given["main"])
    panel.model.setFilePath("<b>x</b>")
    result["failed"] = click(given["main"])
    formats = {panel.summary.textFormat(), panel.cautions.textFormat()}
    result["plain_text"] = formats == {QtCore.Qt.TextFormat.PlainText}
    with mock.patch.object(QtWidgets.QInputDialog, "getText", return_value=("no-python", True)):
        plugin.actions[1].trigger()
    result["wrong_python"] = click(given["main"])["summary"]


use_map_tool(*use_algorithms())
plugin.unload()
result["left"] = [a.id() for a in app.processingRegistry().algorithms() if "ungauged" in a.id()]
