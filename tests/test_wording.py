"""Each face names a setting in its own way, and only the faces know how."""

import ast
import inspect
import pickle
import re
from pathlib import Path

import pytest
import typer

import ungauged
from ungauged.cli.main import _application, main
from ungauged.wording import AsField, as_option, settings_in, using, worded

PACKAGE = Path(ungauged.__file__).parent
FACES = {"cli", "qgis_plugin", "wording.py"}


def strings_below_the_faces():
    for file in PACKAGE.rglob("*.py"):
        if not FACES & set(file.relative_to(PACKAGE).parts):
            tree = ast.parse(file.read_text("utf-8"))
            docstrings = {id(node.value) for node in ast.walk(tree) if isinstance(node, ast.Expr)}
            for node in ast.walk(tree):
                is_text = isinstance(node, ast.Constant) and isinstance(node.value, str)
                if is_text and id(node) not in docstrings:
                    yield node.value


def options():
    commands = typer.main.get_command(_application()).commands.values()
    return {word for command in commands for each in command.params for word in each.opts}


def test_python_names_the_keyword_and_the_terminal_the_option(capsys):
    with pytest.raises(ungauged.InputError, match="folds=") as refusal:
        ungauged.train("stations.csv", "amax.csv", folds=1)
    assert refusal.value.settings == ("folds",)
    assert "--" not in str(refusal.value)
    assert main(["train", "--flows", "amax.csv", "--folds", "1", "-o", "model.json"]) == 1
    assert "--folds" in capsys.readouterr().err


def test_an_error_from_another_process_is_worded_here():
    error = pickle.loads(pickle.dumps(ungauged.InputError("No <fit>.", "Give <fit=bayes>.")))
    assert str(error) == 'No <fit>. Give fit="bayes".'
    with using(as_option):
        assert str(error) == "No <fit>. Give --fit bayes."


def test_no_text_below_the_faces_names_an_option():
    words = {w for text in strings_below_the_faces() for w in re.findall(r"(?<!\S)-[\w-]+", text)}
    assert {word for word in words & options() if word != "-m"} == set()


def test_every_marked_setting_is_a_keyword_and_an_option():
    public = [getattr(ungauged, name) for name in ungauged.__all__]
    members = [*public, *vars(ungauged.Region).values(), ungauged.Crossings.__init__]
    functions = filter(inspect.isfunction, members)
    keywords = {name for each in functions for name in inspect.signature(each).parameters}
    sentences = [text for text in strings_below_the_faces() if re.search(r"\w <|> \w", text)]
    marked = {name for text in sentences if "</" not in text for name in settings_in(text)}
    assert len(marked) > 20
    assert marked - keywords <= {"host", "port", "overlay", "base_map"}
    assert set(map(as_option, marked)) <= options()


@pytest.mark.parametrize(
    ("mend", "expected"),
    [
        ("<snap_radius_m>", "“Snap radius”"),
        ("<snap_radius_m=50>", "“Snap radius” set to 50"),
        ("<climate=offline>", "“Offline climate” ticked"),
        ("<layers=annual_rain=FILE>", "“Rain” set to FILE"),
        ("<layers=dem.units=ft>", "dem.units=ft in “Other layers”"),
        ("<block_km=5>", "block-km=5 in “Other settings”"),
    ],
)
def test_a_form_names_its_field_or_the_one_that_takes_other_settings(mend, expected):
    fields = {"snap-radius": "“Snap radius”", "climate=offline": "“Offline climate” ticked"}
    fields |= {"layer=annual_rain": "“Rain”", "layer": "“Other layers”", "*": "“Other settings”"}
    with using(AsField(fields)):
        assert worded(mend) == expected


@pytest.mark.parametrize(("value", "status"), [("1", 1), ("many", 2)])
def test_a_program_with_a_form_gets_faults_of_input_and_of_usage_in_its_words(
    value, status, monkeypatch, capsys
):
    monkeypatch.setenv("UNGAUGED_FIELDS", '{"folds": "the box Folds"}')
    assert main(["train", "--flows", "amax.csv", "--folds", value, "-o", "model.json"]) == status
    said = capsys.readouterr().err
    assert "the box Folds" in said
    assert "--" not in said
