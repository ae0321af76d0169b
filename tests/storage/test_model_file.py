import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from made_stations import apply_model

from ungauged import InputError, load_model
from ungauged.models.estimator import PredictionOptions, Sites

MANUAL = (Path(__file__).parents[2] / "docs/how-to/own-equations.md").read_text(encoding="utf-8")
BLOCKS = dict(re.findall(r"```(\w+)\n(.*?)```", MANUAL, re.DOTALL))
EXAMPLE = BLOCKS["json"]
SITE = Sites({"AREA": np.array([100.0]), "SAAR": np.array([1000.0]), "FOREST": np.array([0.5])})


def written(folder, text, encoding="utf-8"):
    (folder / "agency.json").write_text(text, encoding=encoding)
    return folder / "agency.json"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_manuals_hand_written_model_gives_its_equations(tmp_path, encoding):
    model = load_model(written(tmp_path, EXAMPLE, encoding))
    answer = apply_model(model, SITE, PredictionOptions())
    assert (model.name, answer.return_periods) == ("agency", (10, 20, 25, 50, 100))
    assert answer.estimate[0, 0] == pytest.approx(2.1 * (100 / 2.589988) ** 0.75 * 10**-0.15, 1e-5)


def test_the_manuals_commands_give_the_manuals_floods(tmp_path):
    written(tmp_path, EXAMPLE)
    (tmp_path / "sites.csv").write_text(BLOCKS["csv"], encoding="utf-8")
    for command in BLOCKS["sh"].splitlines():
        subprocess.run([sys.executable, "-m", *command.split()], cwd=tmp_path, check=True)
    heading, _, row = MANUAL[MANUAL.index("| Q10 |") :].splitlines()[:3]
    floods = pd.read_csv(tmp_path / "floods.csv").loc[0, heading.replace("|", "").split()]
    assert [f"{flood:.1f}" for flood in floods] == row.replace("|", "").split()


def test_a_trained_model_of_format_1_still_opens():
    # It was fitted to made-up gauges scattered about Q2 = 0.001 AREA^0.8 SAAR.
    model = load_model(Path(__file__).with_name("power_law_format_1.json"))
    assert apply_model(model, SITE, PredictionOptions()).estimate[0, 0] == pytest.approx(
        100**0.8, rel=0.1
    )


def test_a_saved_variant_is_the_same_model(tmp_path):
    load_model("philippines:k").save(tmp_path / "k.json")
    assert load_model(tmp_path / "k.json").card() == load_model("philippines:K").card()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"format_version": 1', '"format_version": 99', "Upgrade ungauged"),
        ('"format_version": 1,', "", "not a model"),
        ('"power-law"', '"powerlaw"', "Did you mean 'power-law'"),
        ('"flow_kind"', '"flowkind"', "flowkind: not a known key"),
        ('"scale": 0.386102, ', "", "AREA is measured in 'km²', not 'mi²'"),
        ('"log(AREA)"', '"ln(AREA)"', r"uses 'ln\(AREA\)'"),
        ('"constant": 2.1', '"constant": NaN', "constant"),
        ('"constant": 2.1', '"constant": 2.1, "constant": 3', "'constant' twice"),
        ('"return_period": 10,', '"return_period": 100,', "each period once"),
        ('"peak",', '"peak"', "not valid JSON at line"),
    ],
)
def test_a_faulty_file_is_refused_with_its_fault(tmp_path, old, new, message):
    assert old in EXAMPLE
    with pytest.raises(InputError, match=rf"agency\.json.*{message}"):
        load_model(written(tmp_path, EXAMPLE.replace(old, new)))


@pytest.mark.parametrize(
    ("name", "message"),
    [("philipines", "'philippines'"), ("philippines:Z", "no variant 'Z'"), ("x.json", "no model")],
)
def test_an_unknown_model_is_refused(name, message):
    with pytest.raises(InputError, match=message):
        load_model(name)


def test_saving_replaces_only_a_model_that_the_tool_wrote(tmp_path):
    load_model("world").save(tmp_path / "ours.json")
    load_model("philippines").save(tmp_path / "ours.json")
    assert json.loads((tmp_path / "ours.json").read_bytes())["name"] == "philippines"
    with pytest.raises(InputError, match="another name"):
        load_model("world").save(written(tmp_path, EXAMPLE))
    assert (tmp_path / "agency.json").read_text(encoding="utf-8") == EXAMPLE
