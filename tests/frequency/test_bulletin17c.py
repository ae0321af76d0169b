"""Bulletin 17C as a user meets it, on made-up records."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ungauged
from ungauged.errors import InputError

CFS = 0.3048**3
EVEN = np.random.default_rng(3).permutation(
    10 ** stats.norm.ppf((np.arange(40) + 0.5) / 40, 2, 0.25)
)
"""Evenly spread quantiles of log10 flow ~ N(2, 0.25), whose Q100 is 382. The largest is 363."""

pytestmark = pytest.mark.filterwarnings("ignore::ungauged.errors.UngaugedWarning")


def record(flows=EVEN, historic=None, station="a"):
    """Gauged from 1970, with historic peaks by year."""
    rows = [(1970 + at, flow, "no") for at, flow in enumerate(flows)]
    rows += [(year, flow, "yes") for year, flow in (historic or {}).items()]
    return pd.DataFrame(rows, columns=["year", "flow_m3s", "historic"]).assign(id=station)


def periods(*rows, threshold="threshold"):
    return pd.DataFrame(rows, columns=["first_year", "last_year", threshold])


def fit_all(flows, **options):
    return ungauged.fit_frequency(flows, **{"fit": "17C", "return_periods": [2, 100]} | options)


def fit(flows, **options):
    return fit_all(flows, **options).iloc[0]


def test_a_plain_record_has_bulletin_17bs_floods_and_wider_limits():
    new, old = fit(record()), fit(record(), fit="bulletin17")
    assert new["Q100"] == pytest.approx(old["Q100"])
    assert new["Q100_LO"] < new["Q100"] < old["Q100_HI"] < new["Q100_HI"]
    assert new["note"] == old["note"] == ""


def test_the_size_of_a_low_outlier_does_not_matter_and_17b_says_that_it_differs():
    small, dry = (record([*EVEN, *lows]) for lows in (np.linspace(3, 5, 10), np.zeros(10)))
    assert fit(dry)["n_zero"] == 10 <= fit(small)["n_low_outliers"]
    assert fit(small)["Q100"] == pytest.approx(fit(dry)["Q100"])
    old = fit(small, fit="bulletin17")
    assert f"{1 - fit(small)['Q100'] / old['Q100']:.0%} lower" in old["note"]


def test_17b_names_its_successor_where_it_gives_up():
    old = fit(record([*EVEN, *np.zeros(20)]), fit="bulletin17")
    assert old["status"] != "ok"
    assert "bulletin17c" in old["note"]


def test_a_flood_commoner_than_the_years_with_flow_is_zero():
    gauge = fit(record([*EVEN, *np.zeros(20)]), return_periods=[1.25, 2])
    assert gauge["Q1.25"] == gauge["Q1.25_LO"] == 0 < gauge["Q2"]


@pytest.mark.parametrize(
    ("flows", "reason"),
    [
        (EVEN[:9], "fewer than 10 years"),
        ([*EVEN[:10], *np.zeros(10)], "zero flow"),
        ([50.0] * 20, "all but the same"),
        (50 + np.arange(20) / 1000, "all but the same"),
        ([50.0] * 19 + [90], "different floods"),
        ([*np.linspace(50, 60, 30), 900], "skew over 3"),
        ([f"<{flow:.0f}" for flow in EVEN], "known exactly"),
        ([f">{flow:.0f}" for flow in EVEN], "known exactly"),
    ],
)
def test_a_record_that_gives_no_curve_says_why_and_the_others_go_on(flows, reason, tmp_path):
    both = pd.concat([record(flows), record(station="b")])
    table = fit_all(both, plot=tmp_path / "curves.svg" if reason == "zero flow" else None)
    assert reason in table["status"][0]
    assert table["Q100"].isna().tolist() == [True, False]


def test_any_small_record_gets_ordered_finite_floods_or_a_status():
    random = np.random.default_rng(0)
    records = []
    for number in range(60):
        logs = stats.pearson3(random.uniform(-2.5, 2.5), 2, 0.5).rvs(random.integers(5, 25), random)
        flows = np.round(10**logs, -1) * (random.random(len(logs)) > 0.1)
        signs = random.choice(["", "<", ">"], len(flows), p=[0.8, 0.1, 0.1])
        cells = [f"{sign}{flow:.0f}" for sign, flow in zip(signs, flows, strict=True)]
        records.append(record(cells, station=f"g{number}"))
    table = fit_all(pd.concat(records), min_years=5, keep_floods="all")
    fitted = table[table["status"] == "ok"]
    assert len(fitted) > 30
    assert np.isfinite(fitted["Q100_HI"]).all()
    assert fitted.eval("0 < Q2 < Q100 and Q100_LO < Q100 < Q100_HI").all()


def test_gaps_are_years_of_which_nothing_is_known():
    gapped = record().assign(year=np.r_[1950:1970, 1990:2010])
    assert fit(gapped)["n_missing"] == 20
    assert fit(gapped)["Q100"] == pytest.approx(fit(record())["Q100"])
    assert fit(gapped)["Q100_HI"] == pytest.approx(fit(record())["Q100_HI"], 1e-3)


def test_a_regional_skew_is_weighted_by_inverse_mean_square_error():
    gauge = fit(record(), regional_skew=0.6, regional_skew_mse=0.1)
    assert gauge["skew_weighted"] == pytest.approx(0.6 / (1 + 0.1 / gauge["skew_mse"]))
    assert fit(record(), regional_skew=0.6, regional_skew_mse=0)["skew_weighted"] == 0.6


def test_bounds_move_the_curve_their_own_way():
    def with_cell(cell):
        return fit(record([*EVEN, cell]))

    assert with_cell(">300")["Q100"] > with_cell("300")["Q100"] > with_cell("<300")["Q100"]
    assert with_cell(">300")["n_intervals"] == 1
    assert "takes a bound" not in with_cell(">300")["note"]


def test_an_interval_lies_between_its_ends_and_other_fits_say_that_they_take_one_flow():
    flows = record([*EVEN, np.nan]).assign(lower=[np.nan] * 40 + [400], upper=[np.nan] * 40 + [900])
    ends = [fit(record([*EVEN, end]))["Q100"] for end in (400, 900)]
    assert ends[0] < fit(flows)["Q100"] < ends[1]
    assert "one flow for an interval" in fit(flows, fit="lmoments")["note"]


def test_quiet_centuries_lower_a_historic_floods_weight_and_narrow_the_limits():
    flows = record(historic={1950: 900})
    assumed, stated = fit(flows), fit(flows, thresholds=periods((1700, 1969, 900)))
    assert fit(record())["Q100"] < stated["Q100"] < assumed["Q100"]
    assert stated["Q100_HI"] < assumed["Q100_HI"]
    assert (assumed["n_below_threshold"], stated["n_below_threshold"]) == (19, 269)
    assert "1951 to 1969 are taken to be below 900" in assumed["note"]
    assert stated["note"] == ""
    assert assumed["Q100"] == fit(flows, thresholds=periods((1950, 1969, 900)))["Q100"]
    assert stated["Q100"] == fit(flows, historic_period=(1700, 2009))["Q100"]


def test_no_threshold_is_assumed_for_a_gap_that_holds_no_historic_peak():
    gauge = fit(record(historic={1950: 900}).query("not 1980 <= year < 1985"))
    assert (gauge["n_below_threshold"], gauge["n_missing"]) == (19, 5)


@pytest.mark.parametrize("year", [1900, 1966])
def test_an_ordinary_flood_marked_historic_does_not_lower_the_curve(year):
    gauge = fit(record(historic={year: 110}))
    assert gauge["Q100"] == fit(record())["Q100"]
    assert gauge["n_historic_unused"] == 1
    assert "too ordinary" in gauge["note"]


def test_a_period_with_no_historic_peak_lies_below_the_largest_flood():
    stated = fit(record(), thresholds=periods((1900, 1969, EVEN.max())))
    assert fit(record(), historic_period=(1900, 2009))["Q100"] == stated["Q100"]


def test_a_threshold_that_the_gauged_years_contradict_is_doubted_or_refused():
    assert "may be too low" in fit(record(), thresholds=periods((1900, 1969, 200)))["note"]
    assert "check it and its unit" in fit(record(), thresholds=periods((1900, 1969, 20)))["status"]


def test_later_rows_override_earlier_ones_and_inf_means_that_nothing_is_known():
    rows = (1800, 1969, "inf"), (1850, 2009, 900), (1900, 1909, "inf")
    gauge = fit(record(historic={1820: 700, 1950: 900}), thresholds=periods(*rows))
    counts = ["n_historic", "n_historic_unused", "n_below_threshold", "n_missing", "n_gauged"]
    assert gauge[counts].tolist() == [1, 1, 109, 10, 40]


def test_thresholds_are_for_one_gauge_or_all_and_in_each_gauges_own_unit(tmp_path):
    record().to_csv(tmp_path / "a.csv", index=False)
    in_feet = record(EVEN / CFS, station="b").rename(columns={"flow_m3s": "flow (cfs)"})
    in_feet.to_csv(tmp_path / "b.csv", index=False)
    table = tmp_path / "thresholds.csv"
    table.write_text(f"id,first_year,last_year,threshold\na,1,1969,700\nb,1,1969,{700 / CFS}\n")
    apart = fit_all(tmp_path, thresholds=table)
    for_all = periods((1, 1969, 700), threshold="threshold (m3/s)")
    together = fit_all(tmp_path / "?.csv", thresholds=for_all)
    assert apart["n_below_threshold"].tolist() == [1969, 1969]
    assert [*apart["Q100"], *together["Q100"]] == pytest.approx([apart["Q100"][0]] * 4)
    with pytest.raises(InputError):
        fit_all(tmp_path / "a.csv", thresholds=table, output=table)


def test_a_stated_low_outlier_threshold_replaces_the_test():
    flows = record([*EVEN, 2, 3])
    counts = [
        fit(flows, thresholds=pd.DataFrame({"low_outlier": [flow]}))["n_low_outliers"]
        for flow in (0, 3, 100)
    ]
    assert counts == [0, 1, 22]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("from,to,threshold\n1950,1900,500", "backwards"),
        ("from,to,threshold\n1900,,500", "needs its first year"),
        ("from,to,threshold\n1900,1950,", "needs its first year"),
        ("from,to,threshold\n1900,19500,500", "not years"),
        ("from,to,threshold\n1900,1950,-5", "0 or more"),
        ("from,to,threshold\n1900,1950,high", "not a number"),
        ("from,to,threshold\n1900,1950,1,500", "more cells"),
        ("from,to,threshold (ft)\n1900,1950,500", "unit"),
        ("from,to,threshold,gauge ref\n1900,1950,500,a", "no known use"),
        ("id,from,to,threshold\nz,1900,1950,500", "no flows"),
    ],
)
def test_a_doubtful_table_of_thresholds_is_refused(text, cause, tmp_path):
    (tmp_path / "thresholds.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        fit(record(), thresholds=tmp_path / "thresholds.csv")


def test_thresholds_need_a_unit_where_the_flows_have_several():
    flows = record([*EVEN, "9000 cfs"])
    with pytest.raises(InputError, match="no single one"):
        fit(flows, thresholds=periods((1900, 1969, 900)))


def test_other_fits_refuse_thresholds():
    with pytest.raises(InputError, match="thresholds"):
        fit(record(), fit="bulletin17", thresholds=periods((1900, 1969, 900)))


def test_the_plot_names_intervals_thresholds_and_low_outliers(tmp_path):
    flows = record([*EVEN, 0, 2, ">200"], historic={1950: 900})
    fit(flows, plot=tmp_path / "curve.svg")
    drawn = (tmp_path / "curve.svg").read_text()
    for name in ("flow intervals", "perception threshold", "low-outlier threshold", "1 zero"):
        assert name in drawn


def test_training_and_pooling_take_the_thresholds_and_pass_on_cautions():
    areas = np.geomspace(20, 900, 12)
    ids = [f"g{number}" for number in range(12)]
    stations = pd.DataFrame({"id": ids, "AREA": areas})
    scales = (areas / 100) ** 0.8 * np.resize([1, 1.2, 0.9], 12)
    flows = pd.concat(
        record(EVEN * scale, {1950: 900 * scale}, station)
        for station, scale in zip(ids, scales, strict=True)
    )
    thresholds = periods(*((1700, 1969, 900 * scale) for scale in scales)).assign(id=ids)
    options = {"fit": "bulletin17c", "return_periods": 100}
    ratio = fit(flows, thresholds=thresholds)["Q100"] / fit(flows)["Q100"]

    def trained(**others):
        settings = {"method": "power-law", "validation": "none", "flow_kind": "peak"}
        return ungauged.train(stations, flows, descriptors="AREA", **settings, **options, **others)

    with pytest.warns(UserWarning, match="taken to be below"):
        assumed = trained()
    floods = [
        model.predict(stations)["Q100"][0] for model in (trained(thresholds=thresholds), assumed)
    ]
    assert floods[0] / floods[1] == pytest.approx(ratio)
    pooled = [
        ungauged.growth_curves(flows, methods="mean", thresholds=table, **options)["G100"][0]
        for table in (thresholds, None)
    ]
    assert pooled[0] < 0.95 * pooled[1]
