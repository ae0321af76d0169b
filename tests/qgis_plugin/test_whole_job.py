"""A study done wholly in real QGIS, with no file edited by hand. whole_job.py does it once."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from landscapes import write_raster
from made_regions import BRANCH_ROW, MAIN_COLUMN, UTM, centre, valley_heights
from made_stations import maxima_of
from providers import add_dem, plane, provider  # noqa: F401
from real_qgis import require_qgis, use_plugin

import ungauged

MAIN = centre(60, MAIN_COLUMN)
GAUGES = {"007": centre(55, MAIN_COLUMN), "012": centre(BRANCH_ROW, MAIN_COLUMN + 8)}
FLOWS = maxima_of(pd.DataFrame({"id": list(GAUGES), "Q2": [60.0, 9.0]}))


def line(*cells):
    return "LINESTRING({})".format(", ".join("{} {}".format(*centre(*cell)) for cell in cells))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    require_qgis()
    folder = tmp_path_factory.mktemp("study")
    heights = valley_heights()
    # Ground that falls to the edges leaves no catchment truncated.
    heights[0] -= 25
    heights[1:, [0, -1]] -= 25
    write_raster(folder / "dem.tif", heights, (UTM, 498_000, 5_800_000, 100, 100))
    rain = np.full(heights.shape, 2500.0)
    rain[45:50] = 9
    write_raster(folder / "rain.tif", rain, (None, 498_000, 5_800_000, 100, 100))
    # QGIS would take these decimal commas for text.
    FLOWS.round(1).to_csv(folder / "flows é.csv", index=False, sep=";", decimal=",")
    return folder


@pytest.fixture(scope="module")
def seen(folder):
    given = {
        "crs": UTM,
        "main": MAIN,
        "stations": [[code, f"POINT({x} {y})"] for code, (x, y) in GAUGES.items()],
        "flows": FLOWS.to_numpy().tolist(),
        "road": line((60, MAIN_COLUMN - 5), (60, MAIN_COLUMN + 5)),
        "wall": line((30, 0), (30, 40)),
    }
    return use_plugin(Path(__file__).with_name("whole_job.py").read_text("utf-8"), folder, given)


def predicted(folder, model="world", region="region", **options):
    opened = ungauged.open_region(folder / region)
    return opened.predict(MAIN, model, crs=UTM, snap_radius_m=0, **options).iloc[0]


@pytest.fixture(scope="module")
def local(folder, seen):
    return predicted(folder, folder / "local.json")


def test_a_loaded_dem_and_a_number_make_a_region_beside_the_project(seen, folder):
    expected = predicted(folder)
    assert expected["SAAR"] == 1800
    assert ungauged.open_region(folder / "region").min_area_km2 == 0.4
    assert seen["world"]["site"]["Q100"] == pytest.approx(expected["Q100"])


def test_a_line_in_a_scratch_layer_steers_the_water(seen, folder):
    assert predicted(folder, region="divided")["AREA"] < 0.7 * predicted(folder)["AREA"]


def test_a_raster_keeps_the_crs_and_no_data_that_were_set_in_qgis(seen, folder):
    assert predicted(folder, region="divided")["SAAR"] == pytest.approx(2500)


def test_every_layer_arrives_styled(seen):
    for name in ("Rivers", "Outlets", "Catchments", "Flood outline"):
        assert seen["renderers"][name] == "RuleRenderer"
    assert seen["renderers"]["Flood depth"] == "singlebandpseudocolor"


def test_rivers_are_labelled_with_their_flows_only_when_zoomed_in(seen):
    assert seen["labels"]["30000"]
    assert all(re.match(r"[\d.]+ m³/s", label) for label in seen["labels"]["30000"])
    assert seen["labels"]["200000"] == []


@pytest.mark.parametrize("moment", ["followed", "trained"])
def test_after_training_the_panel_answers_with_the_new_model(seen, local, moment):
    assert seen[moment]["site"]["Q100"] == pytest.approx(local["Q100"])
    assert local["Q100"] > 1.5 * seen["world"]["site"]["Q100"]


def test_the_panel_says_when_the_model_is_for_screening_or_is_not_the_maps(seen):
    assert (seen["world"]["says_screening"], seen["trained"]["says_screening"]) == (True, False)
    assert "“world”" in seen["on_earlier_rivers"]["cautions"]
    assert "“world”" not in seen["trained"]["cautions"]


def test_the_panel_has_every_descriptor_and_the_curve(seen, folder, local):
    assert seen["descriptors"] == len(ungauged.open_region(folder / "region").descriptors)
    assert seen["curve"][-1] == pytest.approx([100, *local[["Q100", "Q100_LO", "Q100_HI"]]])


def test_the_panel_takes_return_periods_and_an_allowance_into_its_report(seen, folder, local):
    assert float(seen["allowed"]["last_row"][0]) == pytest.approx(1.2 * local["Q50"], rel=0.005)
    assert seen["opened"] == [str(folder / "site.html")]
    page = (folder / "site.html").read_text("utf-8")
    for text in ("Mill Bridge", "The &lt;b&gt;office", seen["allowed"]["last_row"][0]):
        assert text in page


def test_a_loaded_table_is_read_from_its_own_file(seen):
    medians = {row["id"]: float(row["QMED"]) for row in seen["gauges"]}
    assert medians == pytest.approx({"007": 60, "012": 9}, rel=0.02)


def test_crossings_use_the_current_model_and_a_second_run_replaces_the_first(seen, local):
    assert seen["crossings"] == [["Mill Lane", pytest.approx(local["Q100"], rel=1e-5)]]


def test_the_mapped_rivers_are_not_taken_for_roads(seen):
    assert "mapped rivers" in seen["rivers_as_roads"]


def test_the_report_of_a_layer_remembers_who_prepared_the_last(seen, folder):
    page = (folder / "report.html").read_text("utf-8")
    for text in ("Mill Lane", "Bypass", "The &lt;b&gt;office"):
        assert text in page


def test_the_hydrograph_peaks_at_the_current_models_flood_at_the_last_click(seen, folder, local):
    peak = pd.read_csv(folder / "hydrograph.csv").iloc[:, 1].max()
    assert peak == pytest.approx(local["Q100"], rel=0.01)


def test_the_region_and_model_are_saved_with_the_project(seen, folder):
    assert seen["closed"] == ["", "", {}]
    assert seen["reopened"] == [str(folder / "region"), str(folder / "local.json")]


def test_messages_name_the_forms_fields_and_never_a_flag_or_an_easting(seen):
    assert "“Method” or “Model to correct”" in seen["both"]
    assert "folds in “Other settings”" in seen["bad_setting"]
    assert "“Offline climate” ticked" in seen["no_climate"]["summary"]
    assert "outside the region" in seen["outside"]
    lines = [*seen["said"], seen["no_climate"]["summary"]]
    assert [line for line in lines if re.search(r"(?<!\S)--?[a-z]|easting", line)] == []


FETCH = """
from desktop import canvas, core, fill_in, mercator, project, crs, scratch_layer

layer = scratch_layer("any", "Point", [], [])
canvas.setLayers([layer])
box = core.QgsRectangle(10.45, 0.45, 10.55, 0.55)
canvas.setExtent(core.QgsCoordinateTransform(crs, mercator, project).transformBoundingBox(box))
fill_in("fetch", WITHOUT="worldclim,worldcover,gdw", OUTPUT="TEMPORARY_OUTPUT")
(dem,) = project.mapLayersByName("DEM")
build = core.QgsApplication.processingRegistry().createAlgorithmById("ungauged:build")
shown = core.QgsCoordinateTransform(mercator, crs, project).transformBoundingBox(canvas.extent())
result = {
    "misfit": dem.extent().width() - shown.width(),
    "holds_centre": dem.extent().contains(box.center()),
    "offered": open(build.parameterDefinition("SOURCE").defaultValueForGui()).read(),
}
"""


def test_data_are_fetched_for_the_maps_extent_and_offered_to_build(request, tmp_path):
    mirror = request.getfixturevalue("provider")
    add_dem(mirror, plane, (0, 10))
    variables = {"UNGAUGED_MIRROR": mirror.address, "UNGAUGED_CACHE": str(tmp_path / "cache")}
    seen = use_plugin(FETCH, tmp_path, {"crs": "EPSG:4326"}, environment=variables)
    assert seen["holds_centre"]
    assert abs(seen["misfit"]) < 0.005
    assert "copernicus90" in seen["offered"]
