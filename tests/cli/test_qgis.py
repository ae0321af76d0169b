import json
import sys
import zipfile

import pytest

from ungauged import __version__, progress
from ungauged.cli.main import main
from ungauged.cli.messages import reporting
from ungauged.cli.qgis import plugin_folders


@pytest.fixture
def home(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    for name in ("XDG_DATA_HOME", "APPDATA", "QGIS_CUSTOM_CONFIG_PATH"):
        monkeypatch.delenv(name, raising=False)
    return tmp_path


@pytest.mark.parametrize(
    ("platform", "data"),
    [
        ("linux", ".local/share"),
        ("win32", "AppData/Roaming"),
        ("darwin", "Library/Application Support"),
    ],
)
def test_each_system_has_its_profile_folder(home, monkeypatch, platform, data):
    monkeypatch.setattr(sys, "platform", platform)
    assert plugin_folders() == [home / data / "QGIS/QGIS3/profiles/default/python/plugins"]


def test_the_plugin_goes_into_the_usual_profile_and_knows_this_python(home, monkeypatch, capsys):
    monkeypatch.setenv("QGIS_CUSTOM_CONFIG_PATH", str(home))
    (home / "profiles/work").mkdir(parents=True)
    (home / "profiles/profiles.ini").write_text("[core]\ndefaultProfile=work\n")
    assert main(["qgis", "install"]) == 0
    plugin = home / "profiles/work/python/plugins/ungauged_qgis"
    assert json.loads((plugin / "engine.json").read_text()) == {"python": sys.executable}
    assert f"version={__version__}" in (plugin / "metadata.txt").read_text()
    assert main(["qgis", "install", "--profile", "wrok"]) == 1
    assert "It has: work." in capsys.readouterr().err


def test_installing_again_leaves_nothing_of_the_old_copy(tmp_path):
    assert main(["qgis", "install", "-o", str(tmp_path)]) == 0
    (tmp_path / "ungauged_qgis/old.py").touch()
    assert main(["qgis", "install", "-o", str(tmp_path)]) == 0
    assert not list(tmp_path.rglob("old.py"))


def test_a_zip_holds_one_plugin_folder(tmp_path):
    assert main(["qgis", "install", "-o", str(tmp_path / "a.zip")]) == 0
    with zipfile.ZipFile(tmp_path / "a.zip") as archive:
        assert {"ungauged_qgis/__init__.py", "ungauged_qgis/icon.svg"} < set(archive.namelist())


@pytest.mark.parametrize(("theirs", "output"), [("a.zip", "a.zip"), ("ungauged_qgis/a.py", ".")])
def test_what_is_not_the_plugin_is_never_replaced(tmp_path, theirs, output):
    (tmp_path / theirs).parent.mkdir(exist_ok=True)
    (tmp_path / theirs).write_text("mine")
    assert main(["qgis", "install", "-o", str(tmp_path / output)]) == 1
    assert (tmp_path / theirs).read_text() == "mine"


def test_a_program_can_ask_for_progress_as_a_json_line_for_each_percent(monkeypatch, capsys):
    monkeypatch.setenv("UNGAUGED_PROGRESS", "json")
    with reporting():
        list(progress.track(range(1000), "Filling", 1000))
    steps = [json.loads(line) for line in capsys.readouterr().err.splitlines()]
    assert steps == [{"stage": "Filling", "done": n, "total": 1000} for n in range(0, 1001, 10)]


@pytest.mark.parametrize(
    ("policy", "opened"),
    [("", ["Tâf"]), ("selectionPolicy=1", ["work"]), ("selectionPolicy=2", ["Tâf", "work"])],
)
def test_the_plugin_goes_into_the_profile_that_qgis_will_open(home, monkeypatch, policy, opened):
    monkeypatch.setenv("QGIS_CUSTOM_CONFIG_PATH", str(home))
    for name in ("Tâf", "work"):
        (home / "profiles" / name).mkdir(parents=True)
    settings = f"[core]\ndefaultProfile=work\nlastProfile=T\\xe2\\x66\n{policy}\n"
    (home / "profiles/profiles.ini").write_text(settings)
    assert [folder.parents[1].name for folder in plugin_folders()] == opened


@pytest.mark.parametrize(
    "sign", [".var/app/org.qgis.qgis/data/QGIS/QGIS3", ".local/share/flatpak/app/org.qgis.qgis"]
)
def test_flatpaks_qgis_is_found_whether_or_not_it_has_run(home, monkeypatch, sign):
    monkeypatch.setattr(sys, "platform", "linux")
    (home / sign).mkdir(parents=True)
    profile = home / ".var/app/org.qgis.qgis/data/QGIS/QGIS3/profiles/default"
    assert plugin_folders() == [profile / "python/plugins"]
