import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from ungauged import InputError, fit_frequency
from ungauged.frequency.at_site import adopt_quantiles, fit_maxima
from ungauged.frequency.distributions import DISTRIBUTIONS
from ungauged.frequency.options import FitOptions

RECORD = [31.0, 12, 55, 20, 18, 24, 90, 41, 15, 27, 33, 22]
POSITIONS = (np.arange(200) + 0.5) / 200


def fit(periods=(2, 100), method=None, **records):
    rows = [(name, flow) for name, flows in records.items() for flow in flows]
    return fit_maxima(
        pd.DataFrame(rows, columns=["id", "flow_m3s"]), periods, method or FitOptions()
    )


def test_zero_years_make_a_flood_rarer_in_proportion():
    with_zeros = fit((4, 100), a=RECORD + [0] * 12).loc["a", ["Q4", "Q100"]]
    without = fit((2, 50), a=RECORD).loc["a", ["Q2", "Q50"]]
    assert with_zeros.tolist() == pytest.approx(without.tolist())


def test_a_curve_may_start_among_the_dry_years():
    row = fit((1.1, 2), FitOptions("lp3"), a=RECORD + [0] * 3).loc["a"]
    assert (row["status"], row["Q1.1"], row["n_years"], row["QMED"]) == ("ok", 0, 15, 22)


@pytest.mark.parametrize("criterion", ["anderson-darling", "cramer-von-mises"])
def test_the_best_candidate_is_the_one_that_made_the_record(criterion):
    records = {
        "glo": stats.fisk.ppf(POSITIONS, 4, 10, 50),
        "gev": stats.genextreme.ppf(POSITIONS, -0.1, 100, 20),
        "pe3": stats.pearson3.ppf(POSITIONS, 1.5, 100, 20),
    }
    result = fit(method=FitOptions("best", tuple(records), criterion, p_value=False), **records)
    assert result["distribution"].tolist() == list(records)


def test_a_candidate_with_no_valid_fit_is_passed_over():
    left_skewed = 200 - np.array(RECORD)
    chosen = fit(method=FitOptions("best", ("ln3", "gumbel")), a=left_skewed)
    none = fit(method=FitOptions("best", ("ln3", "weibull")), a=left_skewed)
    assert chosen.loc["a", "distribution"] == "gumbel"
    assert none.loc["a", "status"] == "no candidate distribution can be fitted"


def test_a_curve_that_cannot_reach_a_recorded_flood_says_so():
    row = fit(method=FitOptions("gpa"), a=[10, 40, 60, 70, 75, 78, 80, 81, 82, 83, 100]).loc["a"]
    assert row["Q100"] < 100
    assert "above the upper bound" in row["caution"]
    assert fit(a=RECORD).loc["a", "caution"] == ""


@pytest.mark.parametrize("way", ["lmoments", "bayes"])
def test_a_station_does_not_depend_on_its_batch_or_the_order_of_its_rows(way):
    method, record = FitOptions("gumbel", fit=way, level=90), [*RECORD, 0]
    alone = fit(method=method, a=record)
    together = fit(method=method, b=np.arange(1.0, 40), a=record[::-1])
    pd.testing.assert_frame_equal(alone, together.loc[["a"]], rtol=1e-12)
    reseeded = fit(method=FitOptions("gumbel", fit=way, level=90, seed=1), a=record)
    assert reseeded.loc["a", "Q100_HI"] != alone.loc["a", "Q100_HI"]


@given(
    st.lists(st.sampled_from([0, 1, 1e5]) | st.floats(1e-3, 1e4), min_size=5, max_size=25),
    st.sampled_from([*DISTRIBUTIONS, "best"]),
)
def test_any_record_gives_a_reason_or_floods_and_limits_that_never_cross(flows, name):
    periods = (1.01, 1.5, 2, 10, 100, 1000)
    row = fit(periods, FitOptions(name, min_years=5, level=90), a=flows).loc["a"]
    floods = np.array([[row[f"Q{t:g}{end}"] for t in periods] for end in ("_LO", "", "_HI")])
    if row["status"] == "ok":
        assert (floods[1:] >= floods[:-1]).all()
        assert (floods[:, 1:] >= floods[:, :-1]).all()
        assert 0 < row["Q2"] <= row["Q1000"] < np.inf
    else:
        assert np.isnan(floods).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"distribution": "gumbell"}, "'gumbell' is not a distribution"),
        ({"distribution": "best", "candidates": ["gev", "best"]}, "'best' is not a distribution"),
        ({"distribution": "best", "candidates": []}, "No candidate"),
        ({"distribution": "best", "criterion": "aic"}, "'aic' is not a criterion"),
        ({"fit": "moments"}, "'moments' is not a way to fit"),
        ({"level": 0.9}, "0.9 is not a level"),
        ({"min_years": 3}, "3 years are too few"),
    ],
)
def test_a_wrong_option_is_refused_before_any_fit(options, message):
    maxima = pd.DataFrame({"year": range(2001, 2013), "flow_m3s": RECORD})
    with pytest.raises(InputError, match=message):
        fit_frequency(maxima, **options)


def test_a_record_that_cannot_be_fitted_has_a_reason_and_no_number():
    result = fit(
        good=RECORD,
        short=[3, 4, 5],
        flat=[0.1] * 15,
        dry=RECORD + [0] * 13,
        never=[0] * 20,
        spike=[1] * 14 + [900],
        blank=[np.nan] * 12,
        marked=[*RECORD, -999],
    )
    assert result["status"].to_dict() == {
        "good": "ok",
        "short": "fewer than 10 years of record",
        "flat": "every annual maximum is the same",
        "dry": "too many years of zero flow",
        "never": "too many years of zero flow",
        "spike": "the record's skew is beyond the range of the generalised logistic distribution",
        "blank": "fewer than 10 years of record",
        "marked": "a flow is negative or infinite",
    }
    assert result["Q100"].notna().tolist() == [True] + [False] * 7


def test_ready_quantiles_are_interpolated_and_checked():
    rows = {"good": [10, 100], "falls": [10, 9], "zero": [0, 5], "short": [10, np.nan]}
    result = adopt_quantiles(pd.DataFrame(rows, index=[2.0, 100.0]).T, (2, 10, 100))
    share = (2.25037 - 0.36651) / (4.60015 - 0.36651)
    assert result.loc["good", "Q10"] == pytest.approx(10 * 10**share, rel=1e-5)
    assert (result["status"] == "ok").tolist() == [True, False, False, False]
