import geopandas
import numpy as np
import pandas as pd
import pytest
from made_regions import UTM, UTM_CELLS

import ungauged
from ungauged.parallel import resources

pytestmark = pytest.mark.filterwarnings("ignore::ungauged.UngaugedWarning")


def test_rivers_are_the_reaches_that_a_map_holds(valley, tmp_path):
    asked = {"return_periods": [10, 100], "level": 80, "flow_kind": "daily"}
    valley.map(tmp_path / "map", **asked)
    written = geopandas.read_file(tmp_path / "map" / "rivers.gpkg", layer="reaches")
    rivers = valley.rivers(**asked)
    assert list(rivers) == list(written)
    assert rivers.crs == UTM
    assert rivers.geom_equals(written.geometry).all()
    assert rivers["flags"].tolist() == written["flags"].tolist()
    numbers = ["id", "next_id", "AREA", "Q10", "Q100_HI"]
    np.testing.assert_allclose(rivers[numbers].astype(float), written[numbers], rtol=1e-6)


def test_a_raster_holds_what_describe_gives_at_each_cell(hills):
    area = hills.raster("AREA")
    assert (area.rio.crs, area.rio.transform(), area.units) == (UTM, UTM_CELLS, "km²")
    cells = area[::3, ::3].to_dataframe().reset_index()
    sites = hills.describe(pd.DataFrame(cells[["x", "y"]]), crs=UTM, snap_radius_m=0)
    np.testing.assert_allclose(cells["AREA"], sites["AREA"], rtol=1e-6)
    truncated = cells["flags"] & area["flags"].attrs["FLAG_truncated"] > 0
    assert 0 < truncated.sum() < cells["AREA"].count()
    assert truncated.tolist() == sites["flags"].str.contains("truncated").tolist()


def test_a_raster_of_an_unknown_descriptor_gets_a_suggestion(valley):
    with pytest.raises(ungauged.InputError, match=r"no descriptor ARAE.*AREA"):
        valley.raster("ARAE")


def test_a_raster_too_large_for_memory_is_refused(valley, monkeypatch):
    monkeypatch.setattr(resources, "memory_limit_bytes", lambda: 1000)
    with pytest.raises(ungauged.InputError, match="70 × 41 cells"):
        valley.raster("AREA")
