"""The installed plugin in real QGIS. It is started once, by as_a_user.py."""

import ast
import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import typer
from landscapes import write_raster
from made_regions import BRANCH_ROW, CLIMATE, MAIN_COLUMN, UTM, centre, make_region, valley_heights
from made_stations import made_up
from real_qgis import require_qgis, use_plugin

import ungauged
from ungauged.cli.main import _application, main
from ungauged.models.methods import DEFAULT_METHOD, METHODS
from ungauged.package_data import DATA_FOLDER

MAIN, BRANCH = centre(60, MAIN_COLUMN), centre(BRANCH_ROW, MAIN_COLUMN + 1)
SOURCES = sorted((Path(ungauged.__file__).parent / "qgis_plugin").glob("*.py"))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    require_qgis()
    folder = tmp_path_factory.mktemp("qgis") / "Afon Tâf; $HOME & co"
    make_region(folder, valley_heights())
    recipe = {"dem": "dem.tif", "min_area_km2": 0.4, "layers": CLIMATE}
    (folder / "region.yaml").write_text(json.dumps(recipe))
    # Seconds of work, so that it cannot finish before it is cancelled.
    write_raster(folder / "slow.tif", np.full((3000, 3000), 100, "uint8"), compress="deflate")
    for name, table in zip(("stations.csv", "flows.csv"), made_up(), strict=True):
        table.to_csv(folder / name, index=False)
    return folder


@pytest.fixture(scope="module")
def seen(folder):
    script = Path(__file__).with_name("as_a_user.py").read_text("utf-8")
    return use_plugin(script, folder, {"main": MAIN, "branch": BRANCH, "crs": UTM})


def command_line(folder, point, *words):
    output = folder / "expected.csv"
    at = ["--at", *map(str, point), "--crs", UTM]
    assert main(["predict", str(folder / "region"), *at, *words, "-o", str(output)]) == 0
    return pd.read_csv(output).iloc[0]


def assert_same_floods(site, expected):
    for name in ("AREA", "Q2", "Q2_LO", "Q100", "Q100_HI"):
        assert site[name] == pytest.approx(expected[name], rel=1e-6)


def test_a_build_shows_its_progress_whatever_qgis_has_in_its_environment(seen, folder):
    assert ungauged.open_region(folder / "built").min_area_km2 == 0.4
    assert len(seen["stages"]) > 1
    assert {0, 100} <= set(seen["percents"])


def test_points_get_the_command_lines_numbers_and_keep_their_ids(seen, folder):
    good, empty = seen["outlets"]
    assert_same_floods(good, command_line(folder, MAIN))
    assert [good["id"], empty["id"]] == ["<script>Tâf", "=1+1"]
    assert empty["status"] != "ok"


def test_training_gives_the_command_lines_model(seen, folder):
    files = ["--stations", str(folder / "stations.csv"), "--flows", str(folder / "flows.csv")]
    model = str(folder / "expected.json")
    assert main(["train", *files, "--method", "power-law", "-o", model]) == 0
    assert_same_floods(seen["trained"]["site"], command_line(folder, MAIN, "--model", model))


def test_results_are_added_to_the_project_and_the_panel_takes_up_their_region(seen, folder):
    assert seen["layers"] == ["Catchments", "Outlets", "Rivers"]
    assert seen["panel_region"] == str(folder / "built")


def test_cancelling_stops_the_engine_and_leaves_no_region(seen, folder):
    assert seen["cancelled"] == "Cancelled."
    with pytest.raises(ungauged.InputError):
        ungauged.open_region(folder / "cancelled")


def test_an_error_is_shown_in_the_command_lines_words(seen, folder, capsys):
    assert main(["build", str(folder / "stations.csv"), "-o", str(folder / "never")]) == 1
    assert capsys.readouterr().err.strip() == f"Error: {seen['error']}"


def test_a_wrong_python_says_where_to_mend_it(seen):
    assert "no-python" in seen["wrong_python"]
    assert "Settings" in seen["wrong_python"]


def test_a_click_in_another_crs_gives_the_command_lines_numbers(seen, folder):
    click, expected = seen["bare"], command_line(folder, MAIN)
    assert_same_floods(click["site"], expected)
    shown = [float(cell) for cell in click["last_row"]]
    assert shown == pytest.approx(list(expected[["Q100", "Q100_LO", "Q100_HI"]]), rel=0.005)
    assert click["outline_holds_click"]
    assert click["meanwhile"] == "Working…"
    assert "truncated: The DEM's edge" in click["cautions"]


@pytest.mark.parametrize("click", ["on_line", "on_raster"])
def test_a_click_on_a_drawn_branch_stays_on_it(seen, folder, click):
    expected = command_line(folder, BRANCH, "--snap-radius", "0")
    assert command_line(folder, BRANCH)["AREA"] > 2 * expected["AREA"]
    assert_same_floods(seen[click]["site"], expected)


def test_zoomed_out_a_click_reaches_the_river_from_beyond_the_snap_radius(seen):
    assert seen["far"]["site"]["status"] == "ok"
    assert seen["far"]["site"]["snap_m"] < 1


def test_a_known_area_moves_a_click_and_one_that_is_unclear_is_refused(seen):
    assert seen["known_area"]["site"]["AREA"] > 2 * seen["on_line"]["site"]["AREA"]
    assert seen["unread_area"]["last_row"] == []
    assert "Known area" in seen["unread_area"]["summary"]


def test_one_process_answers_every_click_and_is_replaced_if_it_dies(seen):
    assert seen["same_process"]
    assert seen["after_death"]["site"] == seen["bare"]["site"]


def test_a_failed_click_leaves_no_old_number_and_users_text_stays_text(seen):
    assert seen["failed"]["last_row"] == []
    assert "<b>x</b>" in seen["failed"]["summary"]
    assert seen["plain_text"]


def test_the_panel_saves_a_report(seen, folder):
    assert "<html" in (folder / "report.html").read_text("utf-8")
    assert seen["opened"] == [str(folder / "report.html")]


RELEASED = {
    "build": "SOURCE OUTPUT",
    "predict": "REGION POINTS ID AREA SNAP_RADIUS MODEL RETURN_PERIODS LEVEL FLOW_KIND OUTPUT "
    "OUTLETS CATCHMENTS",
    "train": "STATIONS CRS FLOWS FLOW_KIND METHOD DESCRIPTORS REGION RETURN_PERIODS OUTPUT REPORT",
    "map": "REGION MODEL RETURN_PERIODS LEVEL FLOW_KIND OUTPUT RIVERS",
}


@pytest.mark.parametrize("job", RELEASED)
def test_released_algorithms_keep_their_parameters_and_outputs(seen, job):
    assert set(RELEASED[job].split()) <= set(seen["forms"][job]["names"])


def test_a_script_that_names_no_model_gets_world_whatever_is_current(seen):
    assert seen["mapped_model"] == "world"


def test_every_field_stands_for_an_option_of_its_command(seen):
    commands = typer.main.get_command(_application()).commands
    for form in seen["forms"].values():
        known = {word for option in commands[form["command"]].params for word in option.opts}
        assert {f"--{option.partition('=')[0]}" for option in form["options"]} <= known


def test_the_forms_list_every_method_and_legend(seen):
    methods = seen["forms"]["train"]["lists"]["METHOD"]
    assert (methods[0], set(methods)) == (DEFAULT_METHOD, set(METHODS))
    legends = {path.stem for path in (DATA_FOLDER / "legends").glob("*.csv")}
    assert set(seen["forms"]["build"]["lists"]["LEGEND"]) == legends


def test_unloading_removes_the_algorithms(seen):
    assert seen["left"] == []


@pytest.mark.parametrize("source", SOURCES, ids=lambda path: path.name)
def test_the_plugin_is_python_3_9_and_imports_only_what_qgis_ships(source):
    tree = ast.parse(source.read_text("utf-8"), feature_version=(3, 9))
    for node in ast.walk(tree):
        names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        if isinstance(node, ast.ImportFrom):
            assert node.level <= 1
            names = [] if node.level else [node.module]
        assert {name.split(".")[0] for name in names} <= {"qgis", *sys.stdlib_module_names}
