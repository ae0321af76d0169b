"""What a newer library deprecates in our code must fail the tests before it fails a user."""

import warnings

import pytest


@pytest.mark.parametrize("category", [DeprecationWarning, FutureWarning])
@pytest.mark.parametrize("module", ["ungauged", "ungauged.terrain.flats"])
def test_a_deprecation_in_any_module_of_ours_is_an_error(module, category):
    with pytest.raises(category):
        warnings.warn_explicit("this call will go", category, "source.py", 1, module)
