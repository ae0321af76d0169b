import numpy as np
import pytest
from sklearn import metrics

from ungauged.validation.scores import measures


def test_each_measure_is_as_worked_by_hand():
    observed, estimate = np.array([10.0, 20, 40, 80]), np.array([20.0, 20, 20, 80])
    measured = measures(observed, np.array([estimate, 0.6 * estimate, 2 * estimate]), descriptors=1)
    r2 = metrics.r2_score(np.log(observed), np.log(estimate))
    expected = {
        "fse": 2 ** np.sqrt(0.5),
        "median_error_percent": 25,
        "rmsne": np.sqrt(1.25 / 4),
        "rbias": -0.125,
        "r2": r2,
        "adjusted_r2": 1 - (1 - r2) * 3 / 2,
        "rmse_m3s": np.sqrt(125),
        "mae_m3s": 7.5,
        "bias_m3s": 2.5,
        "rmse_percent": 100 * np.sqrt(125) / 37.5,
        "mae_percent": 20,
        "inside_90_percent": 75,
    }
    assert measured == pytest.approx(expected, abs=1e-4)
