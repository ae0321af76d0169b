"""Files of format version 1 open, and answer as they did when make.py wrote them."""

import json
import re
from pathlib import Path

import pandas as pd
import pytest
import shapely

import ungauged
from ungauged.models.definition import KINDS

HERE = Path(__file__).parent


def assert_same_numbers(found, stored):
    pd.testing.assert_frame_equal(found[stored.columns], stored, check_dtype=False, rtol=1e-6)


@pytest.mark.parametrize("kind", KINDS)
def test_a_model_of_each_kind_gives_its_stored_floods(kind):
    file = HERE / "models" / f"{kind}.json"
    content = json.loads(file.read_bytes())
    assert (content["format_version"], content["estimator"]["kind"]) == (1, kind)
    predict = ungauged.predict_durations if kind == "durations" else ungauged.predict
    stored = pd.read_csv(file.with_suffix(".csv"))
    assert (stored[["Q2_LO", "Q100", "Q100_HI"]] > 0).all(axis=None)
    assert_same_numbers(predict(HERE / "sites.csv", file, return_periods=[2, 100]), stored)


def test_no_stored_kind_is_forgotten():
    assert {file.stem for file in HERE.glob("models/*.json")} == set(KINDS)


def test_the_region_gives_its_stored_descriptors_flags_and_outlines():
    manifest = json.loads((HERE / "region" / "region.json").read_bytes())
    assert manifest["format_version"] == 1
    assert manifest["parts"]
    stored = pd.read_csv(HERE / "region.csv")
    assert stored["flags"].notna().any()
    found = ungauged.open_region(HERE / "region").describe(
        stored[["id", "x", "y"]], crs="EPSG:32630", snap_radius_m=0, catchments=True
    )
    assert found["flags"].tolist() == stored["flags"].fillna("").tolist()
    assert_same_numbers(pd.DataFrame(found), stored.drop(columns=["x", "y", "flags", "outline"]))
    outlines = shapely.from_wkt(stored["outline"])
    assert shapely.hausdorff_distance(found.geometry.to_numpy(), outlines).max() < 1e-7


def test_the_files_are_small_and_name_no_folder_of_a_machine():
    files = [file for file in HERE.rglob("*") if file.suffix in (".json", ".csv", ".npy")]
    assert sum(file.stat().st_size for file in files) < 400_000
    texts = [file for file in files if file.suffix != ".npy"]
    assert [file for file in texts if re.search(rb'"(/\w|\w:[\\/])', file.read_bytes())] == []
