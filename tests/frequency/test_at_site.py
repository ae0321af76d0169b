from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy import integrate

from ungauged.frequency.at_site import adopt_quantiles, fit_maxima
from ungauged.frequency.distributions import DISTRIBUTIONS
from ungauged.frequency.lmoments import LMoments, sample_lmoments

GLO = DISTRIBUTIONS["glo"]
RECORD = [31.0, 12, 55, 20, 18, 24, 90, 41, 15, 27, 33, 22]


def fit(periods=(2, 100), **records):
    rows = [(name, flow) for name, flows in records.items() for flow in flows]
    return fit_maxima(pd.DataFrame(rows, columns=["id", "flow_m3s"]), periods, GLO, 10)


def test_lmoments_equal_their_definition_over_all_subsamples():
    def mean(*weights):
        return np.mean(np.array(list(combinations(sorted(RECORD), len(weights)))) @ weights)

    l2 = mean(-1, 1) / 2
    expected = [mean(1), l2, mean(1, -2, 1) / 3 / l2, mean(-1, 3, -3, 1) / 4 / l2]
    assert np.ravel(sample_lmoments(np.array([[np.nan, *RECORD]]))) == pytest.approx(expected)


@pytest.mark.parametrize("skew", [-0.3, 0.0, 1e-7, 0.4])
def test_the_fitted_glo_has_the_lmoments_that_it_was_given(skew):
    parameters = GLO.fit(LMoments(*np.array([[100.0], [20.0], [skew], [0.2]])))

    def moment(weight):
        return integrate.quad(lambda f: GLO.quantile(parameters, f)[0] * weight(f), 0, 1)[0]

    found = [
        moment(lambda f: 1),
        moment(lambda f: 2 * f - 1),
        moment(lambda f: 6 * f * (f - 1) + 1),
    ]
    assert found == pytest.approx([100, 20, 20 * skew], abs=1e-4)


def test_glo_fits_agree_with_r_lmom(shared_data):
    folder = shared_data / "reference" / "at_site"
    records = pd.read_csv(folder / "series.csv").pivot(
        index="series", columns="water_year", values="peak_cfs"
    )
    expected = pd.read_csv(folder / "fits.csv").query("dist == 'glo'").set_index("series")
    parameters = GLO.fit(sample_lmoments(records.loc[expected.index].to_numpy()))
    periods = np.array([2, 10, 100, 500])
    flows = GLO.quantile(parameters, 1 - 1 / periods[:, None])
    assert len(expected) == 24
    np.testing.assert_allclose(parameters.T, expected[["p1", "p2", "p3"]], rtol=1e-9)
    np.testing.assert_allclose(flows.T, expected[[f"Q{t}" for t in periods]], rtol=1e-9)


def test_zero_years_make_a_flood_rarer_in_proportion():
    with_zeros = fit((4, 100), a=RECORD + [0] * 12).loc["a", [4, 100]]
    assert with_zeros.tolist() == pytest.approx(fit((2, 50), a=RECORD).loc["a", [2, 50]].tolist())


def test_a_record_that_cannot_be_fitted_has_a_reason_and_no_number():
    result = fit(
        good=RECORD,
        short=[3, 4, 5],
        flat=[0.1] * 15,
        dry=RECORD + [0] * 13,
        never=[0] * 20,
        spike=[1] * 14 + [900],
        blank=[np.nan] * 12,
    )
    assert result["status"].to_dict() == {
        "good": "ok",
        "short": "fewer than 10 years of record",
        "flat": "every annual maximum is the same",
        "dry": "too many years of zero flow",
        "never": "too many years of zero flow",
        "spike": "the record is too skewed to fit the generalised logistic",
        "blank": "fewer than 10 years of record",
    }
    assert result[100].notna().tolist() == [True] + [False] * 6


def test_ready_quantiles_are_interpolated_and_checked():
    rows = {"good": [10, 100], "falls": [10, 9], "zero": [0, 5], "short": [10, np.nan]}
    result = adopt_quantiles(pd.DataFrame(rows, index=[2.0, 100.0]).T, (2, 10, 100))
    share = (2.25037 - 0.36651) / (4.60015 - 0.36651)
    assert result.loc["good", 10] == pytest.approx(10 * 10**share, rel=1e-5)
    assert (result["status"] == "ok").tolist() == [True, False, False, False]
