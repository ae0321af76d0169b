"""The scheme of Zhao et al.: K-means clusters of catchments, and a regression in each.

scikit-learn fits the support vectors and forests, which are kept as plain arrays.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from ungauged.arrays import Array, Bools, Floats
from ungauged.errors import InputError
from ungauged.models.definition import Definition
from ungauged.models.estimator import Estimator
from ungauged.models.fitting import (
    Gauges,
    TrainingOptions,
    predictors,
    random_folds,
    rounded,
    terms_of,
    to_decimals,
)
from ungauged.models.groups.fit import k_means
from ungauged.models.groups.model import Group, Grouped
from ungauged.models.regression.fit import fit_power_law
from ungauged.models.regression.model import LN_10, Equation, PowerLaw, Sampling
from ungauged.models.terms import Term
from ungauged.models.zhao.model import Feature, RandomForest, SupportVectors, Tree, standardised

ZHAO_SETTINGS = ("clusters", "ensemble")
_LEAST_CLUSTER = 50
"""The fewest gauges in a cluster when K is chosen."""
_LEAST_GAUGES_PER_TERM = 3
_SPARE_GAUGES = 4
MOST_ENSEMBLE_FOLDS = 20

_RIDGE = 0.02
"""Keeps a descriptor that nearly repeats AREA from taking over its power."""
_INNER_FOLDS = 5
_COSTS = (0.3, 1.0, 3.0)
_GAMMAS_TIMES_FEATURES = (0.15, 0.6)
_EPSILON = 0.15
"""Errors in ln Q below this cost a support vector regression nothing."""
_MOST_TUNING_GAUGES = 1000
_TREES = 60
_MOST_LEAVES = 128
_LEAST_LEAF = 3
_SPLIT_SHARE = 0.5
_DECIMALS = 6
_LEAF_DECIMALS = 4


Learner = Callable[[Gauges, TrainingOptions, list[Bools]], Estimator]
"""Gives the mean, in log Q, of a fit to each of some sets of the gauges."""


def fit_zhao_power_law(gauges: Gauges, options: TrainingOptions) -> Definition:
    return _fit_clusters(_mean_power_law, gauges, options)


def fit_zhao_svr(gauges: Gauges, options: TrainingOptions) -> Definition:
    return _fit_clusters(fit_support_vectors, gauges, options)


def fit_zhao_forest(gauges: Gauges, options: TrainingOptions) -> Definition:
    return _fit_clusters(fit_forest, gauges, options)


def _fit_clusters(learner: Learner, gauges: Gauges, options: TrainingOptions) -> Definition:
    terms = terms_of(options)
    least_size = _LEAST_GAUGES_PER_TERM * len(terms) + _SPARE_GAUGES
    rule = k_means(
        gauges.sites.descriptors,
        terms,
        least_size=max(least_size, _LEAST_CLUSTER),
        clusters=options.clusters,
        seed=options.seed,
    )

    def fit(subset: Gauges) -> Estimator:
        members = leave_out_folds(len(subset), options.ensemble, options.seed)
        return learner(subset, options, members)

    def group(index: int, subset: Gauges) -> Group:
        name = f"{index + 1}, of {len(subset):,} gauges"
        if len(subset) >= least_size:
            # Terms may follow from one another in a cluster, though not over all the gauges.
            with suppress(InputError):
                fitted = predictors(terms, subset, options)
                ranges = {key: (fitted[key].min, fitted[key].max) for key in rule.descriptors}
                return Group(name=name, estimator=fit(subset), ranges=ranges)
        return Group(name=name)

    if rule.count == 1:
        estimator = fit(gauges)
    else:
        picked = rule.pick(gauges.sites.descriptors)
        groups = [group(index, gauges.take(picked == index)) for index in range(rule.count)]
        fallback = None if all(cluster.estimator for cluster in groups) else fit(gauges)
        estimator = Grouped(rule=rule, groups=groups, fallback=fallback)
    used = [term for term in terms if term.descriptor in estimator.descriptors]
    return Definition(
        flow_kind="unknown", descriptors=predictors(used, gauges, options), estimator=estimator
    )


def leave_out_folds(count: int, folds: int, seed: int) -> list[Bools]:
    """For each fold, the gauges outside it. With one fold, all the gauges."""
    if folds == 1:
        return [np.ones(count, bool)]
    fold_of = random_folds(count, folds, seed)
    return [fold_of != fold for fold in range(min(folds, count))]


def _mean_power_law(gauges: Gauges, options: TrainingOptions, members: list[Bools]) -> Estimator:
    """The mean coefficients of the members, with the errors of the fit to all the gauges."""
    whole = _power_law(gauges, options)
    if len(members) == 1:
        return whole
    if min(kept.sum() for kept in members) < len(options.terms) + 2:
        raise InputError(
            f"In {len(members)} folds, {len(gauges)} gauges leave too few for each fit.",
            "Give a larger <ensemble>, or fewer <descriptors>.",
        )
    parts = [_power_law(gauges.take(kept), options).equations for kept in members]
    equations = [
        _mean_equation(*versions) for versions in zip(whole.equations, *parts, strict=True)
    ]
    return PowerLaw(equations=equations, sampling=whole.sampling)


def _power_law(gauges: Gauges, options: TrainingOptions) -> PowerLaw:
    estimator = fit_power_law(gauges, options).estimator
    assert isinstance(estimator, PowerLaw)
    return estimator


def _mean_equation(whole: Equation, *parts: Equation) -> Equation:
    return Equation(
        return_period=whole.return_period,
        constant=rounded(np.exp(np.mean([np.log(part.constant) for part in parts]))),
        coefficients={
            text: rounded(sum(part.coefficients.get(text, 0) for part in parts) / len(parts))
            for text in whole.coefficients
        },
        standard_error_log10=whole.standard_error_log10,
    )


@dataclass(frozen=True)
class TrainingData:
    """What a learner is to learn: the trend's residuals in ln Q, from standardised terms."""

    trend: PowerLaw
    features: dict[str, Feature]
    points: Floats
    residuals: Floats

    @classmethod
    def of(cls, gauges: Gauges, options: TrainingOptions) -> "TrainingData":
        if "AREA" not in options.terms:
            raise InputError("Support vectors and forests need AREA.", "Add it to <descriptors>.")
        columns = {str(term): term.of(gauges.sites.descriptors) for term in terms_of(options)}
        features = {
            text: Feature(mean=rounded(column.mean()), spread=rounded(column.std()) or 1)
            for text, column in columns.items()
            if np.ptp(column) > 0
        }
        points = standardised(features, gauges.sites.descriptors)
        is_other = [Term.parse(text).descriptor != "AREA" for text in features]
        trend = _trend(gauges, points[:, is_other])
        residuals = np.log(gauges.flows) - trend.ln_quantiles(gauges.sites, 90).estimate.T
        return cls(trend, features, points, residuals)

    def take(self, chosen: Array) -> "TrainingData":
        return replace(self, points=self.points[chosen], residuals=self.residuals[chosen])

    def calibrated(self, held_out: Floats) -> dict[str, Any]:
        """The fields of a `CorrectedTrend`, given its correction at each gauge when held out."""
        variances = np.nanmean((held_out - self.residuals) ** 2, axis=0)
        variances *= len(held_out) / (len(held_out) - 2)  # The trend's two numbers saw every gauge.
        equations = [
            equation.model_copy(update={"standard_error_log10": rounded(max(error, 1e-9), 4)})
            for equation, error in zip(self.trend.equations, variances**0.5 / LN_10, strict=True)
        ]
        trend = PowerLaw(equations=equations, sampling=self.trend.sampling)
        return {"trend": trend, "features": self.features}


def _trend(gauges: Gauges, others: Floats) -> PowerLaw:
    """AREA's power with the `others` held still, as they nearly are along one river.

    It is the first of (XᵀX + Λ)⁻¹ Xᵀ log10 Q: a ridge regression on log10 AREA and the others, in
    which only the others are penalised. Fitted alone, AREA would also stand for whatever goes with
    it, such as large basins being dry. The trend is our own addition to the paper's scheme.
    """
    log_area = np.log10(gauges.sites.descriptors["AREA"])
    logs = np.log10(gauges.flows)
    if np.ptp(log_area) == 0:
        raise InputError("AREA is the same at every gauge of a fold.", "Add gauges of other sizes.")
    design = np.column_stack([log_area - log_area.mean(), others])
    penalties = np.append(0, np.full(others.shape[1], _RIDGE * len(log_area)))
    gram = design.T @ design + np.diag(penalties)
    powers = np.linalg.solve(gram, design.T @ logs)[0]
    equations = [
        Equation(
            return_period=period,
            constant=rounded(10 ** (mean - power * log_area.mean())),
            coefficients={"log(AREA)": rounded(power)},
            standard_error_log10=1,  # Until `calibrated`.
        )
        for period, mean, power in zip(gauges.return_periods, logs.mean(0), powers, strict=True)
    ]
    sampling = Sampling(
        degrees_of_freedom=len(log_area) - 2,
        gauges=len(log_area),
        means={"log(AREA)": rounded(log_area.mean())},
        whitening=[[rounded(np.linalg.inv(gram)[0, 0] ** 0.5)]],
    )
    return PowerLaw(equations=equations, sampling=sampling)


def fit_support_vectors(
    gauges: Gauges, options: TrainingOptions, members: list[Bools]
) -> SupportVectors:
    """The mean of a regression on each of `members`. They share a kernel, so their weights add."""
    data = TrainingData.of(gauges, options)
    cost, gamma = _tuned(data, options.seed)
    weights = np.zeros(data.residuals.shape)
    intercepts = np.zeros(len(gauges.return_periods))
    for kept in members:
        for at, regression in enumerate(_fit_regressions(data.take(kept), cost, gamma)):
            weights[np.flatnonzero(kept)[regression.support_], at] += regression.dual_coef_[0]
            intercepts[at] += regression.intercept_[0]
    used = weights.any(axis=1)
    return SupportVectors(
        # Other folds than those of the tuning, whose best score is a little lucky.
        **data.calibrated(_held_out_corrections(data, cost, gamma, options.seed + 1)),
        gamma=gamma,
        vectors=to_decimals(data.points[used], _DECIMALS),
        weights=to_decimals(weights[used] / len(members), _DECIMALS),
        intercepts=to_decimals(intercepts / len(members), _DECIMALS),
    )


def _fit_regressions(data: TrainingData, cost: float, gamma: float) -> list[Any]:
    from sklearn.svm import SVR

    return [
        SVR(C=cost, gamma=gamma, epsilon=_EPSILON).fit(data.points, column)
        for column in data.residuals.T
    ]


def _held_out_corrections(data: TrainingData, cost: float, gamma: float, seed: int) -> Floats:
    corrections = np.empty(data.residuals.shape)
    for kept in leave_out_folds(len(corrections), _INNER_FOLDS, seed):
        for at, regression in enumerate(_fit_regressions(data.take(kept), cost, gamma)):
            corrections[~kept, at] = regression.predict(data.points[~kept])
    return corrections


def _tuned(data: TrainingData, seed: int) -> tuple[float, float]:
    """One cost and gamma for all periods, which keeps the growth curve smooth."""
    sample = np.random.default_rng(seed).permutation(len(data.points))[:_MOST_TUNING_GAUGES]
    averaged = replace(data, residuals=data.residuals.mean(axis=1, keepdims=True)).take(sample)
    gammas = [rounded(scaled_gamma / len(data.features)) for scaled_gamma in _GAMMAS_TIMES_FEATURES]
    errors = {
        (cost, gamma): float(
            np.mean((_held_out_corrections(averaged, cost, gamma, seed) - averaged.residuals) ** 2)
        )
        for cost, gamma in product(_COSTS, gammas)
    }
    return min(errors, key=errors.__getitem__)


def fit_forest(gauges: Gauges, options: TrainingOptions, members: list[Bools]) -> RandomForest:
    """One forest for all periods. `members` share out its trees, so its size is always the same."""
    data = TrainingData.of(gauges, options)
    count = math.ceil(_TREES / len(members))
    trees = []
    totals = np.zeros(data.residuals.shape)
    votes = np.zeros((len(gauges), 1))
    for number, kept in enumerate(members):
        forest = _grow_forest(data.take(kept), count, options.seed + number)
        for tree, drawn in zip(forest.estimators_, forest.estimators_samples_, strict=True):
            trees.append(plain_tree(tree.tree_))
            out_of_bag = np.ones(len(gauges), bool)
            out_of_bag[np.flatnonzero(kept)[drawn]] = False
            totals[out_of_bag] += trees[-1].values(data.points[out_of_bag].T)
            votes[out_of_bag] += 1
    return RandomForest(**data.calibrated(totals / np.where(votes, votes, np.nan)), trees=trees)


def _grow_forest(data: TrainingData, trees: int, seed: int) -> Any:
    from sklearn.ensemble import RandomForestRegressor

    forest = RandomForestRegressor(
        trees,
        min_samples_leaf=_LEAST_LEAF,
        max_features=_SPLIT_SHARE,
        max_leaf_nodes=_MOST_LEAVES,
        random_state=seed % 2**32,
    )
    residuals = data.residuals
    return forest.fit(data.points, residuals if residuals.shape[1] > 1 else residuals[:, 0])


def plain_tree(tree: Any) -> Tree:
    """A scikit-learn `tree_`, renumbered so that its splits come before its leaves."""
    is_leaf = tree.children_left < 0
    number = np.argsort(np.argsort(is_leaf, kind="stable"))
    children = np.column_stack([tree.children_left, tree.children_right])[~is_leaf]
    return Tree(
        feature=tree.feature[~is_leaf].tolist(),
        threshold=to_decimals(tree.threshold[~is_leaf], _DECIMALS),
        children=number[children].ravel().tolist(),
        leaves=to_decimals(tree.value[is_leaf, :, 0], _LEAF_DECIMALS),
    )
