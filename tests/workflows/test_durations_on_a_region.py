"""`durations --region`: descriptors come from the region, for gauges and sites alike."""

import numpy as np
import pandas as pd
import pytest
from made_regions import UTM, centre

import ungauged
from ungauged.cli.main import main

pytestmark = pytest.mark.filterwarnings("ignore::ungauged.UngaugedWarning")
GAUGES = 9


def scale(sites):
    return sites["AREA"] ** 0.8 * sites["SLOPE"] ** 0.3


def durations(region, *words):
    return main(["durations", "--region", *map(str, [region.path, *words])])


@pytest.fixture(scope="module")
def sites(hills):
    """Whole catchments. The first are gauged, and the rest lie within the gauges' ranges."""
    cells = [centre(row, column) for row in range(20, 140, 20) for column in range(20, 290, 20)]
    described = hills.describe(pd.DataFrame(cells, columns=["x", "y"]), crs=UTM)
    whole = described[(described["status"] == "ok") & ~described["flags"].str.contains("truncated")]
    whole = whole.drop_duplicates("AREA")
    gauged = whole[:GAUGES]
    within = [whole[n].between(gauged[n].min(), gauged[n].max()) for n in ("AREA", "SLOPE")]
    return whole[within[0] & within[1]].assign(area_km2=whole["AREA"])


@pytest.fixture(scope="module")
def folder(hills, sites, tmp_path_factory):
    """One record, scaled to each gauge, and the model. The stations' own SLOPE is a decoy."""
    folder, random = tmp_path_factory.mktemp("durations"), np.random.default_rng(1)
    rain = random.exponential(10, 4400) * (random.random(4400) < 0.03)
    record = np.convolve(rain, 0.6 ** np.arange(30))[:4400] + 0.1
    days = pd.date_range("2000-01-01", periods=4400, name="date")
    pd.DataFrame({"flow_m3s": record}, days).to_csv(folder / "unit.csv")
    stations = sites[: GAUGES + 1].assign(id=list("abcdefghij"))
    pd.DataFrame(np.outer(record, scale(stations)), days, stations["id"]).to_csv(folder / "q.csv")
    stations.loc[stations["id"] == "j", "area_km2"] = 1e4
    stations[["id", "lon", "lat", "area_km2"]].assign(SLOPE=1).to_csv(folder / "s.csv", index=False)
    inputs = [folder / "q.csv", "--stations", folder / "s.csv", "--durations", "3,10"]
    inputs += ["--method", "direct", "--snap-radius", 0]
    assert durations(hills, *inputs, "-o", folder / "m.json") == 0
    return folder


def test_a_gauge_with_another_catchment_is_left_out_with_both_areas(folder, sites):
    ((gauge, reason),) = ungauged.load_model(folder / "m.json").left_out.to_numpy()
    assert gauge == "j"
    assert f"{sites['AREA'].iloc[GAUGES]:.1f} km²" in reason
    assert "10,000.0 km²" in reason


def test_points_get_the_floods_of_the_law_that_made_the_records(hills, folder, sites):
    points = sites[GAUGES + 1 :]
    points[["id", "lon", "lat", "area_km2"]].to_csv(folder / "points.csv", index=False)
    asked = ["--points", folder / "points.csv", "-o", folder / "curves.csv"]
    assert durations(hills, "--model", folder / "m.json", *asked) == 0
    table = pd.read_csv(folder / "curves.csv", keep_default_na=False)
    unit = ungauged.duration_curves(folder / "unit.csv", durations=[1])
    assert len(points) > 2
    assert table["duration_days"].tolist() == [1, 3, 10] * len(points)
    expected = scale(points) * unit["Q100"].item()
    assert table["Q100"][::3].tolist() == pytest.approx(expected.tolist(), rel=1e-3)
    assert not table["flags"].str.contains("scale_mismatch|out_of_range").any()


def test_one_point_takes_its_crs_and_keeps_its_catchments_flags(hills, folder):
    cut = hills.rivers().query("flags.str.contains('truncated')").nlargest(1, "AREA").iloc[0]
    x, y = cut.geometry.coords[0]
    asked = ["--at", x, y, "--crs", UTM, "--snap-radius", 0, "-o", folder / "one.csv"]
    assert durations(hills, "--model", folder / "m.json", *asked) == 0
    table, site = pd.read_csv(folder / "one.csv"), hills.describe((x, y), crs=UTM, snap_radius_m=0)
    assert table["AREA"].tolist() == pytest.approx([site["AREA"].item()] * 3, rel=1e-5)
    assert table["flags"].str.contains("truncated").all()


def test_a_point_outside_the_region_is_refused(hills, folder, capsys):
    assert durations(hills, "--model", folder / "m.json", "--at", 10, 10) == 1
    assert "outside the region" in capsys.readouterr().err
