"""Every method on the same folds and the same gauges, best first."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ungauged.columns import OK
from ungauged.errors import InputError, UngaugedWarning
from ungauged.models.definition import Score
from ungauged.models.fitting import TrainingMethod
from ungauged.models.methods import METHODS
from ungauged.validation.cross_validate import HeldOut, Trainer, hold_out
from ungauged.validation.folds import Plan
from ungauged.validation.scores import ObservedQuantiles, scores

COLUMNS = ["method", "rank", "status", *(key for key in Score.model_fields if key != "unscored")]
Outcome = tuple[list[HeldOut], int]
"""A method's answers under each plan, and how many descriptors it was given."""
TrainerOf = Callable[[TrainingMethod], Trainer]
"""Sets a method up on the gauges, or raises `InputError` if it cannot use them."""


def compare_methods(
    observed: ObservedQuantiles,
    trainer_of: TrainerOf,
    plans: Sequence[Plan],
    done: Mapping[str, Outcome],
) -> pd.DataFrame:
    """A row for each plan, method and period."""
    outcomes = {name: done.get(name) or _run(observed, name, trainer_of, plans) for name in METHODS}
    rows = []
    for at in range(len(plans)):
        answers = {name: (held[at], count) for name, (held, count) in outcomes.items()}
        rows += _ranked(observed, answers)
    return pd.DataFrame(rows, columns=COLUMNS).astype({"rank": "Int64"})


def _run(
    observed: ObservedQuantiles, name: str, trainer_of: TrainerOf, plans: Sequence[Plan]
) -> Outcome:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UngaugedWarning)
            trainer = trainer_of(METHODS[name])
    except InputError as error:
        blank = np.full((3, *observed.flows.shape), np.nan)
        reasons = np.full(len(observed.flows), str(error), object)
        return [HeldOut(plan, blank, reasons) for plan in plans], 0
    titled = [replace(plan, name=f"{name}, {plan.name}") for plan in plans]
    return [hold_out(trainer, plan) for plan in titled], len(trainer.options.terms)


def _ranked(
    observed: ObservedQuantiles, answers: Mapping[str, tuple[HeldOut, int]]
) -> list[dict[str, object]]:
    """Rank by mean ln fse over the periods, on the gauges that all the ranked methods answer.

    A method that answers under half as many as another is not ranked, lest few gauges be left.
    """
    answered = {name: held.reasons == "" for name, (held, _) in answers.items()}
    least = max(1, max(rows.sum() for rows in answered.values()) / 2)
    ranked = [name for name, rows in answered.items() if rows.sum() >= least]
    common = np.logical_and.reduce([answered[name] for name in ranked])
    scores_of = {name: scores(observed, *answers[name], among=common) for name in ranked}
    ranked.sort(key=lambda name: sum(np.log(score.fse or 1) for score in scores_of[name]))
    rows: list[dict[str, object]] = [
        {"method": name, "rank": rank, "status": OK, **score.model_dump()}
        for rank, name in enumerate(ranked, start=1)
        for score in scores_of[name]
    ]
    for name, (held, _) in answers.items():
        if name not in ranked:
            reason = pd.Series(held.reasons[~answered[name]]).mode()[0]
            rows.append({"method": name, "status": reason, "validation": held.plan.title})
    return rows
