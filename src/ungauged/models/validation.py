"""Measuring a method on gauges that it has not seen."""

from collections.abc import Callable

import numpy as np

from ungauged.arrays import Floats, Ints
from ungauged.models.definition import Definition, Score
from ungauged.models.evaluation import evaluate
from ungauged.models.gauges import Gauges
from ungauged.models.interface import Request
from ungauged.progress import track


def random_folds(count: int, folds: int, seed: int) -> Ints:
    """The fold of each gauge. Folds differ in size by one at most."""
    return np.random.default_rng(seed).permutation(count) % folds


def cross_validate(
    fit: Callable[[Gauges], Definition], gauges: Gauges, folds: Ints, validation: str
) -> list[Score]:
    """Predict each fold from the others, as a user's site would be, and score every period."""
    request = Request(gauges.return_periods, level=90)
    held_out = np.full((3, *gauges.flows.shape), np.nan)
    labels = np.unique(folds)
    for fold in track(labels, "Cross-validating", len(labels)):
        model = fit(gauges.take(folds != fold))
        answer = evaluate(model, gauges.take(folds == fold).sites, request)
        held_out[:, folds == fold] = answer.estimate, answer.lower, answer.upper
    return [
        score(validation, period, gauges.flows[:, at], held_out[:, :, at])
        for at, period in enumerate(gauges.return_periods)
    ]


def score(validation: str, period: float, observed: Floats, predicted: Floats) -> Score:
    """Compare observed flows with `predicted`, whose rows are estimate, lower and upper."""
    answered = np.isfinite(predicted[0])
    observed, (estimate, lower, upper) = observed[answered], predicted[:, answered]
    ln_error, relative = np.log(estimate / observed), (observed - estimate) / observed
    variance = np.log(observed).var()
    measures = {
        "fse": np.exp(np.sqrt(np.mean(ln_error**2))),
        "median_error_percent": 100 * np.median(np.abs(relative)),
        "rmsne": np.sqrt(np.mean(relative**2)),
        "rbias": np.mean(relative),
        "r2": 1 - np.mean(ln_error**2) / variance if variance > 1e-20 else None,
        "inside_90_percent": 100 * np.mean((lower <= observed) & (observed <= upper)),
    }
    rounded = {key: round(float(value), 4) for key, value in measures.items() if value is not None}
    return Score(validation=validation, return_period=period, gauges=len(observed), **rounded)
