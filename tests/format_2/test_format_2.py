"""Files of format version 2 open, and answer as they did when make.py wrote them."""

import json
from pathlib import Path

import pandas as pd
import pytest

import ungauged

HERE = Path(__file__).parent


def assert_same_numbers(answer, stored):
    pd.testing.assert_frame_equal(answer[stored.columns], stored, check_dtype=False, rtol=1e-6)


@pytest.mark.parametrize("name", ["corrected", "gaussian-process", "world"])
def test_a_model_gives_its_stored_floods(name):
    file = HERE / "models" / f"{name}.json"
    assert json.loads(file.read_bytes())["format_version"] == 2
    floods = ungauged.predict(HERE / "sites.csv", file, return_periods=[2, 100])
    assert_same_numbers(floods, pd.read_csv(file.with_suffix(".csv")))


def test_the_region_gives_its_stored_descriptors_and_flags():
    assert json.loads((HERE / "region" / "region.json").read_bytes())["format_version"] == 2
    stored = pd.read_csv(HERE / "region.csv")
    sites = ungauged.open_region(HERE / "region").describe(
        stored[["id", "x", "y"]], crs="EPSG:32630", snap_radius_m=0
    )
    assert sites["flags"].tolist() == stored["flags"].fillna("").tolist()
    assert_same_numbers(sites, stored.drop(columns=["x", "y", "flags", "outline"]))
