"""Files as agencies issue them, against the answers of an independent reader."""

import agency_files as files
import pytest
from pytest import approx

import ungauged

pytestmark = pytest.mark.filterwarnings("ignore::ungauged.errors.UngaugedWarning")


@pytest.mark.parametrize(
    ("name", "kind", "years", "largest_m3s", "systematic_median_m3s"),
    [
        ("usgs_peak/USGS02489000.txt", "peak", 113, 4672.280, 1051.971),
        ("usgs_peak/USGS02483500.txt", "peak", 45, 3454.655, None),
        ("usgs_peak/waterservices_peaks.txt", "peak", 20, 475.723, None),
        ("watstore/pk04151500.txt", "peak", 76, 628.634, None),
        ("watstore/pk04156000.txt", "peak", 106, 1095.862, None),
        ("nrfa/37017.AM", "peak", 34, 29.815, None),
        ("nrfa/17002.AM", "peak", 3, 40.641, None),
        ("usgs_daily/Wildcat*.txt", "daily", 64, 625.802, 276.089),
        ("usgs_daily/RDB1Example.txt", "daily", 0, 41.626, None),
        ("camels/01022500_streamflow_qc.txt", "daily", 3, 82.402, None),
        ("eccc/04JD005_Daily_Flow_ts.csv", "daily", 49, 382.000, 185),
        ("bom/410730_daily_ts_201510.csv", "daily", 51, 52.169, 11.602),
        ("other/australia_sample.csv", "daily", 0, 3.710, None),
        ("ana/vazoes_C_21050000.csv", "daily", 25, 11977.320, 4426.234),
    ],
)
def test_real_files(shared_data, name, kind, years, largest_m3s, systematic_median_m3s):
    flows = ungauged.read_flows(shared_data / "gauge_files" / name)
    (station,) = flows.stations.itertuples()
    assert (station.flow_kind, len(flows.maxima)) == (kind, years)
    assert station.largest_m3s == approx(largest_m3s, abs=1e-3)
    if systematic_median_m3s:
        systematic = flows.maxima["flow_m3s"][~flows.maxima["historic"]]
        assert systematic.median() == approx(systematic_median_m3s, abs=1e-3)


def test_a_folder_of_formats_gives_one_record(tmp_path):
    for name, text in {"a.am": files.NRFA, "a.cd3": files.CD3, "b.year": files.GSIM}.items():
        (tmp_path / name).write_text(text)
    flows = ungauged.read_flows(tmp_path)
    areas = flows.stations.set_index("id")["area_km2"]
    assert areas.to_dict() == {"99001": 48.25, "XX_0000001": 420}
    # GSIM's 1992 has 100 days of data.
    assert flows.maxima["year"].tolist() == [1969, 1970, 1990]
