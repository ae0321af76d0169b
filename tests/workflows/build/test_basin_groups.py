"""The network is swept in groups of basins, which must leave no trace in the results."""

import tracemalloc

import numpy as np
import pytest
from landscapes import UTM, random_terrain, write_raster
from pyproj import Transformer
from scipy.ndimage import gaussian_filter

import ungauged
from ungauged.terrain import numbering

pytestmark = pytest.mark.filterwarnings("ignore::ungauged.UngaugedWarning")


def recipe_with_layers(folder, heights):
    """Rain with a gap, forest, lakes, soils and dams, all at random."""
    rng, (crs, west, north, *_) = np.random.default_rng(0), UTM
    rain = rng.uniform(500, 2500, (45, 45))
    rain[:12, 25:] = np.nan
    noise = gaussian_filter(rng.normal(size=heights.shape), 2)
    cover = np.select([noise > 0.2, noise < 0], [80, 10], 30).astype(np.uint8)
    x, y = rng.uniform(0, 9000, (2, 30))
    places = zip(
        *Transformer.from_crs(crs, 4326, always_xy=True).transform(west + x, north - y), strict=True
    )
    lines = [f"{lon},{lat},{number}" for number, (lon, lat) in enumerate(places)]
    (folder / "dams.csv").write_text("\n".join(["LONG_DD,LAT_DD,CAP_MCM", *lines]))
    layers = {
        "annual_rain": write_raster(
            folder / "rain.tif", rain, (crs, west - 30, north + 70, 270, 270)
        ),
        "land_cover": {"path": write_raster(folder / "cover.tif", cover), "legend": "worldcover"},
        "soil_group": write_raster(
            folder / "soil.tif", rng.integers(1, 5, heights.shape, np.uint8)
        ),
        "dams": str(folder / "dams.csv"),
    }
    return {
        "dem": write_raster(folder / "dem.tif", heights),
        "min_area_km2": 0.05,
        "layers": layers,
    }


def columns(region):
    return {
        f"{file.parent.name}/{file.stem}": np.load(file) for file in region.path.glob("*/*/*.npy")
    }


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_no_column_depends_on_the_groups_the_tiles_or_the_workers(tmp_path, monkeypatch, seed):
    recipe = recipe_with_layers(tmp_path, random_terrain(seed, (100, 110)))
    whole = columns(ungauged.build(recipe, tmp_path / "whole", workers=1))
    assert {"flags/truncated", "flags/uncertain_catchment", "flags/regulated"} <= set(whole)
    assert whole["descriptors/FARL"].min() < 0.9
    monkeypatch.setattr(numbering, "GROUP_NODES", 150)
    parted = columns(ungauged.build(recipe, tmp_path / "parted", tile_size=37, workers=3))
    assert set(parted) == set(whole)
    for name, values in whole.items():
        if values.dtype.kind == "f":
            np.testing.assert_allclose(parted[name], values, 1e-6, 1e-6, err_msg=name)
        else:
            np.testing.assert_array_equal(parted[name], values, err_msg=name)


def test_memory_does_not_grow_with_the_river_cells(tmp_path, monkeypatch):
    monkeypatch.setattr(numbering, "GROUP_NODES", 8000)
    row, column = np.mgrid[:400, :400]
    dem = write_raster(tmp_path / "dem.tif", 500.0 - row + 3 * abs(column % 10 - 5))

    def nodes_and_peak_bytes(min_area_km2):
        recipe = {"dem": dem, "min_area_km2": min_area_km2, "layers": {"extra": {"ROCK": dem}}}
        tracemalloc.start()
        try:
            region = ungauged.build(recipe, tmp_path / str(min_area_km2), tile_size=100, workers=1)
            peak_bytes = tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()
        return len(columns(region)["rivers/cell"]), peak_bytes

    nodes_and_peak_bytes(1)  # Whatever is loaded or compiled once is then in place.
    (few, less_bytes), (many, more_bytes) = nodes_and_peak_bytes(0.5), nodes_and_peak_bytes(0.01)
    assert many > 8 * few
    assert (more_bytes - less_bytes) / (many - few) < 40
