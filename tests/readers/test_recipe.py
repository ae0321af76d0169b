import pytest

from ungauged.errors import InputError
from ungauged.readers.recipe import read_recipe


def recipe(folder, layers):
    (folder / "region.yaml").write_text(f"dem: dem.tif\nlayers:\n{layers}", encoding="utf-8")
    return read_recipe(folder / "region.yaml")


@pytest.mark.parametrize(
    ("again", "key"), [("layers:\n  annual_rain: 900", "layers"), ("  pet: 600", "pet")]
)
def test_a_key_given_twice_is_refused_with_its_line(tmp_path, again, key):
    with pytest.raises(InputError, match=f"line 4: '{key}' is given twice"):
        recipe(tmp_path, f"  pet: 500\n{again}")


def test_a_key_may_override_one_that_is_merged_in(tmp_path):
    layers = "  pet: &mm {value: 500, units: mm}\n  annual_rain: {<<: *mm, value: 900}"
    rain = recipe(tmp_path, layers).layers.annual_rain
    assert (rain.value, rain.units) == (900, "mm")
