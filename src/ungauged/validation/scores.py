"""Held-out estimates against observed floods: scores, residuals by group, and importance."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ungauged.arrays import Array, Bools, Floats
from ungauged.columns import OK
from ungauged.models.definition import LeftOut, Residuals, Score
from ungauged.models.durations.fit import GaugedCurves, fit
from ungauged.models.fitting import rounded
from ungauged.validation.cross_validate import POSITION, HeldOut


@dataclass(frozen=True)
class ObservedQuantiles:
    """The floods that estimates are judged against."""

    return_periods: tuple[float, ...]
    flows: Floats
    """In m³/s, as gauges × return periods; NaN where a record gives none."""
    reasons: Array
    """Why a gauge's record lacks any of them."""

    @property
    def ends(self) -> dict[int, float]:
        """The commonest and the rarest period, by their positions."""
        return {at: self.return_periods[at] for at in (0, len(self.return_periods) - 1)}


@dataclass(frozen=True)
class TrainingRun:
    """The properties of `Model` by the same names explain these. A frame not made is empty."""

    left_out: list[LeftOut]
    outside: Sequence[str] = ()
    """The ids of those left out because they lie outside the region."""
    held_out: pd.DataFrame = field(default_factory=pd.DataFrame)
    importance: pd.DataFrame = field(default_factory=pd.DataFrame)
    comparison: pd.DataFrame = field(default_factory=pd.DataFrame)
    cautions: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=["id", "caution"]))


def scores(
    observed: ObservedQuantiles, held: HeldOut, descriptors: int, among: Bools | bool = True
) -> list[Score]:
    """A score for each return period, of a model with so many descriptors."""
    by_period = []
    for at, status in enumerate(statuses(observed, held).T):
        rows = (status == OK) & among
        by_period.append(
            Score(
                validation=held.plan.title,
                return_period=observed.return_periods[at],
                gauges=int(rows.sum()),
                unscored=dict(Counter(status[status != OK]).most_common()) or None,
                **measures(observed.flows[rows, at], held.flows[:, rows, at], descriptors),
            )
        )
    return by_period


def statuses(observed: ObservedQuantiles, held: HeldOut) -> Array:
    """`ok`, or why there is nothing to score, as gauges × return periods."""
    answered = np.where(held.reasons == "", OK, held.reasons)
    return np.where(np.isnan(observed.flows), observed.reasons[:, None], answered[:, None])


def measures(observed: Floats, predicted: Floats, descriptors: int = 0) -> dict[str, float]:
    """Compare observed flows q with `predicted`, whose rows are the estimate q̂ and its bounds.

        fse = exp √mean(ln²(q/q̂)), the factorial standard error
        RMSNE = √mean(((q − q̂)/q)²) and RBIAS = mean((q − q̂)/q), as in Zhao et al.
        R² = 1 − mean(ln²(q/q̂)) / var(ln q)
        adjusted R² = 1 − (1 − R²)(n − 1)/(n − p − 1), for n gauges and p descriptors

    A negative bias is an estimate that is too high. docs/how-to/train.md defines the rest.
    """
    if not (count := len(observed)):
        return {}
    estimate, lower, upper = predicted
    ln_error = np.log(observed / estimate)
    error = observed - estimate
    rmse = np.sqrt(np.mean(error**2))
    mae = np.mean(np.abs(error))
    measured = {
        "fse": _fse(ln_error),
        "median_error_percent": 100 * np.median(np.abs(error / observed)),
        "rmsne": np.sqrt(np.mean((error / observed) ** 2)),
        "rbias": np.mean(error / observed),
        "rmse_m3s": rmse,
        "mae_m3s": mae,
        "bias_m3s": np.mean(error),
        "rmse_percent": 100 * rmse / observed.mean(),
        "mae_percent": 100 * mae / observed.mean(),
        "inside_90_percent": 100 * np.mean((lower <= observed) & (observed <= upper)),
    }
    if (variance := np.log(observed).var()) > 1e-20:
        unexplained = np.mean(ln_error**2) / variance
        measured["r2"] = 1 - unexplained
        if count > descriptors + 1:
            measured["adjusted_r2"] = 1 - unexplained * (count - 1) / (count - descriptors - 1)
    return {key: round(float(value), 4) for key, value in measured.items()}


def residuals(
    observed: ObservedQuantiles, held: HeldOut, groupings: Mapping[str, pd.Categorical]
) -> list[Residuals]:
    """The errors within each group, for the commonest and the rarest flood."""
    ln_errors = np.log(observed.flows / held.flows[0])
    by_group = []
    for by, labels in groupings.items():
        for at, period in observed.ends.items():
            scored = np.isfinite(ln_errors[:, at])
            groups = {label: scored & (labels == label) for label in labels.categories}
            groups = {label: rows for label, rows in groups.items() if rows.any()}
            anova_p = _anova_p([ln_errors[rows, at] for rows in groups.values()])
            for label, rows in groups.items():
                within = measures(observed.flows[rows, at], held.flows[:, rows, at])
                row = Residuals(
                    validation=held.plan.title,
                    return_period=period,
                    by=by,
                    group=label,
                    gauges=int(rows.sum()),
                    observed_over_estimate=round(float(np.exp(ln_errors[rows, at].mean())), 4),
                    fse=within["fse"],
                    inside_90_percent=within["inside_90_percent"],
                    anova_p=anova_p,
                )
                by_group.append(row)
    return by_group


def permutation_importance(observed: ObservedQuantiles, held: HeldOut) -> pd.DataFrame:
    """How far the held-out fse rises when each input is shuffled among the gauges."""
    rows = []
    for name, estimates in held.shuffled.items():
        if name == POSITION and not np.any(np.abs(np.log(estimates / held.flows[0])) > 1e-9):
            continue
        for at, period in observed.ends.items():
            after = np.log(observed.flows[:, at] / estimates[:, :, at])
            unshuffled = np.log(observed.flows[:, at] / held.flows[0, :, at])
            before = np.broadcast_to(unshuffled, after.shape)
            if (both := np.isfinite(before) & np.isfinite(after)).any():
                rows.append((name, period, _fse(before[both]), _fse(after[both])))
    table = pd.DataFrame(rows, columns=["input", "return_period", "fse", "shuffled_fse"])
    table["rise_percent"] = 100 * (table["shuffled_fse"] / table["fse"] - 1)
    order = ["return_period", "rise_percent"]
    return table.sort_values(order, ascending=[True, False], ignore_index=True)


def leave_one_out(gauges: GaugedCurves, methods: Sequence[str]) -> list[Score]:
    """Scores of regional duration curves, against the gauges' empirical floods.

    The method and the intervals are settled afresh in each fold.
    """
    by_gauge = []
    for at in range(len(gauges)):
        alone = np.arange(len(gauges)) == at
        model = fit(gauges.take(~alone), methods)
        by_gauge.append(model.ln_quantiles_by_duration(gauges.take(alone).values, 90))
    held_out = np.exp(np.concatenate(by_gauge, axis=-1))
    results = []
    for title, days in (("1 day", slice(1)), ("all durations", slice(None))):
        for at, period in enumerate(gauges.periods):
            observed = gauges.empirical[days, at]
            if not (known := observed > 0).any():
                continue
            measured = measures(observed[known], held_out[:, days, at][:, known], len(gauges.names))
            if len(observed) > 1:  # The fall with duration would pass for skill.
                measured = {key: value for key, value in measured.items() if "r2" not in key}
            count = int(known.any(axis=0).sum())
            unscored = len(gauges) - count
            results.append(
                Score(
                    validation=f"leave-one-out, {title}",
                    return_period=period,
                    gauges=count,
                    unscored={"too short a record": unscored} if unscored else None,
                    **measured,
                )
            )
    return results


def _fse(ln_error: Floats) -> float:
    return float(np.exp(np.sqrt(np.mean(ln_error**2))))


def _anova_p(groups: list[Floats]) -> float | None:
    """The chance of means this far apart if the groups do not differ, by one-way ANOVA."""
    from scipy.stats import f_oneway

    if len(groups) < 2 or max(map(np.ptp, groups)) < 1e-6:
        return None
    return rounded(f_oneway(*groups).pvalue, 3)
