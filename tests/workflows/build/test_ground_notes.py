"""What a build says of damage, and that it finds none in sound DEMs."""

import numpy as np
import pytest
from landscapes import walled_valley, write_raster

import ungauged
from ungauged import UngaugedWarning
from ungauged.parallel.threads import Threads
from ungauged.readers.grids.dem import open_dem
from ungauged.readers.recipe import Source
from ungauged.storage.region_folder import StoredRegion
from ungauged.terrain.damage.findings import Fault
from ungauged.terrain.engine import Engine
from ungauged.terrain.ground import survey
from ungauged.terrain.metric import measure
from ungauged.terrain.tiling import MemoryStore

pytestmark = pytest.mark.filterwarnings("ignore::ungauged.UngaugedWarning")


def built(folder, heights, **recipe):
    dem = write_raster(folder / "dem.tif", heights.astype("float32"))
    return StoredRegion(ungauged.build({"dem": dem, **recipe}, folder / "r", tile_size=32).path)


@pytest.mark.parametrize("mark", [0, -9999, -32768, 32767])
def test_a_mended_seam_is_a_caution_that_gives_both_ends(tmp_path, mark):
    heights = walled_valley()
    heights[31:34] = mark
    with pytest.warns(UngaugedWarning, match="x 498050, y 5796750 to x 502050, y 5796750"):
        region = built(tmp_path, heights)
    assert region.heights(region.grid.window)[32, 20] == walled_valley()[32, 20]


def test_lakes_spikes_and_voids_are_noted_with_their_places(tmp_path):
    heights = walled_valley(90)
    heights[9:23, 14:27] = 133.5
    heights[10:22, 15:26] = 0
    heights[40, 10] = 2500
    heights[50, 30] = heights[60:75, 5:15] = np.nan
    notes = " ".join(built(tmp_path, heights).info.notes)
    assert "y 5797850, now at 133.5 m" in notes
    for place in ("x 499050, y 5795950", "x 501050, y 5794950", "x 498550, y 5793950"):
        assert f"at {place}" in notes


def test_mending_can_be_turned_off(tmp_path):
    heights = walled_valley()
    heights[40, 10] = 2500
    region = built(tmp_path, heights, mend_damage=False)
    assert region.heights(region.grid.window)[40, 10] == 2500


@pytest.mark.parametrize(
    "name",
    [
        "sri_lanka/dem_3s.tif",
        "philippines/dem_30s.tif",
        "poland/dem_3s.tif",
        "rhine/rhine_elv0.tif",
        "user_grids/bigtujunga.tif",
        "gb/dem_wales_50m.vrt",
    ],
)
def test_no_damage_is_found_in_a_sound_real_dem(shared_data, name):
    dem = open_dem(Source(path=shared_data / name))
    grid = dem.raster.grid
    with Threads(1) as threads:
        ground = survey(Engine(grid, measure(grid), 512, MemoryStore(), threads), dem.read, None)
    assert set(ground.findings["fault"]) <= {Fault.SMALL_VOID}
