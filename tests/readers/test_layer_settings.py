"""Layers given beside a recipe, as --layer gives them."""

from pathlib import Path

import numpy as np
import pytest

import ungauged
from ungauged import InputError
from ungauged.cli.main import main
from ungauged.readers.layer_settings import flat_settings
from ungauged.readers.recipe import read_recipe


def recipe_with(layers, source=Path("dem.tif")):
    return read_recipe(source, None, flat_settings(layers))


def test_text_is_a_number_if_it_reads_as_one_and_else_a_file():
    recipe = recipe_with(
        {
            "annual_rain": "1.2e3",
            "rmed": "2020_01",
            "max_rain.100": np.float32(90),
            "pet": Path("7"),
        }
    )
    layers = recipe.layers
    assert (layers.annual_rain.value, layers.max_rain["100"].value) == (1200, 90)
    assert (layers.rmed.path, layers.pet.path) == (Path.cwd() / "2020_01", Path.cwd() / "7")


def test_dotted_and_nested_names_are_the_same_in_any_order():
    dotted = {"extra.CLAY.scale": "0.1", "extra.CLAY": "clay.tif", "culverts": "c.gpkg"}
    nested = {"extra": {"CLAY": {"path": "clay.tif", "scale": 0.1}}, "culverts": "c.gpkg"}
    assert recipe_with(dotted) == recipe_with(nested)
    assert recipe_with(dotted).culverts.path.name == "c.gpkg"


def test_a_new_file_drops_the_recipes_keys_and_a_key_joins_them(tmp_path):
    file = tmp_path / "region.yaml"
    file.write_text(
        "dem: dem.tif\nlayers: {temperature: {path: t.tif, scale: 0.1}, rmed: r.tif, pet: 3,\n"
        "  max_rain: {10: 50, 100: 80}}"
    )
    settings = {"temperature": "new.tif", "rmed.units": "in", "pet.units": "mm/day"}
    recipe = recipe_with(settings | {"dem.units": "ft", "max_rain.100": 95}, file)
    layers = recipe.layers
    assert (layers.temperature.path, layers.temperature.scale) == (Path.cwd() / "new.tif", None)
    assert (layers.rmed.path, layers.rmed.units) == (tmp_path / "r.tif", "in")
    assert (layers.pet.value, layers.pet.units, recipe.dem.units) == (3, "mm/day", "ft")
    assert [source.value for source in layers.max_rain.values()] == [50, 95]


@pytest.mark.parametrize(
    ("layers", "told"),
    [
        ({"anual_rain": 900}, "annual_rain"),
        ({"CHALK": "chalk.tif"}, "extra.NAME"),
        ({"extra": "chalk.tif"}, "extra.CHALK"),
        ({"annual_rain.scal": 2, "annual_rain": 9}, "scale"),
        ({"annual_rain.scale": 2}, "path"),
        ({"annual_rain": ""}, "no value"),
        ({"annual_rain": None}, "no value"),
        ({"annual_rain": "nan"}, "finite"),
        ({"annual_rain": np.ones((2, 2))}, "annual_rain"),
        ({"culverts": 3}, "not a number"),
        (["annual_rain=900"], "dict"),
    ],
)
def test_a_setting_that_cannot_be_obeyed_is_refused(layers, told, tmp_path):
    with pytest.raises(InputError, match=told):
        ungauged.build("dem.tif", tmp_path / "region", layers=layers)


@pytest.mark.parametrize("settings", [["rain.tif"], ["=3"], ["rmed=40", "rmed=50"]])
def test_a_layer_without_a_name_or_given_twice_is_bad_usage(settings, tmp_path):
    words = [word for setting in settings for word in ("--layer", setting)]
    assert main(["build", "dem.tif", "-o", str(tmp_path / "region"), *words]) == 2
