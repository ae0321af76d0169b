import pandas as pd
import pytest
from made_regions import BRANCH_ROW, MAIN_COLUMN, lon_lat

import ungauged
from ungauged import InputError, UngaugedWarning


def test_floods_follow_the_descriptors_in_the_documented_columns(valley):
    table = valley.predict(lon_lat(10, MAIN_COLUMN), return_periods=[100, 2], level=80)
    assert list(table)[-9:] == [
        *("model", "flow_kind", "level"),
        *("Q2", "Q2_LO", "Q2_HI", "Q100", "Q100_LO", "Q100_HI"),
    ]
    site = table.iloc[0]
    assert (site.model, site.flow_kind, site.level) == ("world", "peak", 80)
    assert 0 < site.Q2_LO < site.Q2 < site.Q100 < site.Q100_HI


def test_a_described_table_gives_the_same_floods_and_keeps_its_flags(valley, tmp_path):
    point = lon_lat(BRANCH_ROW, MAIN_COLUMN + 2)
    valley.describe(point, output=tmp_path / "sites.csv")
    direct, by_table = valley.predict(point), ungauged.predict(tmp_path / "sites.csv")
    assert by_table.Q100[0] == pytest.approx(direct.Q100[0], rel=1e-5)
    assert "ambiguous_snap" in by_table["flags"][0]


def test_a_site_beyond_the_models_range_and_region_is_flagged():
    table = pd.DataFrame({"AREA": [1e6], "RMED": [100], "lon": [-3], "lat": [52]})
    flags = ungauged.predict(table, "philippines:A")["flags"][0].split(";")
    assert {"out_of_range:AREA", "outside_region"} <= set(flags)


def test_a_row_without_a_descriptor_is_left_empty_with_the_reason():
    table = pd.DataFrame({"id": ["a", "b"], "AREA": [100, 100], "RMED": [100, None]})
    with pytest.warns(UngaugedWarning, match="1 of 2"):
        floods = ungauged.predict(table, "philippines:A")
    assert list(floods.status) == ["ok", "RMED is missing"]
    assert list(floods.Q100.isna()) == [False, True]


def test_a_missing_descriptor_names_the_layer_or_column_to_add(valley, tmp_path):
    with pytest.raises(InputError, match=r"(?s)needs RMED.*daily_rain"):
        valley.predict(lon_lat(10, MAIN_COLUMN), "philippines:A")
    with pytest.raises(InputError, match=r"(?s)needs RMED.*daily_rain"):
        valley.map(tmp_path, "philippines:A")
    with pytest.raises(InputError, match=r"needs RMED \(mm\).*column"):
        ungauged.predict(pd.DataFrame({"AREA": [100]}), "philippines:A")
