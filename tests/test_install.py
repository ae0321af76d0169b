import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest

from ungauged import errors

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
EXTRAS = PROJECT["optional-dependencies"]


def imported_modules():
    for file in (ROOT / "src").rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                yield node.module


def library(requirement):
    return re.match(r"[\w-]+", requirement)[0].lower().replace("_", "-")


def test_the_libraries_declared_are_those_imported():
    modules = {name.partition(".")[0] for name in imported_modules()}
    modules -= {*sys.stdlib_module_names, "ungauged", "qgis"}
    homes = packages_distributions()
    imported = {library(homes.get(module, [module])[0]) for module in modules}
    declared = {library(r) for group in (PROJECT["dependencies"], *EXTRAS.values()) for r in group}
    # These packages are only read from.
    assert imported == declared - {"django-js-lib-leaflet", "itur"}


@pytest.mark.parametrize("extra", EXTRAS)
def test_a_missing_extra_names_its_libraries_and_this_python(extra, monkeypatch):
    monkeypatch.setattr(sys, "executable", "/my tools/python")
    with pytest.raises(errors.UngaugedError) as raised:
        errors.require_extra(extra, "no_such_module", "This")
    python, *named = re.findall(r'"(.+?)"', str(raised.value))
    assert python == "/my tools/python"
    assert set(map(library, named)) >= set(map(library, EXTRAS[extra]))
    assert "ungauged" not in str(raised.value)
