"""Runs inside QGIS: calls the algorithms as released scripts do, clicks, and breaks things."""

import os
from pathlib import Path
from unittest import mock

from desktop import (
    app,
    click,
    core,
    folder,
    given,
    in_panel,
    panel,
    plugin,
    project,
    rows_of,
    run,
    save_report,
    scratch_layer,
    take_tool,
    tool,
)
from qgis.PyQt import QtCore, QtWidgets

result = {"stages": [], "percents": []}


class Feedback(core.QgsProcessingFeedback):
    def setProgressText(self, text):
        result["stages"].append(text)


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

    rows = [["<script>Tâf", "POINT({} {})".format(*given["main"])], ["=1+1", ""]]
    points = scratch_layer("sites", "Point", ["site:string"], rows)
    region = {"REGION": folder / "built", "OUTPUT": "TEMPORARY_OUTPUT"}
    result["outlets"] = rows_of(
        run("predict", POINTS=points, ID="site", MODEL="world", **region)["OUTLETS"]
    )
    gauges = {"STATIONS": folder / "stations.csv", "FLOWS": [str(folder / "flows.csv")]}
    run("train", METHOD="power-law", OUTPUT=folder / "model.json", **gauges)
    maps = Path(run("map", **region)["OUTPUT"])
    result["mapped_model"] = rows_of(str(maps / "rivers.gpkg"))[0]["model"]
    result["layers"] = sorted(layer.name() for layer in project.mapLayers().values())
    return project.mapLayersByName("Rivers")[0], core.QgsRasterLayer(str(maps / "Q100.tif"))


def use_map_tool(lines, raster):
    take_tool()
    result["panel_region"] = panel.region.filePath()
    result["bare"] = click(given["main"])
    result["on_line"] = click(given["branch"], [lines], offset=(-11, 11))  # Near the confluence.
    result["on_raster"] = click(given["branch"], [raster])
    result["far"] = click(given["main"], [lines], metres_per_pixel=400, offset=(-6, 0))
    result["opened"] = save_report(folder / "report")
    first = tool.clicks.process.processId()
    panel.area.setText(str(result["bare"]["site"]["AREA"]))
    result["known_area"] = click(given["branch"], [lines])
    panel.area.setText("1,5")
    result["unread_area"] = in_panel()
    panel.area.clear()
    result["same_process"] = tool.clicks.process.processId() == first
    tool.clicks.process.kill()
    result["after_death"] = click(given["main"])
    panel.model.setFilePath(str(folder / "model.json"))
    result["trained"] = click(given["main"])
    panel.model.setFilePath("<b>x</b>")
    result["failed"] = click(given["main"])
    formats = {panel.summary.textFormat(), panel.cautions.textFormat()}
    result["plain_text"] = formats == {QtCore.Qt.TextFormat.PlainText}
    with mock.patch.object(QtWidgets.QInputDialog, "getText", return_value=("no-python", True)):
        plugin.actions[-1].trigger()
    result["wrong_python"] = click(given["main"])["summary"]


def describe(algorithm):
    fields = algorithm.parameterDefinitions()
    widgets = {field.name(): field.metadata().get("widget_wrapper", {}) for field in fields}
    return {
        "command": algorithm.command or algorithm.job,
        "names": [part.name() for part in (*fields, *algorithm.outputDefinitions())],
        "options": list(algorithm._options.values()),
        "lists": {name: widget.get("value_hints") for name, widget in widgets.items()},
    }


result["forms"] = {job.name(): describe(job) for job in plugin.provider.algorithms()}
use_map_tool(*use_algorithms())
plugin.unload()
result["left"] = [a.id() for a in app.processingRegistry().algorithms() if "ungauged" in a.id()]
