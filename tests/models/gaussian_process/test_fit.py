"""The Gaussian process, on simulated gauges whose true floods are known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.spatial.distance import cdist

from ungauged.models.definition import Definition
from ungauged.models.estimator import MAP_TOLERANCE, PredictionOptions, Sites
from ungauged.models.fitting import Gauges, TrainingOptions
from ungauged.models.gaussian_process import covariance, likelihood, posterior
from ungauged.models.gaussian_process.covariance import Kernel, KernelInputs
from ungauged.models.gaussian_process.fit import fit_process
from ungauged.models.predict import evaluate

OPTIONS = TrainingOptions({"AREA": "log", "SAAR": "log"})
PERIODS = (2.0, 10.0, 100.0)


def simulated(count, seed=0, years=40):
    """Gauges on a power law times a wavy map of soil, and the true ln Q2 at each."""
    rng = np.random.default_rng(seed)
    lon, lat = rng.uniform(0, 3, count), rng.uniform(50, 52, count)
    area, rain = np.exp(rng.uniform(2, 6, count)), rng.uniform(600, 2000, count)
    truth = (
        0.85 * np.log(area) + 1.4 * np.log(rain / 1000) + 0.6 * np.sin(4 * lon) * np.cos(5 * lat)
    )
    truth += rng.normal(0, 0.1, count)
    maxima = np.exp(truth[:, None] + rng.normal(0, 0.4, (count, years)))
    logs = np.log(maxima)
    flows = np.exp(logs.mean(1)[:, None] + logs.std(1)[:, None] * [0, 1.2816, 2.3263])
    sites = Sites({"AREA": area, "SAAR": rain}, lon, lat)
    return Gauges(np.arange(count), sites, PERIODS, flows, np.full(count, years), maxima), truth


def predict(model, sites):
    return evaluate(model, sites, PredictionOptions(PERIODS))


def error(model, gauges, truth):
    return np.sqrt(np.mean((np.log(predict(model, gauges.sites).estimate[:, 0]) - truth) ** 2))


def coverage(model, gauges):
    prediction = predict(model, gauges.sites)
    return ((prediction.lower <= gauges.flows) & (gauges.flows <= prediction.upper)).mean(axis=0)


@pytest.fixture(scope="module")
def model():
    return fit_process(simulated(200)[0], OPTIONS)


def test_it_learns_the_map_that_descriptors_miss_and_its_intervals_hold(model):
    unseen, truth = simulated(1000, seed=1)
    assert error(model, unseen, truth) < 0.15  # A regression's is 0.32, and the least possible 0.1.
    assert coverage(model, unseen) == pytest.approx([0.9] * 3, abs=0.05)


def test_far_from_every_gauge_it_is_a_regression_with_a_wider_interval(model):
    values = {"AREA": np.full(4, 100.0), "SAAR": np.full(4, 1000.0)}
    prediction = predict(model, Sites(values, np.array([1.5, 40, 80, np.nan]), np.full(4, 51.0)))
    assert prediction.estimate[1:, 0] == pytest.approx([prediction.estimate[1, 0]] * 3, rel=1e-6)
    assert prediction.estimate[1, 0] == pytest.approx(100**0.85, rel=0.15)
    width = np.log(prediction.upper / prediction.lower)[:, 0]
    assert width[1] > 1.5 * width[0]


def test_at_a_gauge_a_long_record_counts_for_more_than_a_short_one():
    gauges, is_long = simulated(160, years=15)[0], np.arange(160) % 2 == 0
    fitted = fit_process(replace(gauges, years=np.where(is_long, 100, 8)), OPTIONS)
    gap = np.abs(np.log(predict(fitted, gauges.sites).estimate / gauges.flows))[:, 0]
    assert 0.01 < gap[is_long].mean() < 0.75 * gap[~is_long].mean()


def test_fifteen_gauges_give_sound_floods_and_intervals():
    unseen, truth = simulated(300, seed=99)
    models = [fit_process(simulated(15, seed)[0], OPTIONS) for seed in range(12)]
    assert max(error(fitted, unseen, truth) for fitted in models) < 0.5
    assert np.mean([coverage(fitted, unseen) for fitted in models]) == pytest.approx(0.9, abs=0.06)


def test_districts_give_nearly_what_one_solution_does(model, monkeypatch):
    sites = simulated(300, seed=2)[0].sites
    exact = predict(model, sites)
    for name, value in {"EXACT_GAUGES": 100, "_DISTRICT_GAUGES": 40, "_GAUGES_AROUND": 130}.items():
        monkeypatch.setattr(posterior, name, value)
    reloaded = Definition.model_validate_json(model.model_dump_json(by_alias=True))
    gap = np.log(predict(reloaded, sites).estimate / exact.estimate)
    assert 0 < np.sqrt(np.mean(gap**2)) < 0.03


def test_a_gap_is_filled_from_the_other_descriptors_and_widens_the_interval():
    gauges = simulated(150)[0]
    gauges.sites.descriptors["SAAR"][:30] = np.nan
    fitted = fit_process(gauges, replace(OPTIONS, optional=frozenset({"SAAR"})))
    values = {"AREA": np.full(2, 100.0), "SAAR": np.array([1200, np.nan])}
    prediction = predict(fitted, Sites(values, np.full(2, 1.5), np.full(2, 51.0)))
    assert len(fitted.estimator.gauges) == 150
    assert prediction.estimate[1, 0] == pytest.approx(prediction.estimate[0, 0], rel=0.15)
    assert (
        prediction.upper[1, 0] / prediction.lower[1, 0]
        > 1.5 * prediction.upper[0, 0] / prediction.lower[0, 0]
    )


def test_a_stored_model_and_a_site_alone_give_the_same_floods(model):
    unseen = simulated(200, seed=3)[0]
    reloaded = Definition.model_validate_json(model.model_dump_json(by_alias=True))
    alone = predict(reloaded, unseen.take([150]).sites)
    np.testing.assert_allclose(alone.upper[0], predict(model, unseen.sites).upper[150], rtol=1e-9)
    assert fit_process(simulated(200)[0], OPTIONS).model_dump_json() == model.model_dump_json()


def test_a_fields_covariance_is_its_mean_over_the_two_catchments():
    rng = np.random.default_rng(0)
    place, area = np.array([[0, 0, 0], [9.0, 0, 0]]), np.array([200.0, 900])
    ends = (
        place[:, None, :2]
        + rng.normal(size=(2, 400_000, 2)) * np.sqrt(area / 4 / np.pi)[:, None, None]
    )
    expected = np.exp(-((ends[0] - ends[1]) ** 2).sum(axis=1) / (2 * 6.0**2)).mean()
    inputs = KernelInputs(np.zeros((2, 1)), place, area)
    field = covariance.field_covariance(inputs, inputs, 6.0)
    assert field[0, 1] == pytest.approx(expected, rel=0.01)


def documented_kernel(inputs, kernel, variances):
    """k(i, j), term by term as the docstring of `covariance` gives it."""
    x, area_km2 = inputs.features, inputs.area_km2
    r = np.sqrt(3) * cdist(x * kernel.inverse_length_scales, x * kernel.inverse_length_scales)
    a = np.exp(x.clip(-3, 3) @ kernel.amplitude_slopes)
    distance_km = cdist(inputs.centroid_km, inputs.centroid_km)
    fields = 0
    for w, s in zip(variances[2:-1], kernel.scales_km, strict=True):
        widened = s**2 + np.add.outer(area_km2, area_km2) / (4 * np.pi)
        fields += w * s**2 / widened * np.exp(-(distance_km**2) / (2 * widened))
    spatial = np.outer(a, a) * (1 + 2 * r) * np.exp(-2 * r) * fields
    matern = variances[1] * (1 + r) * np.exp(-r)
    return 25 + variances[0] * x @ x.T + matern + spatial + np.diag(variances[-1] * a**2)


def test_the_posterior_is_the_textbooks_for_the_documented_kernel():
    rng = np.random.default_rng(0)
    inputs = KernelInputs(
        rng.normal(size=(81, 2)), rng.normal(0, 9, (81, 3)), rng.uniform(5, 90, 81)
    )
    kernel = Kernel(np.array([0.3, 0.6]), np.array([0.1, -0.2]), np.array([3, 9.0]))
    response = posterior.Response(
        rng.normal(size=(81, 1)), np.full(81, 0.05), np.array([0.1, 0.3, 0.2, 0.1, 0.04])
    )
    k = documented_kernel(inputs, kernel, response.variances)
    weights = np.linalg.solve(k[:-1, :-1] + 0.05 * np.eye(80), k[:-1, -1])
    mean, variance = weights @ response.values[:-1, 0], k[-1, -1] - weights @ k[:-1, -1]

    every = posterior.Observations(inputs, response, response)
    from_the_rest = posterior.Posterior(every.take(np.arange(80)), kernel).at(inputs[80:])
    for moments in (from_the_rest, posterior.Posterior(every, kernel).leave_one_out()):
        assert moments.index_mean[-1] == pytest.approx(mean)
        assert moments.growth_mean[-1, 0] == pytest.approx(mean)
        assert moments.index_variance[-1] == pytest.approx(variance)


def test_the_likelihoods_gradient_matches_finite_differences():
    rng = np.random.default_rng(0)
    inputs = KernelInputs(
        rng.normal(size=(30, 2)), rng.normal(0, 9, (30, 3)), rng.uniform(5, 90, 30)
    )
    batch = likelihood.GaugeBatch(inputs, rng.normal(size=30), np.full(30, 0.05))
    scales_km = np.array([3, 9.0])
    fields = covariance.fields_among(inputs, scales_km)

    def objective(parameters):
        kernel = Kernel(np.exp(parameters[:2]), parameters[2:4], scales_km)
        return likelihood.kernel_objective(batch, fields, kernel, np.exp(parameters[4:]))

    start = rng.normal(-0.5, 0.3, 9)
    numerical = approx_fprime(start, lambda parameters: objective(parameters)[0], 1e-6)
    np.testing.assert_allclose(objective(start)[1:], numerical, rtol=1e-3, atol=1e-3)


def test_a_map_keeps_its_tolerance_however_its_sites_are_spread():
    gauges = simulated(300)[0]
    model = fit_process(gauges, OPTIONS)
    sites = simulated(1500, seed=1)[0].sites
    sites.lon[::7] += 40
    sites.lat[::50] = np.nan
    sites.descriptors["AREA"][::11] *= 1000
    exact = evaluate(model, sites, PredictionOptions())
    mapped = evaluate(model, replace(sites, precision=np.float32), PredictionOptions())
    for part in ("estimate", "lower", "upper"):
        np.testing.assert_allclose(getattr(mapped, part), getattr(exact, part), rtol=MAP_TOLERANCE)
    assert not np.array_equal(mapped.estimate, exact.estimate)
