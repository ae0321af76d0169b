import pandas as pd
import pytest
from made_floods import logistic_record
from pytest import approx

from ungauged import fit_frequency
from ungauged.cli.main import main

# Years, largest flow and median, from a reader independent of ours.
AGENCY_FILES = {
    "usgs_peak/USGS02489000.txt": (113, 4672.280, 1051.971),
    "usgs_peak/USGS02483500.txt": (45, 3454.655, None),
    "usgs_peak/waterservices_peaks.txt": (20, 475.723, None),
    "watstore/pk04151500.txt": (76, 628.634, None),
    "watstore/pk04156000.txt": (106, 1095.862, None),
    "nrfa/37017.AM": (34, 29.815, None),
    "nrfa/17002.AM": (3, 40.641, None),
    "usgs_daily/WildcatCreek_Discharge_03335000_19540601-20200315.txt": (64, 625.802, 276.089),
    "usgs_daily/RDB1Example.txt": (0, 41.626, None),
    "camels/01022500_streamflow_qc.txt": (3, 82.402, None),
    "eccc/04JD005_Daily_Flow_ts.csv": (49, 382, 185),
    "bom/410730_daily_ts_201510.csv": (51, 52.169, 11.602),
    "ana/vazoes_C_21050000.csv": (25, 11977.320, 4426.234),
    "other/australia_sample.csv": (0, 3.710, None),
    "other/germany_berlin_discharge_sample.csv": (0, 2.080, None),
}


@pytest.mark.parametrize("name", AGENCY_FILES)
def test_agencies_files_give_their_known_years_and_flows(shared_data, tmp_path, name):
    years, largest, median = AGENCY_FILES[name]
    source, output = shared_data / "gauge_files" / name, tmp_path / "out.csv"
    assert main(["frequency", str(source), "-o", str(output)]) == 0
    (gauge,) = pd.read_csv(output).to_dict("records")
    assert (gauge["n_years"], gauge["largest_m3s"]) == approx((years, largest), abs=0.002)
    assert median is None or gauge["QMED"] == approx(median, abs=0.002)
    assert (gauge["status"] == "ok") == (gauge["Q100"] > 0) == (years >= 10)


@pytest.mark.parametrize("fit", ["lmoments", "bayes", "bulletin17"])
def test_one_gauge_prints_the_floods_that_python_gives(tmp_path, capsys, fit):
    logistic_record("007").to_csv(path := tmp_path / "a.csv", index=False)
    assert main(["frequency", str(path), "--fit", fit, "--level", "80", "--seed", "4"]) == 0
    out, _ = capsys.readouterr()
    expected = fit_frequency(path, fit=fit, level=80, seed=4).filter(like="Q100").iloc[0]
    assert list(map(float, out.splitlines()[-1].split()[1:])) == approx(list(expected), rel=5e-3)
    assert ("R-hat" in out) == (fit == "bayes")


@pytest.mark.parametrize("ids", [["a"], ["a", "b"]])
def test_short_records_are_shown_and_are_no_error(tmp_path, capsys, ids):
    rows = "".join(f"{station},2000,7000\n{station},2001,12500\n" for station in ids)
    (path := tmp_path / "a.csv").write_text("id,year,flow\n" + rows)
    assert main(["frequency", str(path), "--units", "l/s"]) == 0
    out, _ = capsys.readouterr()
    assert out.count("12.50") == out.count("fewer than 10 years") == len(ids)
