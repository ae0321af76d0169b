"""A long record is worked on a few stations at a time, which must not show in the result."""

import numpy as np
import pandas as pd

import ungauged
from ungauged.readers.flows import records
from ungauged.readers.tables import rows


def test_shuffled_stations_give_their_own_maxima_in_batches_of_any_size(tmp_path, monkeypatch):
    days = pd.date_range("2001-01-01", "2003-12-31")
    table = pd.concat(pd.DataFrame({"id": name, "date": days}) for name in "DACB")
    table["flow_m3s"] = np.random.default_rng(0).lognormal(2, 0.5, len(table)).round(2)
    table.sample(frac=1, random_state=0).to_csv(tmp_path / "daily.csv", index=False)
    whole = ungauged.read_flows(tmp_path / "daily.csv")

    monkeypatch.setattr(records, "_ROWS_AT_ONCE", 1500)
    monkeypatch.setattr(rows, "_MOST_SHARED_TEXTS", 50)
    batched = ungauged.read_flows(tmp_path / "daily.csv")

    expected = table.groupby(["id", table["date"].dt.year])["flow_m3s"].max()
    assert batched.maxima.set_index(["id", "year"])["flow_m3s"].to_dict() == expected.to_dict()
    pd.testing.assert_frame_equal(batched.series, whole.series)
