import numpy as np
import pandas as pd
import pytest

from ungauged.models.position import distances_km
from ungauged.models.regression import weights
from ungauged.models.regression.least_squares import generalised, ordinary, weighted
from ungauged.models.regression.weights import CorrelationDecay, LogMoments


def wreg_fit(folder, method, period):
    sites = pd.read_csv(folder / "sites.csv")
    design, y = np.log10(sites[["A", "P1006"]].to_numpy()), np.log10(sites[f"Q{period}"].to_numpy())
    records = LogMoments(*sites[["record_length", "S", "G"]].to_numpy(float).T)
    if method == "OLS":
        return ordinary(design, y), None
    if method == "WLS":
        variances = weights.variances(records, period)
        return weighted(design, y, variances), np.diag(variances)
    shared = pd.read_csv(folder / "concurrent_years.csv", index_col=0).to_numpy(float)
    apart = distances_km(sites["lon"].to_numpy(), sites["lat"].to_numpy())
    pairs = weights.covariances(records, period, design, shared, CorrelationDecay().at(apart))
    return generalised(design, y, pairs), pairs


@pytest.mark.parametrize("period", [2, 10, 100])
@pytest.mark.parametrize(("method", "tolerance"), [("OLS", 1e-9), ("WLS", 1e-4), ("GLS", 2e-3)])
def test_coefficients_and_their_errors_are_those_of_wreg(shared_data, method, tolerance, period):
    folder, wanted = shared_data / "reference" / "wreg", f"response=='Q{period}' & method==@method"
    line, _ = wreg_fit(folder, method, period)
    expected = pd.read_csv(folder / "coefficients.csv").query(wanted)
    assert [line.intercept, *line.slopes] == pytest.approx(list(expected["coef"]), abs=tolerance)
    assert line.standard_errors == pytest.approx(expected["se"].to_numpy(), rel=tolerance)
    if method != "OLS":
        row = pd.read_csv(folder / "performance.csv").query(wanted).iloc[0]
        model = row["ModErrVar_exact_root" if method == "GLS" else "ModErrVar"]
        assert line.model_variance == pytest.approx(model, rel=1e-4)


@pytest.mark.parametrize("method", ["WLS", "GLS"])
def test_the_sampling_covariance_is_that_of_wreg(shared_data, method):
    folder = shared_data / "reference" / "wreg"
    omega = pd.read_csv(folder / f"omega_Q100_{method}.csv", index_col=0).to_numpy()
    row = pd.read_csv(folder / "performance.csv").query("response=='Q100' & method==@method")
    expected = omega - np.eye(18) * row["ModErrVar"].item()
    assert wreg_fit(folder, method, 100)[1] == pytest.approx(expected, rel=2e-3, abs=1e-12)


def test_generalised_least_squares_solves_the_textbook_equations():
    random = np.random.default_rng(1)
    design, root = random.normal(size=(30, 2)), random.normal(0, 0.05, (30, 30))
    y = design @ [1, -2] + random.normal(size=30)
    line = generalised(design, y, root @ root.T)
    x = np.column_stack([np.ones(30), design])
    inverse = np.linalg.inv(root @ root.T + line.model_variance * np.eye(30))
    covariance = np.linalg.inv(x.T @ inverse @ x)
    assert [line.intercept, *line.slopes] == pytest.approx(covariance @ x.T @ inverse @ y)
    assert line.standard_errors == pytest.approx(np.sqrt(np.diag(covariance)))
    assert line.residuals @ inverse @ line.residuals == pytest.approx(27)


def test_the_decay_of_correlation_is_recovered_from_records_with_gaps():
    random = np.random.default_rng(2)
    apart = distances_km(*random.uniform(0, 3, (2, 40)))
    true = 0.97 ** (apart / (0.01 * apart + 1))
    logs = np.linalg.cholesky(true) @ random.normal(size=(40, 600))
    logs[random.random(logs.shape) < 0.3] = np.nan
    assert weights.fit_decay(logs, apart).at(apart) == pytest.approx(true, abs=0.05)


def test_a_records_moments_are_the_unbiased_ones():
    logs = np.array([[1.0, 1.2, np.nan, 2.5, 1.1, 1.7]])
    record = pd.Series(logs[0])
    assert np.ravel(LogMoments.of(logs)) == pytest.approx([5, record.std(), record.skew()])
