import numpy as np
import pytest

import ungauged

CFS = 0.3048**3
INF = np.inf
COLUMNS = ["flow_m3s", "lower_m3s", "upper_m3s"]

pytestmark = pytest.mark.filterwarnings("ignore::ungauged.errors.UngaugedWarning")


def read(tmp_path, text, **options):
    (tmp_path / "flows.txt").write_text(text)
    return ungauged.read_flows(tmp_path / "flows.txt", **options)


def test_two_columns_give_intervals_in_the_flows_unit_and_survive_a_round_trip(tmp_path):
    rows = "2001,50,,\n2002,,40,90\n2003,70,60,\n2004,,,30\n2005,45,45,45\n"
    flows = read(tmp_path, f"year,peak (cfs),lower,upper\n{rows}")
    expected = [
        [50, np.nan, np.nan],
        [60, 40, 90],
        [70, 60, INF],
        [30, 0, 30],
        [45, np.nan, np.nan],
    ]
    np.testing.assert_allclose(flows.maxima[COLUMNS] / CFS, expected)
    assert "between two flows in 2002" in flows.stations["note"][0]
    again = read(tmp_path, flows.maxima.to_csv(index=False))
    np.testing.assert_allclose(again.maxima[COLUMNS] / CFS, expected)


@pytest.mark.parametrize("cells", ["50,60,90", ",90,60", "50,about 40,90"])
def test_an_impossible_interval_stops_its_gauge_alone(tmp_path, cells):
    flows = read(tmp_path, f"id,year,flow_m3s,lower,upper\na,2001,{cells}\nb,2001,5,4,6\n")
    assert (flows.stations["status"] == "ok").tolist() == [False, True]


def test_stations_named_upper_and_lower_are_not_bounds(tmp_path):
    flows = read(tmp_path, "year,Upper,Lower\n2001,5,4\n2002,3,9\n2003,7,6\n")
    assert flows.stations["id"].tolist() == ["Upper", "Lower"]


PEAKS = [("10", "4", "LESSTHAN"), ("20", "2,8", "GREATERTHAN"), ("30", "7", "HISTORIC")]
USGS_PEAKS = {
    "rdb": "agency_cd\tsite_no\tpeak_dt\tpeak_va\tpeak_cd\n"
    + "".join(f"USGS\t01000001\t200{n}-05-01\t{p[0]}\t{p[1]}\n" for n, p in enumerate(PEAKS)),
    "watstore": "".join(
        f"3{'01000001':<15}200{n}0501{p[0]:>7}{p[1].replace(',', '')}\n"
        for n, p in enumerate(PEAKS)
    ),
    "api": "monitoring_location_id,parameter_code,time,value,unit_of_measure,qualifier,"
    "water_year,peak_since\n"
    + "".join(
        f"USGS-01000001,00060,200{n}-05-01,{p[0]},ft^3/s,{p[2]},200{n},\n"
        for n, p in enumerate(PEAKS)
    ),
}


@pytest.mark.parametrize("layout", USGS_PEAKS)
def test_every_usgs_peak_file_makes_intervals_of_codes_4_and_8(tmp_path, layout):
    flows = read(tmp_path, USGS_PEAKS[layout])
    expected = [[10, 0, 10], [20, 20, INF], [30, np.nan, np.nan]]
    np.testing.assert_allclose(flows.maxima[COLUMNS] / CFS, expected)
    assert flows.maxima["historic"].tolist() == [False, False, True]
    assert flows.stations["m3s_per_unit"][0] == pytest.approx(CFS)


@pytest.mark.parametrize(
    "text",
    [
        "agency_cd\tsite_no\tdatetime\t1_00060_00003\t1_00060_00003_cd\n"
        "USGS\t01000001\t2001-05-01\t10\tA:<\nUSGS\t01000001\t2001-05-02\t20\tA:>\n",
        "agency_cd\tsite_no\tdatetime\t1_00060_00003\t1_00060_00003_cd\n"
        "USGS\t01000001\t2001-05-01\t10\tA\nUSGS\t01000001\t2001-05-02\t>20\tA\n",
        "monitoring_location_id,parameter_code,statistic_id,time,value,unit_of_measure,qualifier\n"
        "USGS-01000001,00060,00003,2001-05-02,20,ft^3/s,GREATERTHAN\n"
        "USGS-01000001,00060,00003,2001-05-01,10,ft^3/s,\n",
    ],
)
def test_a_usgs_series_passes_its_bound_to_the_years_flood(tmp_path, text):
    flows = read(tmp_path, text, min_days=1)
    np.testing.assert_allclose(flows.maxima[COLUMNS] / CFS, [[20, 20, INF]])
