import pytest

from ungauged import InputError
from ungauged.readers.datasets import dataset_credit, dataset_keys, datasets
from ungauged.readers.recipe import Layers, Source


def test_a_dataset_implies_keys_for_each_layer():
    assert dataset_keys("WorldClim14", "temperature")["scale"] == 0.1
    assert "scale" not in dataset_keys("worldclim14", "annual_rain")
    assert "scale" not in dataset_keys("chelsa", "temperature")
    assert dataset_keys("merit", "flow_direction")["convention"] == "esri"
    assert "CC BY 4.0" in dataset_credit("gdw")


def test_an_unknown_name_gets_the_nearest():
    with pytest.raises(InputError, match="Did you mean 'aphrodite'"):
        dataset_keys("afrodite", "daily_rain")


def test_a_dataset_under_the_wrong_layer_is_refused():
    with pytest.raises(InputError, match="gives daily_rain, not land_cover"):
        dataset_keys("chirps", "land_cover")


@pytest.mark.parametrize("dataset", datasets().values(), ids=list(datasets()))
def test_every_entry_speaks_in_the_keys_of_a_recipe_and_says_where_it_is(dataset):
    assert dataset.base if dataset.downloads else dataset.page
    for layer, product in dataset.layers.items():
        assert layer in {"dem", "flow_direction", *Layers.model_fields}
        assert set(product.keys) <= {"convention", *Source.model_fields}


def test_a_fallback_offers_every_layer_of_the_dataset_that_it_stands_in_for():
    """Otherwise a user who chose CHELSA for its licence would still get some of WorldClim."""
    pairs = [(entry, datasets()[entry.fallback]) for entry in datasets().values() if entry.fallback]
    assert pairs
    for dataset, fallback in pairs:
        assert set(dataset.downloads) <= set(fallback.downloads)
