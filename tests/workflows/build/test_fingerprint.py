"""A change to any code that a build runs makes the parts of a region stale."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from made_regions import make_region, valley_heights

import ungauged
from ungauged.workflows.build import fingerprint

PACKAGE = Path(ungauged.__file__).parent
LOADED_BY_A_BUILD = """
import sys
from importlib import import_module
from ungauged.workflows.build import jobs, region
for family in jobs.FAMILIES:
    jobs._family(family)
for reader in ("vectors", "grids.netcdf", "datasets"):
    import_module(f"ungauged.readers.{reader}")
print(*(m.__file__ for name, m in sys.modules.items() if name.startswith("ungauged")), sep="\\n")
"""


def test_every_module_that_a_build_can_load_is_fingerprinted():
    printed = subprocess.check_output([sys.executable, "-c", LOADED_BY_A_BUILD], text=True)
    loaded = set(map(Path, printed.splitlines()))
    assert PACKAGE / "frequency" / "lmoments.py" in loaded
    assert loaded <= set(fingerprint.fingerprinted_files())


@pytest.mark.parametrize("name", ["frequency/lmoments.py", "data/legends/cci.csv", "new/file.py"])
def test_a_changed_or_new_file_renames_the_routing(tmp_path, monkeypatch, name):
    copy = shutil.copytree(PACKAGE, tmp_path / "code", ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setattr(fingerprint, "PACKAGE_FOLDER", copy)
    monkeypatch.setattr(fingerprint, "_code_digest", fingerprint._code_digest.__wrapped__)

    def routing_part():
        return next(make_region(tmp_path, valley_heights(), layers={}).path.glob("routing-*")).name

    monkeypatch.setattr(fingerprint, "_stamp_source", lambda source: {})
    before = routing_part()
    assert routing_part() == before
    (copy / name).parent.mkdir(exist_ok=True)
    with (copy / name).open("a") as file:
        file.write("# changed")
    assert routing_part() != before
