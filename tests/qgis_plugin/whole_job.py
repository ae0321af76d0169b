"""Runs inside QGIS: from a loaded DEM to reports, with the forms as they open and loaded layers."""

from desktop import (
    click,
    core,
    current,
    fill_in,
    folder,
    given,
    in_panel,
    panel,
    project,
    rows_of,
    said,
    save_report,
    scratch_layer,
    take_tool,
)
from qgis.PyQt.QtCore import QSize

result = {"said": said}
crs = given["crs"]


def labels(layer, scale):
    """The labels that QGIS places around the site."""
    settings = core.QgsMapSettings()
    settings.setLayers([layer])
    settings.setDestinationCrs(layer.crs())
    settings.setOutputSize(QSize(600, 600))
    spot, half_m = core.QgsPointXY(*given["main"]), scale * 300 * 0.0254 / settings.outputDpi()
    settings.setExtent(core.QgsRectangle(spot, spot).buffered(half_m))
    job = core.QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    placed = job.takeLabelingResults()
    return [label.labelText for label in placed.labelsWithinRect(settings.extent())]


def shown(name):
    nodes = project.layerTreeRoot().findLayers()
    return [node.layer() for node in nodes if node.name() == name and node.isVisible()]


def build():
    project.write(str(folder / "study.qgz"))
    dem = project.addMapLayer(core.QgsRasterLayer(str(folder / "dem.tif"), "heights"))
    fill_in("build", DEM=dem.id(), OFFLINE_CLIMATE=False, OUTPUT=folder / "bare")
    take_tool()
    result["no_climate"] = click(given["main"])
    wall = scratch_layer("wall", "LineString", [], [[given["wall"]]])
    rain = core.QgsRasterLayer(str(folder / "rain.tif"), "rain")
    rain.setCrs(dem.crs())
    rain.dataProvider().setUserNoDataValue(1, [core.QgsRasterRange(9, 9)])
    fill_in("build", DIVIDES=wall, RAIN_LAYER=rain, OUTPUT=folder / "divided", MAP=None)
    fill_in("build", ANNUAL_RAIN=1800, MIN_AREA=0.4)
    (rivers,) = shown("Rivers")
    result["labels"] = {scale: labels(rivers, scale) for scale in (30_000, 200_000)}
    result["world"] = click(given["main"], [rivers])
    return rivers


def train(earlier_rivers):
    stations = scratch_layer("gauges", "Point", ["code:string"], given["stations"])
    columns = ["id:string", "year:integer", "flow_m3s:double"]
    flows = scratch_layer("maxima", "None", columns, [[*row, ""] for row in given["flows"]])
    gauges = {"STATION_LAYER": stations, "ID": "code", "FLOW_LAYER": flows, "FLOW_KIND": 1}
    result["both"] = fill_in("train", METHOD="power-law", BASE="world", **gauges)
    result["bad_setting"] = fill_in("train", BASE="world", OTHER="folds=many", **gauges)
    fill_in("train", OTHER="min_years = 5", **gauges)
    result["followed"] = in_panel()
    result["on_earlier_rivers"] = click(given["main"], [earlier_rivers])
    (rivers,) = shown("Rivers")
    result["trained"] = click(given["main"], [rivers])
    result["descriptors"] = panel.descriptors.rowCount()
    result["curve"] = panel.curve.floods
    panel.curve.grab()
    panel.return_periods.setText("10, 50")
    panel.allowance.setText("20")
    result["allowed"] = in_panel()
    result["opened"] = save_report(folder / "site", site="Mill Bridge", author="The <b>office")
    as_loaded = core.QgsVectorLayer(str(folder / "flows é.csv"), "flows", "ogr")
    result["gauges"] = rows_of(fill_in("frequency", FLOW_LAYER=as_loaded, PLOT=None)["OUTPUT"])


def apply_model():
    roads = scratch_layer("roads", "LineString", ["label:string"], [["Mill Lane", given["road"]]])
    result["rivers_as_roads"] = fill_in("crossings", ROADS=shown("Rivers")[0])
    output = folder / "crossings.gpkg"
    for allowance in (50, 0):
        fill_in("crossings", ROADS=roads, NAME="label", ALLOWANCE=allowance, OUTPUT=output)
    (outlets,) = shown("Outlets")
    result["crossings"] = [[row["name"], row["Q100"]] for row in outlets.getFeatures()]
    fill_in("report", SITES=roads, ID="label", PROJECT="Bypass")
    fill_in("hydrograph", PLOT=None)
    result["outside"] = fill_in(
        "hydrograph", POINT=f"{given['main'][1]},{given['main'][0]} [{crs}]"
    )
    fill_in("inundate")
    layers = project.mapLayers().values()
    result["renderers"] = {one.name(): one.renderer().type() for one in layers if one.isSpatial()}


train(build())
apply_model()
project.write()
project.clear()
result["closed"] = [current.value("region"), panel.region.filePath(), in_panel()["site"]]
project.read(str(folder / "study.qgz"))
result["reopened"] = [panel.region.filePath(), panel.model.filePath()]
