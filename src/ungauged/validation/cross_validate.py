"""Cross-validation: each gauge predicted by a model that was fitted without its fold."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from ungauged.arrays import Array, Bools, Floats, Ints
from ungauged.errors import InputError, UngaugedWarning
from ungauged.models.definition import Definition
from ungauged.models.estimator import PredictionOptions, Sites
from ungauged.models.fitting import Gauges, TrainingMethod, TrainingOptions
from ungauged.models.position import CENTROID
from ungauged.models.predict import evaluate
from ungauged.progress import track
from ungauged.validation.folds import NO_FOLD, Plan

POSITION = "position"
_SHUFFLED_GAUGES = 2000
_MOST_SHUFFLES = 10


@dataclass(frozen=True)
class Trainer:
    """A method with its options and gauges, which can be fitted to any part of them."""

    method: TrainingMethod
    options: TrainingOptions
    gauges: Gauges
    trainable: Bools
    """Which gauges may be fitted to. The others are only predicted and scored."""

    def fit(self, chosen: Bools | bool = True) -> Definition:
        gauges = self.gauges.take(self.trainable & chosen)
        values = gauges.sites.descriptors
        terms = {
            name: transform
            for name, transform in self.options.terms.items()
            if np.isfinite(values[name]).any()
        }
        if len(gauges) < len(terms) + self.method.spare_gauges:
            raise InputError("Too few gauges are left to fit to.")
        optional = self.options.optional.intersection(terms)
        return self.method.fit(gauges, replace(self.options, terms=terms, optional=optional))


@dataclass(frozen=True)
class HeldOut:
    """What the other folds say of each gauge."""

    plan: Plan
    flows: Floats
    """(Estimate, lower, upper) × gauges × return periods, with 90% bounds; NaN without answer."""
    reasons: Array
    """Why a gauge has no answer; empty text where it has one."""
    shuffled: dict[str, Floats] = field(default_factory=dict)
    """Estimates with one input taken from other gauges, as shuffles × gauges × periods."""


def hold_out(trainer: Trainer, plan: Plan, *, shuffle: bool = False) -> HeldOut:
    """Fit afresh without each fold, and predict it as a user's sites would be."""
    gauges = trainer.gauges
    options = PredictionOptions(gauges.return_periods, level=90)
    flows = np.full((3, *gauges.flows.shape), np.nan)
    reasons = np.where(plan.folds == NO_FOLD, plan.unplaced, "").astype(object)
    donors = _donors(trainer) if shuffle else {}
    shuffled = {
        name: np.full((len(donor), *flows.shape[1:]), np.nan) for name, donor in donors.items()
    }
    for rows, model in _fold_models(trainer, plan):
        if isinstance(model, str):
            reasons[rows] = model
            continue
        answer = evaluate(model, gauges.sites.take(rows), options)
        flows[:, rows] = answer.estimate, answer.lower, answer.upper
        for reason, unanswered in answer.missing.items():
            reasons[rows[unanswered]] = reason
        for name, donor in donors.items():
            sites = _swapped(gauges, name, np.tile(rows, len(donor)), donor[:, rows].ravel())
            estimate = evaluate(model, sites, options).estimate
            shuffled[name][:, rows] = estimate.reshape(len(donor), len(rows), -1)
    return HeldOut(plan, flows, reasons, shuffled)


def _fold_models(trainer: Trainer, plan: Plan) -> Iterator[tuple[Ints, Definition | str]]:
    """Each fold's gauges, with the model of the others or the reason that there is none."""
    labels = np.unique(plan.folds[plan.folds != NO_FOLD])
    for fold in track(labels, f"Validating ({plan.name})", len(labels)):
        model: Definition | str
        with warnings.catch_warnings():
            # What holds for one fold's model would be taken for a fact about the final one.
            warnings.simplefilter("ignore", UngaugedWarning)
            try:
                model = trainer.fit(plan.folds != fold)
            except InputError as error:
                model = f"no model could be fitted without its fold ({str(error).rstrip('.')})"
        yield np.flatnonzero(plan.folds == fold), model


def _donors(trainer: Trainer) -> dict[str, Ints]:
    """For each input, whose value each gauge takes in each shuffle. A gap stays a gap."""
    sites = trainer.gauges.sites
    count = len(trainer.gauges)
    inputs = {
        name: values
        for name, values in sites.descriptors.items()
        if name in trainer.options.terms or name not in CENTROID
    }
    if sites.lon is not None:
        inputs[POSITION] = np.fmax(sites.lon, sites.descriptors.get(CENTROID[0], np.nan))
    random = np.random.default_rng(trainer.options.seed)
    shuffles = int(np.clip(_SHUFFLED_GAUGES // count, 1, _MOST_SHUFFLES))
    donors = {}
    for name, values in inputs.items():
        known = np.isfinite(values)
        donors[name] = np.tile(np.arange(count), (shuffles, 1))
        donors[name][:, known] = random.permuted(donors[name][:, known], axis=1)
    return donors


def _swapped(gauges: Gauges, name: str, rows: Ints, donors: Ints) -> Sites:
    """The gauges at `rows`, with one input taken from the `donors`."""
    sites, donor_sites = gauges.sites.take(rows), gauges.sites.take(donors)
    swapped = CENTROID if name == POSITION else (name,)
    values = {
        key: donor_sites.descriptors[key] if key in swapped else column
        for key, column in sites.descriptors.items()
    }
    return replace(donor_sites if name == POSITION else sites, descriptors=values)
