import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from ungauged.errors import InputError, UngaugedWarning
from ungauged.frequency.screening import (
    ScreeningRules,
    discordancy,
    normal_p_value,
    reasons_to_leave_out,
    record_statistics,
)

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def stations(records):
    rows = [
        (str(station), 1970 + at, flow, False)
        for station, flows in enumerate(records)
        for at, flow in enumerate(flows)
    ]
    return pd.DataFrame(rows, columns=["id", "year", "flow_m3s", "historic"])


def floods(count, years=40):
    return np.random.default_rng(1).lognormal(4, 0.7, (count, years))


def test_mann_kendall_allows_for_ties_and_continuity():
    row = record_statistics(stations([[1, 2, 2, 2, 5, 4]])).iloc[0]
    # 15 pairs: 3 tied, 1 falling. The variance is (6·5·17 − 3·2·11) / 18.
    deviate = (10 - 1) / np.sqrt(444 / 18)
    assert [row.mk_S, row.mk_Z, row.mk_p] == pytest.approx(
        [10, deviate, 2 * stats.norm.sf(deviate)]
    )


def test_a_clean_step_has_the_greatest_possible_snht_and_is_dated():
    row = record_statistics(stations([[3] * 8 + [7] * 12])).iloc[0]
    assert (row.snht_T, row.snht_year) == (pytest.approx(19), 1977)
    assert row.snht_p < 0.001


def test_the_shuffled_p_value_is_that_of_every_order_of_the_record():
    flows = [1, 3, 2, 9, 7, 20]
    scores = stats.zscore(list(itertools.permutations(flows)), axis=1, ddof=1)
    splits = [
        k * scores[:, :k].mean(1) ** 2 + (6 - k) * scores[:, k:].mean(1) ** 2 for k in range(1, 6)
    ]
    statistics = np.max(splits, axis=0)
    row = record_statistics(stations([flows])).iloc[0]
    assert row.snht_T == pytest.approx(statistics[0])
    assert row.snht_p_shuffled == pytest.approx(np.mean(statistics > row.snht_T - 1e-9), abs=0.05)


def test_steady_normal_records_fail_each_test_one_time_in_twenty():
    table = record_statistics(stations(np.random.default_rng(1).normal(100, 10, (3000, 30))))
    alarms = (table[["mk_p", "snht_p", "snht_p_shuffled"]] < 0.05).mean()
    assert alarms.tolist() == pytest.approx([0.05] * 3, abs=0.015)


def test_skewed_records_mislead_the_normal_p_value_but_not_the_shuffled_one():
    table = record_statistics(stations(floods(2000)))
    assert (table.snht_p_shuffled < 0.05).mean() <= 0.05 < 0.08 < (table.snht_p < 0.05).mean()


def test_row_order_historic_peaks_gaps_and_other_stations_do_not_change_a_record():
    maxima = stations([*floods(2), floods(1, 25)[0]])
    extra = pd.DataFrame([("1", 1850, 9e3, True), ("1", 1960, np.nan, False)], columns=list(maxima))
    mixed = record_statistics(pd.concat([maxima, extra]).sample(frac=1, random_state=1))
    alone = record_statistics(maxima[maxima.id == "1"])
    pd.testing.assert_frame_equal(mixed.loc[["1"]], alone)


def test_short_dry_and_constant_records_have_a_length_and_no_statistics():
    table = record_statistics(stations([[4, 5, 7], [0] * 12, [0.1] * 12, [np.nan]]))
    assert table.pop("n_years").tolist() == [3, 12, 12, 0]
    assert table.isna().all(axis=None)


def test_discordancy_is_a_scaled_mahalanobis_distance():
    ratios = np.random.default_rng(1).normal(0.2, 0.05, (12, 3))
    away = ratios - ratios.mean(axis=0)
    expected = 12 / 3 * np.diag(away @ np.linalg.inv(away.T @ away) @ away.T)
    assert discordancy(ratios) == pytest.approx(expected)
    assert np.isnan(discordancy(ratios[:4])).all()
    assert np.isnan(discordancy(ratios[[0, 1, 2] * 3])).all()


def test_stations_are_compared_only_with_their_own_group():
    maxima = stations([*floods(15), [1, 2, 3, 5, 900]])
    groups = pd.Series(["a"] * 7 + ["b"] * 7 + [None, "a"], maxima.id.unique())
    table = record_statistics(maxima, groups=groups, min_years=10)
    alone = record_statistics(stations(floods(7)))
    assert table.discordancy[:7].tolist() == pytest.approx(alone.discordancy.tolist())
    assert table.discordancy.isna().tolist() == [False] * 14 + [True] * 2


def test_a_wrong_area_shows_as_unusual_runoff():
    records = floods(20)
    areas = pd.Series([1.0] + [100.0] * 18, [str(at) for at in range(19)])
    table = record_statistics(stations(records), areas_km2=areas)
    expected = stats.zscore(records[:19].mean(axis=1) / areas.to_numpy(), ddof=1)
    assert table.runoff_z.tolist() == pytest.approx([*expected, np.nan], nan_ok=True)
    reasons = reasons_to_leave_out(table, ScreeningRules(max_runoff_z=3))
    assert reasons[reasons != ""].to_dict() == {"0": "unusual runoff (z = 4.13)"}


def test_by_default_only_a_short_record_is_left_out():
    table = record_statistics(stations([range(1, 31), floods(1, 9)[0]]))
    assert reasons_to_leave_out(table).tolist() == ["", "fewer than 10 years of record"]


def test_a_station_is_given_every_reason_against_it():
    table = record_statistics(stations([range(1, 41), *floods(2)])).assign(
        A2_p=[0.004, 0.5, np.nan], discordancy=[3.0, 2.9, np.nan]
    )
    reasons = reasons_to_leave_out(table, ScreeningRules(significance=0.01, max_discordancy=3))
    faults = [reason.split(" (")[0] for reason in reasons["0"].split("; ")]
    assert faults == ["trend", "break", "poor fit", "discordant"]
    assert reasons[1:].tolist() == ["", ""]


def test_the_worst_share_goes_even_from_a_clean_set():
    table = record_statistics(stations(floods(40))).assign(A2=[np.inf, *range(39)])
    reasons = reasons_to_leave_out(table, ScreeningRules(worst_share=0.05))
    for fault, column in {"trend": "mk_Z", "break": "snht_T", "poor fit": "A2"}.items():
        worst = table[column].abs().nlargest(2, keep="all").index
        assert set(reasons.index[reasons.str.contains(fault)]) == set(worst)


def test_a_rule_with_nothing_to_judge_says_so():
    with pytest.warns(UngaugedWarning, match="No station was screened for unusual runoff"):
        reasons_to_leave_out(record_statistics(stations(floods(3))), ScreeningRules(max_runoff_z=3))


@pytest.mark.parametrize("rule", [{"significance": 5}, {"worst_share": 0}, {"max_runoff_z": -3}])
def test_impossible_rules_are_refused(rule):
    with pytest.raises(InputError):
        ScreeningRules(**rule)


def test_trend_and_break_agree_with_the_r_package_trend(shared_data):
    folder = shared_data / "reference/at_site"
    maxima = pd.read_csv(folder / "series.csv", header=0, names=["id", "year", "flow_m3s"])
    reference = pd.read_csv(folder / "trend.csv", index_col=0)
    table = record_statistics(maxima).loc[reference.index]
    exact = ["mk_S", "mk_Z", "mk_p", "snht_T"]
    np.testing.assert_allclose(table[exact].to_numpy(float), reference[exact], atol=1e-12)
    assert table.snht_year.tolist() == reference.snht_last_year_before.tolist()
    # R's p-values are those of a T that is smaller by (n − 1)/n.
    random = np.random.default_rng(0)
    p_values = [
        normal_p_value(t * (n - 1) / n, n, random)
        for t, n in zip(table.snht_T, table.n_years, strict=True)
    ]
    assert p_values == pytest.approx(reference.snht_p_mc.tolist(), abs=0.02)
