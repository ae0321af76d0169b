"""Each public function documents all that it takes, and its example runs."""

import doctest
import inspect
import re
import shutil

import numpy as np
import pandas as pd
import pytest
from providers import add_dem, provider  # noqa: F401

import ungauged

PUBLIC = {name: getattr(ungauged, name) for name in ungauged.__all__}
FUNCTIONS = {name: thing for name, thing in PUBLIC.items() if inspect.isfunction(thing)} | {
    f"{owner.__name__}.{name}": member
    for owner in (ungauged.Model, ungauged.Region)
    for name, member in vars(owner).items()
    if inspect.isfunction(member) and not name.startswith("_")
}
CLASSES = {name: PUBLIC[name] for name in ("Flows", "Inundation", "Model", "Region", "TablePath")}


def section(function, title):
    found = re.search(
        rf"^{title}\n-+\n(.*?)(?=^\w+\n---|\Z)", inspect.getdoc(function), re.M | re.S
    )
    return found[1] if found else ""


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_parameter_is_documented_with_its_default(name):
    function = FUNCTIONS[name]
    entries = dict(re.findall(r"^(\w+) : (.*)\n    \S", section(function, "Parameters"), re.M))
    parameters = dict(inspect.signature(function).parameters)
    parameters.pop("self", None)
    assert list(entries) == list(parameters)
    for parameter in parameters.values():
        assert parameter.kind is not parameter.VAR_KEYWORD
        if parameter.default is None or (
            parameter.default is not parameter.empty and callable(parameter.default)
        ):
            assert entries[parameter.name].endswith(", optional")
        elif parameter.default is not parameter.empty:
            shown = repr(parameter.default).replace("'", '"')
            assert entries[parameter.name].endswith(f", default {shown}")
    if inspect.signature(function).return_annotation is not None:
        assert section(function, "Returns")


@pytest.mark.filterwarnings("ignore::ungauged.UngaugedWarning")
@pytest.mark.parametrize("name", FUNCTIONS | CLASSES)
def test_the_example_runs(name, readers_files, tmp_path, monkeypatch, request):
    if name == "fetch":
        add_dem(request.getfixturevalue("provider"), lambda lon, lat: 100 * (lon + lat), (0, 10))
    monkeypatch.chdir(shutil.copytree(readers_files, tmp_path / "work"))
    text = section((FUNCTIONS | CLASSES)[name], "Examples")
    variables = {"ungauged": ungauged, "pd": pd, "np": np}
    example = doctest.DocTestParser().get_doctest(text, variables, name, None, 0)
    failed, tried = doctest.DocTestRunner().run(example)
    assert tried > failed == 0
