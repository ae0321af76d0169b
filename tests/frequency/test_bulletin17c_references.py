"""Bulletin 17C against its own examples and the USGS's PeakFQ, from files as a user has them.

Run with -s to see the figures that docs/methods/checks.md gives.
"""

import json

import numpy as np
import pandas as pd
import pytest

import ungauged
from ungauged.frequency.low_outliers import low_outlier_threshold, p_values

CFS = 0.3048**3
Q100 = ["Q100", "Q100_LO", "Q100_HI"]
USGS_CODES = {"": "", "L": "4", "G": "8", "H": "7"}

pytestmark = pytest.mark.filterwarnings("ignore::ungauged.errors.UngaugedWarning")


def reference(shared_data, name):
    return json.loads((shared_data / "reference" / "bulletin17" / name).read_text())


def fitted(flows, thresholds=None, **options):
    options = {"fit": "bulletin17c", "level": 95, "return_periods": 100, "min_years": 5} | options
    return ungauged.fit_frequency(flows, thresholds=thresholds, keep_floods="all", **options)


def gaps(title, ours, theirs):
    """Relative differences of Q100 and its limits, a row for each gauge."""
    differences = np.abs(np.array(ours, float) / CFS / np.array(theirs, float) - 1)
    print(f"\n{title}: median", np.median(differences, axis=0).round(4), end="")
    print(", largest three", np.sort(differences, axis=0)[-3:].T.round(4).tolist())
    return differences


def example_fit(example, folder, **options):
    first_gauged = min(year for year, _ in example["peaks"])
    lines = [f"{year},{flow},,,no" for year, flow in example["peaks"]]
    lines += [
        f"{year},,{low},{high},{'yes' if year < first_gauged else 'no'}"
        for year, low, high in example["interval_floods"]
    ]
    flows = folder / "peaks.csv"
    flows.write_text("\n".join(["year,peak (cfs),lower,upper,historic", *lines]))
    rows = [f"{first},{last},{flow}," for first, last, flow in example["perception_thresholds"]]
    if example["fixed_low_outlier_threshold"]:
        rows.append(f",,,{example['fixed_low_outlier_threshold']}")
    thresholds = folder / "thresholds.csv"
    thresholds.write_text("\n".join(["first_year,last_year,threshold,low_outlier", *rows]))
    return fitted(flows, thresholds if rows else None, **options).iloc[0]


def test_the_seven_examples_of_the_bulletin_are_reproduced(shared_data, tmp_path):
    ours, theirs = [], []
    for example in reference(shared_data, "b17c_examples.json"):
        gauge, rerun = example_fit(example, tmp_path), example["rerun_7_5_1_station_skew"]
        assert gauge["status"] == "ok", example["name"]
        moments = [gauge["mean_log10"] - np.log10(CFS), gauge["sd_log10"], gauge["skew_station"]]
        assert moments == pytest.approx(example["reference_mean_sd_station_skew"], abs=1e-4)
        assert gauge["n_low_outliers"] + gauge["n_zero"] == rerun["n_low_outliers"]
        assert gauge["low_threshold_m3s"] / CFS == pytest.approx(rerun["low_outlier_threshold"])
        ours.append(gauge[Q100])
        theirs.append([rerun[name][5] for name in ("Q", "ci95_low", "ci95_high")])
    differences = gaps("Examples", ours, theirs)
    assert len(differences) == 7
    assert differences[:, 0].max() < 0.01
    assert np.median(differences[:, 1:], axis=0).max() < 0.03


def test_the_first_example_has_the_printed_weighted_skew(shared_data, tmp_path):
    moose = reference(shared_data, "b17c_examples.json")[0]
    gauge = example_fit(moose, tmp_path, regional_skew=0.44, regional_skew_mse=0.078)
    assert gauge["skew_weighted"] == pytest.approx(moose["reference_weighted_skew"], abs=5e-4)


def run_files(run, folder):
    """A USGS peak file of the peaks that were used, and the thresholds that no code implies."""
    used = [(abs(year), flow, code) for year, flow, code in run["peaks"] if flow >= 0]
    lines = ["agency_cd\tsite_no\tpeak_dt\tpeak_va\tpeak_cd", "5s\t15s\t10d\t8s\t33s"]
    lines += [
        f"USGS\t{run['site']}\t{year}-06-01\t{flow:g}\t{USGS_CODES[code]}"
        for year, flow, code in used
    ]
    flows, thresholds = folder / "peaks.txt", folder / "thresholds.csv"
    flows.write_text("\n".join(lines) + "\n")
    coded = {year for year, _, code in used if code in ("L", "G")}
    rows = [
        f"{run['site']},{first},{last},{'inf' if low is None else low}"
        for first, last, low, _ in run["perception_thresholds"]
        if not (first == last and first in coded)
    ]
    thresholds.write_text("\n".join(["id,from,to,threshold", *rows]))
    return flows, thresholds


def test_official_peakfq_runs_are_reproduced(shared_data, tmp_path):
    ours, theirs = [], []
    for run in reference(shared_data, "peakfq_official_runs.json"):
        skew = {
            "regional_skew": run["regional_skew"],
            "regional_skew_mse": run["regional_skew_se"] ** 2,
        }
        options = skew if run["skew_option"] == "WEIGHTED" else {}
        gauge = fitted(*run_files(run, tmp_path), **options).iloc[0]
        assert gauge["status"] == "ok", run["site"]
        outliers = run["mgbt"]
        assert gauge["low_threshold_m3s"] / CFS == pytest.approx(outliers["threshold"])
        assert gauge["n_low_outliers"] == outliers["n_nonzero_low_outliers"]
        assert gauge["n_zero"] == outliers["n_zeros"]
        (row,) = [row for row in run["curve"] if row[0] == 0.01]
        ours.append(gauge[Q100])
        theirs.append([row[1], row[4], row[5]])
    differences = gaps("PeakFQ", ours, theirs)
    assert len(differences) == 21
    assert np.sum(differences[:, 0] < 0.01) >= 20
    assert np.median(differences[:, 1:], axis=0).max() < 0.03


@pytest.fixture
def series(shared_data):
    peaks = pd.read_csv(shared_data / "reference" / "at_site" / "series.csv")
    return peaks.set_axis(["id", "year", "peak (cfs)"], axis=1)


def test_plain_records_agree_with_peakfq(shared_data, series):
    path = shared_data / "reference" / "bulletin17" / "ema_at_site_series.csv"
    theirs = pd.read_csv(path, index_col="series")
    ours = fitted(series).set_index("id").loc[theirs.index]
    assert (ours["n_low_outliers"] + ours["n_zero"]).tolist() == theirs["n_low_outliers"].tolist()
    differences = gaps("Series", ours[Q100], theirs[["Q100", "lo100", "hi100"]])
    assert differences[:, 0].max() < 0.001
    assert np.median(differences[:, 1:], axis=0).max() < 0.03


def test_the_multiple_grubbs_beck_test_has_peakfqs_p_values(shared_data, series):
    folder = shared_data / "reference" / "at_site"
    thresholds = pd.read_csv(folder / "mgbt.csv", index_col="series")["peakfq_threshold_cfs"]
    ranks = pd.read_csv(folder / "mgbt_pvalues.csv", index_col="series")
    for station, flows in series.groupby("id")["peak (cfs)"]:
        assert low_outlier_threshold(flows.to_numpy(float)) == thresholds[station]
        if len(flows) >= 10:
            theirs = ranks.loc[station, "peakfq_p_value"].to_numpy()
            ours = p_values(np.sort(flows.to_numpy(float)))
            assert ours == pytest.approx(theirs[: len(ours)], rel=0.01, abs=1e-4), station


def test_bulletin_17b_says_that_it_is_far_too_low_on_the_santa_cruz(series):
    santa_cruz = series[series["id"] == "santa_cruz"]
    old, new = (fitted(santa_cruz, fit=fit).iloc[0] for fit in ("bulletin17", "bulletin17c"))
    assert f"{new['Q100'] / old['Q100'] - 1:.0%} higher" in old["note"]
