import shlex
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from made_regions import MAIN_COLUMN, lon_lat

from ungauged.cli import main as entry
from ungauged.cli.main import main

AT = ["--at", *lon_lat(10, MAIN_COLUMN)]


@pytest.fixture
def run(capsys):
    def run(*words):
        return main(list(map(str, words))), *capsys.readouterr()

    return run


def test_predict_prints_the_floods_that_python_gives(run, valley):
    code, out, err = run("predict", valley.path, *AT, "--return-periods", "2,100")
    assert (code, err) == (0, "")
    rows = {line.split()[0]: line.split()[1:] for line in out.splitlines() if line}
    expected = valley.predict(AT[1:]).loc[0, ["Q100", "Q100_LO", "Q100_HI"]]
    assert list(map(float, rows["Q100"])) == pytest.approx(list(expected), rel=5e-3)
    assert "Q10" not in rows
    assert rows["AREA"][1] == "km²"


def test_flags_are_explained_whether_or_not_a_file_is_written(run, valley, tmp_path):
    words = ["describe", valley.path, *AT, "--area", 50]
    _, out, _ = run(*words)
    assert "area_mismatch" in out
    assert "50 km² was given" in out
    code, out, err = run(*words, "-o", tmp_path / "a.csv")
    assert (code, out) == (0, "")
    assert "area_mismatch" in err


@pytest.mark.parametrize("command", ["describe", "predict"])
def test_a_batch_with_a_failed_row_warns_and_succeeds(run, valley, tmp_path, command):
    points = tmp_path / "points.csv"
    points.write_text(f"id,lon,lat\n[bold]a\x1b[2J,{AT[1]},{AT[2]}\nb,20,10\n")
    code, out, err = run(command, valley.path, "--points", points)
    assert code == 0
    assert "[bold]a" in out
    assert "\x1b" not in out
    assert "outside the region" in out
    assert err.startswith("Warning: 1 of 2 sites")


def test_a_table_of_descriptors_needs_no_region(run, tmp_path):
    (tmp_path / "in.csv").write_text("id,AREA,RMED\na,100,120\n")
    words = ["predict", "--table", tmp_path / "in.csv", "--model", "philippines:A"]
    assert "Q100" in run(*words)[1]
    assert run(*words, "-o", tmp_path / "out.csv")[0] == 0
    assert pd.read_csv(tmp_path / "out.csv").Q100[0] > 0


def test_bad_input_is_one_line_and_exit_1(run, valley, tmp_path):
    for words in (
        ["describe", tmp_path / "nowhere", *AT],
        ["describe", valley.path, "--at", 20, 10],
        ["describe", valley.path, "--points", tmp_path / "none.csv"],
        ["predict", valley.path, *AT, "--model", "wrld"],
        ["predict", valley.path, *AT, "--level", 100],
        ["predict", valley.path, *AT, "-o", valley.path / "region.json" / "a.csv"],
    ):
        code, out, err = run(*words)
        assert (code, out, err.count("\n")) == (1, "", 1), words
        assert err.startswith("Error: ")


@pytest.mark.parametrize(
    "words",
    [
        "describe region",
        "describe region --at 1 2 --points a.csv",
        "describe region --points a.csv --area 3",
        "predict --at 1 2",
        "predict region --table a.csv",
        "predict region --at 1 2 --return-periods ten",
        "map region",
        "frobnicate",
    ],
)
def test_bad_usage_is_exit_2(run, words):
    code, out, err = run(*words.split())
    assert (code, out) == (2, "")
    assert "Error: " in err


def test_a_list_option_takes_several_values(run, monkeypatch):
    def gather(flows: list[Path] = (), name: str = ""):
        print(*flows, name)

    monkeypatch.setitem(entry.COMMANDS, "gather", gather)
    assert run("gather", "--flows", "a", "b", "--name", "n", "--flows", "c")[1] == "a b c n\n"


def test_map_adds_the_named_descriptors_or_all(run, valley, tmp_path):
    def rasters(*words):
        assert run("map", valley.path, *words, "--return-periods", 2, "-o", tmp_path)[0] == 0
        return {path.stem for path in tmp_path.glob("*.tif")} - {"Q2", "flags"}

    assert rasters("--descriptors") == set(valley.descriptors)
    assert rasters("--descriptors", "AREA,SAAR", "LDP") == {"AREA", "SAAR", "LDP"}


def test_build_prints_what_it_found(run, hills, tmp_path):
    code, out, err = run("build", hills.path.parent / "dem.tif", "-o", tmp_path / "region")
    assert code == 0
    assert "AREA" in out
    assert hills.notes[0] in err


def test_help_imports_no_heavy_library():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "ungauged", "--help"],
        capture_output=True,
        text=True,
        check=True,
    )
    assert "predict" in done.stdout
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert not {"numpy", "pandas", "rasterio"} & loaded


def test_the_demo_gives_a_whole_catchment_and_advice_that_works(run, tmp_path):
    folder = tmp_path / "my demo"
    code, out, _ = run("demo", "-o", folder)
    assert code == 0
    assert "Q100" in out
    assert "truncated" not in out
    assert (folder / "rivers.png").read_bytes().startswith(b"\x89PNG")
    report = (folder / "report.html").read_text("utf-8")
    assert "Q100 = " in report
    assert all(name in report.partition("Credits")[2] for name in ("matplotlib", "WorldClim 1.4"))
    assert shlex.split(out.splitlines()[-1])[-3:] == ["ungauged", "serve", str(folder / "region")]
    advice = [shlex.split(line)[1:] for line in out.splitlines() if line.startswith("  ungauged ")]
    assert [run(*words)[0] for words in advice] == [0, 0]

    (folder / "region.yaml").write_text("dem: mine.tif")
    assert run("demo", "-o", folder)[0] == 1
    assert (folder / "region.yaml").read_text() == "dem: mine.tif"
