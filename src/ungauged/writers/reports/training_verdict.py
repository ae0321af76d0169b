"""What the validation of a model comes to, in words."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ungauged.columns import OK, counted, quantile_name
from ungauged.models.definition import Definition
from ungauged.validation.scores import TrainingRun

FEWEST_GAUGES = 20
"""The ln fse of fewer is in error by over 16%, and so is given no grade."""
_GOOD_FSE, _FAIR_FSE = 1.5, 2.0
"""Our own grades. At 2, a model does no better than `world` does in blocks that it has not seen."""
_LEVEL = 0.9
_CHANCE = 0.05
_LEAST_BIAS = 1.1


@dataclass(frozen=True)
class Verdict:
    """A grade, and the sentences that bear it out."""

    headline: str
    is_favourable: bool
    sentences: list[str]
    validation: str | None = None
    """The test that it rests on: the one in which the model did worst."""


def verdict_on(model: Definition, run: TrainingRun) -> Verdict:
    """Judge the rarest scored flood, in the hardest of the tests."""
    scores = [score for score in model.scores if score.fse is not None]
    if not scores:
        sentences = ["No gauge could be held out and scored.", *_on_the_data(model, run)]
        return Verdict("The model's accuracy was not measured.", False, sentences)
    period = max(score.return_period for score in scores)
    *easier, hardest = sorted(
        (score for score in scores if score.return_period == period), key=lambda s: s.fse or 0
    )
    assert hardest.fse is not None
    held = run.held_out
    gauges = held[
        (held["validation"] == hardest.validation)
        & (held["return_period"] == period)
        & (held["status"] == OK)
    ]
    ln_ratios = np.log(gauges["observed"] / gauges["estimate"])
    half, most = np.exp(np.quantile(np.abs(ln_ratios), [0.5, 0.9]))
    sentences = [
        f"At {counted(len(gauges), 'gauge')} that it had not seen, half of its estimates of "
        f"{quantile_name(period)} were within a factor of {half:.2f} of the gauge's own, and nine "
        f"in ten within {most:.1f}. The factorial standard error (fse) is {hardest.fse:.2f}."
    ]
    if easier and f"{easier[0].fse:.2f}" != f"{hardest.fse:.2f}":
        sentences.append(
            f"That is in the hardest test ({hardest.validation}). In the easiest "
            f"({easier[0].validation}) the fse is {easier[0].fse:.2f}."
        )
    if len(gauges) < FEWEST_GAUGES:
        sentences.append("Scores from so few gauges are largely chance.")
        headline, is_favourable = "There are too few gauges to tell how good the model is.", False
    else:
        coverage, is_too_narrow = _on_the_intervals(gauges)
        sentences += [coverage, *_on_the_bias(ln_ratios)]
        headline = _grade(hardest.fse) + (" Its intervals are too narrow." if is_too_narrow else "")
        is_favourable = hardest.fse <= _FAIR_FSE and not is_too_narrow
    if unscored := sum((hardest.unscored or {}).values()):
        sentences.append(f"{counted(unscored, 'more gauge')} could not be scored in that test.")
    sentences += [*_on_the_rivals(model, run, hardest.validation), *_on_the_data(model, run)]
    return Verdict(headline, is_favourable, sentences, hardest.validation)


def _grade(fse: float) -> str:
    if fse <= _GOOD_FSE:
        return "The model is good, for a regional model."
    if fse <= _FAIR_FSE:
        return "The model is fair: allow for its wide error in any design."
    return "The model is poor: use it for screening only."


def _on_the_intervals(gauges: pd.DataFrame) -> tuple[str, bool]:
    """A sentence, and whether the intervals are too narrow, by a two-sided binomial test."""
    from scipy.stats import binomtest

    inside = gauges["observed"].between(gauges["lower"], gauges["upper"])
    is_off = binomtest(int(inside.sum()), len(inside), _LEVEL).pvalue < _CHANCE
    is_too_narrow = bool(is_off and inside.mean() < _LEVEL)
    judgement = "as they should, within chance"
    if is_off:
        judgement = (
            "so they understate the error" if is_too_narrow else "so they err on the wide side"
        )
    return (
        f"Its 90% intervals held {inside.mean():.0%} of those floods, {judgement}.",
        is_too_narrow,
    )


def _on_the_bias(ln_ratios: pd.Series) -> list[str]:
    """A sentence, if the mean of ln(observed / estimate) is large and twice its standard error."""
    mean = ln_ratios.mean()
    if abs(mean) < max(np.log(_LEAST_BIAS), 2 * ln_ratios.sem()):
        return []
    return [f"On the whole it is {abs(np.expm1(-mean)):.0%} too {'low' if mean > 0 else 'high'}."]


def _on_the_rivals(model: Definition, run: TrainingRun, validation: str) -> list[str]:
    if run.comparison.empty or model.training is None:
        return []
    ranked = run.comparison[run.comparison["validation"] == validation].dropna(subset="rank")
    if ranked.empty:
        return []
    best = ranked.sort_values("rank")["method"].iloc[0]
    winner = "this one" if best == model.training.method else best
    return [f"Of the {ranked['method'].nunique()} methods that were ranked, {winner} did best."]


def _on_the_data(model: Definition, run: TrainingRun) -> list[str]:
    sentences = []
    if model.flow_kind == "daily":
        sentences.append("Its floods are daily means, which are lower than peaks.")
    elif model.flow_kind == "unknown":
        sentences.append("It is not known whether its floods are peaks or daily means.")
    if doubted := run.cautions["id"].nunique():
        sentences.append(
            f"Read the cautions below on the data of {counted(doubted, 'gauge')} that it uses."
        )
    if run.left_out:
        outside = f", {len(run.outside):,} of them outside the region" if run.outside else ""
        sentences.append(f"Training left out {counted(len(run.left_out), 'gauge')}{outside}.")
    return sentences
