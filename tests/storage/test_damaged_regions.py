"""A damaged region is refused by name, and the advice mends it."""

import json
import shutil

import numpy as np
import pytest
from made_regions import MAIN_COLUMN, lon_lat, make_region, valley, valley_heights  # noqa: F401

import ungauged
from ungauged import InputError


@pytest.fixture
def copy(valley, tmp_path):  # noqa: F811
    return shutil.copytree(valley.path, tmp_path / "region")


def use(path):
    region = ungauged.open_region(path)
    region.predict(lon_lat(60, MAIN_COLUMN), catchments=True)
    region.inundate(path.parent / "flood.tif", 100, workers=1)


DAMAGES = {
    "missing": lambda file: file.unlink(),
    "cut short": lambda file: file.write_bytes(file.read_bytes()[:-3]),
    "garbled": lambda file: file.write_bytes(file.read_bytes().replace(b"}", b"(", 1)),
    "shorter": lambda file: np.save(file, np.load(file)[:9]),
    "retyped": lambda file: np.save(file, np.load(file).astype(np.float16)),
}


@pytest.mark.parametrize("damage", DAMAGES)
@pytest.mark.parametrize(
    "name",
    [
        "rivers/downstream",
        "rivers/sorted_cell",
        "descriptors/SAAR",
        "tiles/label/0_0",
        "tiles/label_nodes/0_0",
        "tiles/height/0_0",
    ],
)
def test_a_damaged_array_is_named(copy, name, damage):
    DAMAGES[damage](file := next(copy.glob(f"*/{name}.npy")))
    with pytest.raises(InputError, match=f"damaged: .*{file.name}"):
        use(copy)
    assert [entry.name for entry in copy.parent.iterdir()] == ["region"]


def change_manifest(folder, changes):
    content = json.loads((folder / "region.json").read_bytes())
    grid = content["grid"] | changes.get("grid", {})
    (folder / "region.json").write_text(json.dumps(content | changes | {"grid": grid}))


@pytest.mark.parametrize(
    "changes",
    [
        {"data": "../elsewhere"},
        {"parts": {"descriptors/SAAR": "/elsewhere"}},
        {"descriptors": {"../../AREA": ""}},
        {"flags": "truncated/"},
        {"tile_size": 0},
        {"tiles": [[3, 3]]},
        {"grid": {"rows": "70"}},
        {"grid": {"west": float("nan")}},
        {"cell_size_m": -1},
        {"files": []},
        {"format_version": "1"},
    ],
    ids=str,
)
def test_an_impossible_manifest_is_refused_even_without_its_checksum(copy, changes):
    change_manifest(copy, changes | {"checksum": None})
    with pytest.raises(InputError, match=r"region\.json is damaged"):
        ungauged.open_region(copy)


@pytest.mark.parametrize("changes", [{"grid": {"columns": 42}}, {"tiles": [[0, 0]]}], ids=str)
def test_a_plausible_change_to_the_manifest_is_noticed(copy, changes):
    change_manifest(copy, changes)
    with pytest.raises(InputError, match=r"region\.json is damaged"):
        ungauged.open_region(copy)


def test_building_again_mends_the_manifest_and_a_deleted_array(valley, copy):  # noqa: F811
    (copy / "region.json").write_text('{"format_v')
    next(copy.glob("*/descriptors/AREA.npy")).unlink()
    site, mended = lon_lat(60, MAIN_COLUMN), make_region(copy.parent, valley_heights())
    assert mended.describe(site).equals(valley.describe(site))


def test_a_newer_region_is_neither_read_nor_replaced(copy):
    change_manifest(copy, {"format_version": 99})
    before = sorted(copy.rglob("*"))
    for attempt in lambda: use(copy), lambda: make_region(copy.parent, valley_heights()):
        with pytest.raises(InputError, match=r"format version 99.*Upgrade ungauged"):
            attempt()
    assert sorted(copy.rglob("*")) == before
