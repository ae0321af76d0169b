"""Scripts run in the installed QGIS, which has a Python of its own."""

import json
import os
import subprocess
import tempfile
import textwrap
from functools import cache
from pathlib import Path

import pytest

from ungauged.cli.qgis import install

PYTHON = os.environ.get("UNGAUGED_QGIS_PYTHON", "/usr/bin/python3")
_ABSENT = f"{PYTHON} cannot import qgis: install QGIS, or set UNGAUGED_QGIS_PYTHON to its Python"
_DESKTOP = Path(__file__).parent / "qgis_plugin" / "desktop.py"
_FOREIGN = ("PYTHON", "PROJ_", "GDAL_", "QT_", "QGIS_")
_RUNNER = """
import json, os, runpy, sys
from pathlib import Path
from qgis.core import QgsApplication

home = Path(sys.argv[1])
app = QgsApplication([], True, str(home / "profile"))
app.initQgis()
sys.path.append(os.path.join(app.pkgDataPath(), "python", "plugins"))
messages = []
app.messageLog().messageReceived.connect(
    lambda text, tag, level: level in (1, 2) and messages.append(f"{tag}: {text}")
)
given = json.loads((home / "given.json").read_text())
names = runpy.run_path(str(home / "script.py"), {"app": app, "given": given, "messages": messages})
(home / "result.json").write_text(json.dumps(names["result"]))
sys.stdout.flush()
os._exit(0)  # QGIS can crash while Python frees its objects.
"""


def _environment():
    own = {key: value for key, value in os.environ.items() if not key.startswith(_FOREIGN)}
    return {**own, "QT_QPA_PLATFORM": "offscreen"}


@cache
def _is_installed():
    try:
        probe = subprocess.run(
            [PYTHON, "-c", "import qgis"], env=_environment(), capture_output=True
        )
    except OSError:
        return False
    return probe.returncode == 0


def require_qgis():
    """Skip the test where there is no QGIS. CI must have it."""
    if not _is_installed():
        (pytest.fail if os.environ.get("UNGAUGED_REQUIRE_ALL") else pytest.skip)(_ABSENT)


def run_in_qgis(script, given=None, *, environment=None, timeout=300):
    """Run a script in QGIS, with a new profile, and return its variable `result` through JSON.

    The script finds `app` (started), `given` (through JSON, paths as text) and `messages` (the
    warnings and errors that QGIS has logged so far), and can import `processing`.
    """
    require_qgis()
    with tempfile.TemporaryDirectory() as folder:
        home = Path(folder)
        (home / "script.py").write_text(textwrap.dedent(script), encoding="utf-8")
        (home / "given.json").write_text(json.dumps(given, default=str))
        done = subprocess.run(
            [PYTHON, "-c", _RUNNER, folder],
            env={
                **_environment(),
                "XDG_RUNTIME_DIR": folder,
                "XDG_CONFIG_HOME": folder,
                **(environment or {}),
            },
            cwd=folder,
            capture_output=True,
            text=True,
            timeout=timeout,
        )
        assert done.returncode == 0, (
            f"QGIS ended with {done.returncode}\n{done.stdout}{done.stderr}"
        )
        return json.loads((home / "result.json").read_text())


def use_plugin(script, folder, given, **options):
    """Install the plugin in `folder`, and run a script that imports it from `desktop`."""
    install(Path(folder, "plugins"))
    start = f"""
import sys, types
desktop = sys.modules["desktop"] = types.ModuleType("desktop")
desktop.app, desktop.given = app, given
exec(compile(open({str(_DESKTOP)!r}, "rb").read(), "desktop.py", "exec"), vars(desktop))
"""
    return run_in_qgis(start + script, {**given, "folder": folder}, timeout=900, **options)
