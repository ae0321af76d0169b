"""The engine's process, started without QGIS, so that this runs on every machine."""

import json
import runpy
import subprocess
import sys
from pathlib import Path
from unittest import mock

import ungauged

ENGINE = Path(ungauged.__file__).with_name("qgis_plugin") / "engine.py"
OF_QGIS = ["PROJ_LIB", "PROJ_DATA", "GDAL_DATA", "GDAL_DRIVER_PATH", "PYTHONHOME", "PYTHONPATH"]


def test_the_engine_inherits_the_users_variables_and_none_of_qgis(monkeypatch):
    for name in ("qgis", "qgis.core"):
        monkeypatch.setitem(sys.modules, name, mock.Mock())
    for name in [*OF_QGIS, "USERS_OWN"]:
        monkeypatch.setenv(name, "nowhere")
    start = subprocess.Popen
    listing = [sys.executable, "-c", "import json, os; print(json.dumps(list(os.environ)))"]
    monkeypatch.setattr(subprocess, "Popen", lambda _, **options: start(listing, **options))
    feedback = mock.Mock(**{"isCanceled.return_value": False})
    (said,) = runpy.run_path(str(ENGINE))["run"](["models"], feedback, {}, {})
    assert set(json.loads(said)) & {*OF_QGIS, "USERS_OWN"} == {"USERS_OWN"}
