"""The manual's QGIS tutorial works with the files that it offers, and the forms as they open."""

import shutil
from pathlib import Path

import pytest
from real_qgis import use_plugin

import ungauged
from ungauged.cli.demo import OUTLET

SIMULATED = Path(__file__).parents[2] / "docs" / "tutorials" / "simulated"
STEPS = """
from desktop import click, core, fill_in, folder, given, project, rows_of, save_report, take_tool

def load(name):
    return project.addMapLayer(core.QgsVectorLayer(str(folder / name), name, "ogr"))

project.write(str(folder / "study.qgz"))
dem = project.addMapLayer(core.QgsRasterLayer(str(folder / "dem.tif"), "dem"))
fill_in("build", DEM=dem.id())
take_tool()
result = {"world": click(given["site"], metres_per_pixel=1e-4)["site"]}
fill_in("train", STATION_LAYER=load("stations.geojson"), FLOW_LAYER=load("flows.csv"), FLOW_KIND=1)
result["trained"] = click(given["site"], metres_per_pixel=1e-4)["site"]
result["opened"] = save_report(folder / "site")
result["crossings"] = rows_of(fill_in("crossings", ROADS=load("road.geojson"))["OUTLETS"])
"""


def test_the_tutorial_leads_from_the_demos_dem_to_a_report(readers_files, tmp_path):
    shutil.copytree(SIMULATED, tmp_path, dirs_exist_ok=True)
    shutil.copy(readers_files / "dem.tif", tmp_path)
    seen = use_plugin(STEPS, tmp_path, {"crs": "EPSG:4326", "site": OUTLET})

    model = ungauged.load_model(tmp_path / "local.json")
    assert len(model.gauges) == 16
    assert seen["trained"]["Q2"] / seen["world"]["Q2"] == pytest.approx(1.5, rel=0.25)
    assert seen["opened"] == [str(tmp_path / "site.html")]
    assert {row["name"] for row in seen["crossings"]} == {"Made-up Road"}
