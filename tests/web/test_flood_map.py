import shutil
from importlib.resources import files

from made_regions import MAIN_COLUMN, lon_lat

from ungauged.web.flood_map import FloodMap, Place


def test_a_reports_command_names_the_model_file_that_was_served(valley, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(files("ungauged") / "data" / "models" / "world.json", "mine.json")
    report = FloodMap(valley, "mine.json").file(Place(*lon_lat(50, MAIN_COLUMN)), ".html")
    assert b"--model mine.json" in report
