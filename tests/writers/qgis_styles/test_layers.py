import shutil
import sqlite3
from contextlib import closing

import pandas as pd
import pyogrio
import pytest
from made_regions import UTM, centre
from real_qgis import run_in_qgis

from ungauged.writers.qgis_styles.layers import aliases_of

LOOK = """
from qgis.core import *
from qgis.PyQt.QtCore import QSize

def picture(layer):
    settings = QgsMapSettings()
    settings.setLayers([layer])
    settings.setOutputSize(QSize(400, 300))
    settings.setExtent(layer.extent().buffered(500))
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    image = job.renderedImage()
    return sorted({image.pixelColor(x, y).name() for x in range(400) for y in range(300)})

def raster(path):
    layer = QgsRasterLayer(path)
    legend = [(label, colour.name()) for label, colour in layer.renderer().legendSymbologyItems()]
    return {"legend": legend, "colours": picture(layer), "band": layer.bandName(1)}

def vector(path):
    layer = QgsVectorLayer(path)
    look = {"aliases": layer.attributeAliases(), "renderer": layer.renderer().type()}
    look["indexed"] = layer.hasSpatialIndex() == QgsFeatureSource.SpatialIndexPresent
    look["colours"], look["features"] = picture(layer), []
    renderer, context = layer.renderer().clone(), QgsRenderContext()
    renderer.startRender(context, layer.fields())
    labels = {item.ruleKey(): item.label() for item in renderer.legendSymbolItems()}
    for feature in layer.getFeatures():
        context.expressionContext().setFeature(feature)
        keys = renderer.legendKeysForFeature(feature, context)
        flow = feature["Q100"] if "Q100" in look["aliases"] else None
        entries = [labels[key] for key in keys if key in labels]
        look["features"].append([flow or None, feature["flags"] or "", entries])
    renderer.stopRender(context)
    return look

result = {name: (raster if name.endswith(".tif") else vector)(given["folder"] + "/" + name)
          for name in given["names"]}
app.processEvents()
result["messages"] = messages
"""
RESTYLE = """
from qgis.core import *
for layer in map(QgsVectorLayer, given):
    layer.setRenderer(QgsSingleSymbolRenderer(QgsSymbol.defaultSymbol(layer.geometryType())))
    result = layer.saveStyleToDatabase("mine", "", True, "")
del layer
"""
RASTERS = ["Q2.tif", "Q100.tif", "flags.tif", "AREA.tif", "SAAR.tif"]
SITES = [
    f"{name}.gpkg|layername={layer}"
    for name in ("floods", "described")
    for layer in ("outlets", "catchments")
]


@pytest.fixture(scope="module")
def points():
    x, y = zip(centre(70, 300), centre(20, 100), centre(-500, 0), strict=True)
    return pd.DataFrame({"name": ["<b>&'\"", "=1+1", "far away"], "x": x, "y": y})


@pytest.fixture(scope="module")
def folder(hills, points, tmp_path_factory):
    folder = tmp_path_factory.mktemp("styled")
    hills.map(folder, return_periods=[2, 100], descriptors=["AREA", "SAAR"])
    hills.predict(points, crs=UTM, output=folder / "floods.gpkg")
    hills.describe(points, crs=UTM, output=folder / "described.gpkg")
    return folder


@pytest.fixture(scope="module")
def seen(folder, tmp_path_factory):
    copy = shutil.copytree(folder, tmp_path_factory.mktemp("seen") / "map")
    return run_in_qgis(LOOK, {"folder": copy, "names": [*RASTERS, "rivers.gpkg", *SITES]})


def styles_in(path):
    with closing(sqlite3.connect(path)) as database:
        return sorted(database.execute("SELECT styleName, useAsDefault FROM layer_styles"))


def test_qgis_opens_and_draws_everything_without_a_warning(seen):
    assert seen["messages"] == []


@pytest.mark.parametrize("name", RASTERS)
def test_a_raster_is_drawn_in_the_colours_of_its_legend(seen, name):
    drawn = set(seen[name]["colours"]) - {"#ffffff"}
    assert drawn
    assert drawn <= {colour for _, colour in seen[name]["legend"]}


def test_floods_share_one_legend_and_flags_are_named(seen):
    assert seen["Q2.tif"]["legend"] == seen["Q100.tif"]["legend"]
    assert "1 to 3 m³/s" in dict(seen["Q2.tif"]["legend"])
    assert "estimate" in seen["Q2.tif"]["band"]
    assert dict(seen["flags.tif"]["legend"])["no flag"] == "#2260ab"
    assert "#e3342f" in seen["flags.tif"]["colours"]


@pytest.mark.parametrize("name", ["rivers.gpkg", *SITES])
def test_a_layer_has_its_style_aliases_and_index(seen, name):
    assert (seen[name]["renderer"], seen[name]["indexed"]) == ("RuleRenderer", True)
    assert seen[name]["aliases"]["AREA"] == "AREA: Catchment area (km²)"
    assert len(seen[name]["colours"]) > 2


def test_each_reach_is_drawn_by_its_flow_and_set_apart_if_truncated(seen):
    rivers = seen["rivers.gpkg"]
    assert rivers["aliases"]["Q100"] == "Q100: 100-year flood (m³/s)"
    for flow, flags, entries in rivers["features"]:
        (step,) = [entry for entry in entries if entry.endswith("m³/s")]
        assert (step == "3 to 10 m³/s") == (3 < flow <= 10)
        assert any("truncated" in entry for entry in entries) == ("truncated" in flags)
    assert {"truncated" in flags for _, flags, _ in rivers["features"]} == {True, False}
    assert {3 < flow <= 10 for flow, _, _ in rivers["features"]} == {True, False}
    assert "#e3342f" in rivers["colours"]


@pytest.mark.parametrize(
    ("name", "layer"), [("rivers.gpkg", "reaches"), ("floods.gpkg", "catchments")]
)
def test_a_layer_of_floods_says_what_they_are(folder, name, layer):
    tags = pyogrio.read_info(folder / name, layer)["layer_metadata"]
    assert (tags["MODEL"], tags["FLOW_KIND"], tags["FLOW_UNIT"]) == ("world", "peak", "m3/s")


def test_a_users_descriptor_is_not_taken_for_a_flood():
    assert aliases_of(pd.DataFrame(columns=["Q95"])) == {}


def test_a_rerun_replaces_our_sidecars_and_keeps_the_users(valley, folder, tmp_path):
    out = shutil.copytree(folder, tmp_path / "map")
    edited = (out / "Q100.qml").read_text("utf-8").replace('opacity="1"', 'opacity="0.5"')
    for name in ("Q100.qml", "SAAR.qml"):
        (out / name).write_text(edited, "utf-8")
    shutil.copy(out / "Q2.qml", out / "kept.qml")
    (out / "flags.qml").unlink()
    with pytest.warns(Warning, match=r"Kept your own style .*Q100\.qml"):
        valley.map(out, return_periods=[2, 100])
    assert {path.stem for path in out.glob("*.qml")} == {"Q2", "Q100", "flags", "SAAR", "kept"}
    assert (out / "Q100.qml").read_text("utf-8") == (out / "SAAR.qml").read_text("utf-8") == edited
    assert (out / "Q2.qml").read_bytes() != (folder / "Q2.qml").read_bytes()
    assert styles_in(out / "rivers.gpkg") == [("ungauged", 1)]


def test_styles_saved_by_qgis_outlive_a_rerun(hills, valley, points, folder, tmp_path):
    out, names = shutil.copytree(folder, tmp_path / "map"), ["rivers.gpkg", SITES[0]]
    run_in_qgis(RESTYLE, [out / name for name in names])
    with pytest.warns(Warning, match="Kept your own style"):
        valley.map(out, return_periods=[100])
    with pytest.warns(Warning, match="Kept your own style"):
        hills.predict(points, crs=UTM, output=out / "floods.gpkg")
    assert styles_in(out / "rivers.gpkg") == [("mine", 1), ("ungauged", 0)]
    script = """
        from qgis.core import QgsVectorLayer
        result = [layer.renderer().type() for layer in map(QgsVectorLayer, given)]
    """
    seen = run_in_qgis(script, [out / name for name in [*names, SITES[1]]])
    assert seen == ["singleSymbol", "singleSymbol", "RuleRenderer"]
