"""Support vectors and random forests: ln Q = a power of AREA + a learned correction.

Neither learner can extrapolate. The power of AREA does, so that a stream smaller than any gauged
one does not get the flood of the smallest gauge.
"""

from abc import abstractmethod
from collections.abc import Mapping
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field, NonNegativeInt, PositiveFloat, model_validator

from ungauged.arrays import Bools, Floats
from ungauged.models.estimator import Estimator, LnQuantiles, Record, Sites
from ungauged.models.regression.model import PowerLaw
from ungauged.models.terms import Term


class Feature(Record):
    """A learner sees (term − mean) / spread."""

    mean: float
    spread: PositiveFloat


def standardised(features: Mapping[str, Feature], values: Mapping[str, Floats]) -> Floats:
    """The features, as sites × features."""
    return np.column_stack(
        [
            (Term.parse(text).of(values) - feature.mean) / feature.spread
            for text, feature in features.items()
        ]
    )


class CorrectedTrend(Estimator):
    """A trend whose estimate and bounds are all moved by a learner's correction."""

    trend: PowerLaw
    """Its standard errors are those of the corrected estimate, at gauges that were held out."""
    features: dict[str, Feature] = Field(min_length=1)

    block_sites: ClassVar[int]
    """How many sites to correct at a time, for the work to stay in the cache."""

    @abstractmethod
    def correction(self, features: Floats) -> Floats:
        """What to add to the trend's ln Q, as sites × return periods."""

    @abstractmethod
    def summary(self) -> str:
        """The learner, in a few words."""

    @abstractmethod
    def check_shapes(self) -> None:
        """Raise ValueError unless the learner's arrays suit the features and periods."""

    @model_validator(mode="after")
    def _check_learner(self) -> Self:
        self.check_shapes()
        return self

    @property
    def return_periods(self) -> tuple[float, ...]:
        return self.trend.return_periods

    @property
    def descriptors(self) -> tuple[str, ...]:
        names = [Term.parse(text).descriptor for text in self.features]
        return tuple(dict.fromkeys([*self.trend.descriptors, *names]))

    def refusals(self, values: Mapping[str, Floats]) -> dict[str, Bools]:
        undefined = {}
        for term in map(Term.parse, self.features):
            with np.errstate(all="ignore"):
                undefined[f"{term} is undefined"] = ~np.isfinite(term.of(values))
        return self.trend.refusals(values) | undefined

    def ln_quantiles(self, sites: Sites, level: float) -> LnQuantiles:
        features = standardised(self.features, sites.descriptors)
        shift = np.empty((len(self.return_periods), len(features)))
        for start in range(0, len(features), self.block_sites):
            block = slice(start, start + self.block_sites)
            shift[:, block] = self.correction(features[block]).T
        return LnQuantiles(*(part + shift for part in self.trend.ln_quantiles(sites, level)))

    def describe(self) -> list[str]:
        return [
            *self.trend.describe(),
            f"each times a factor from {self.summary()}",
            f"on {', '.join(self.features)}",
        ]


class SupportVectors(CorrectedTrend):
    """Support vector regression with a Gaussian kernel.

    The correction at features x is intercept + Σ weight × exp(−gamma |x − vector|²).
    """

    kind: Literal["support-vectors"] = "support-vectors"
    gamma: PositiveFloat
    vectors: list[list[float]]
    weights: list[list[float]]
    """For each vector, one for each return period."""
    intercepts: list[float]

    block_sites: ClassVar[int] = 1024

    def check_shapes(self) -> None:
        if any(len(vector) != len(self.features) for vector in self.vectors):
            raise ValueError("each of the vectors needs one number for each feature")
        if len(self.weights) != len(self.vectors):
            raise ValueError("weights needs one row for each of the vectors")
        if any(len(row) != len(self.return_periods) for row in [self.intercepts, *self.weights]):
            raise ValueError("intercepts and each row of weights need a number for each period")

    def correction(self, features: Floats) -> Floats:
        vectors = np.reshape(self.vectors, (-1, len(self.features)))
        weights = np.reshape(self.weights, (-1, len(self.intercepts)))
        # A product for each site: one for all would round a site differently with its batch.
        exponent = features[:, None, :] @ (2 * self.gamma * vectors.T)
        exponent -= self.gamma * (vectors**2).sum(axis=1)
        exponent -= self.gamma * (features**2).sum(axis=1)[:, None, None]
        correction: Floats = (np.exp(exponent, out=exponent) @ weights)[:, 0] + self.intercepts
        return correction

    def summary(self) -> str:
        return f"{len(self.vectors)} support vectors (gamma {self.gamma:.3g})"


class Tree(Record):
    """Splits are numbered from 0, the root. The numbers after the last split are the leaves."""

    feature: list[NonNegativeInt]
    threshold: list[float]
    children: list[int]
    """Two for each split: where to go at or below its threshold, then where to go above it."""
    leaves: list[list[float]]
    """For each leaf, one value for each return period."""

    @model_validator(mode="after")
    def _check_links(self) -> Self:
        splits = len(self.feature)
        if (len(self.threshold), len(self.leaves)) != (splits, splits + 1):
            raise ValueError("a tree needs a threshold for each feature, and one leaf more")
        if sorted(self.children) != list(range(1, 2 * splits + 1)) or any(
            child <= place // 2 for place, child in enumerate(self.children)
        ):
            raise ValueError("children must name each later split and leaf once")
        return self

    def values(self, columns: Floats) -> Floats:
        """The leaf values, as sites × return periods, for `columns` of features × sites."""
        splits = len(self.feature)
        count = columns.shape[1]
        leaf = np.empty(count, np.intp)
        pending = [(0, np.arange(count))]
        while pending:
            node, sites = pending.pop()
            if node >= splits:
                leaf[sites] = node - splits
            elif sites.size:
                above = columns[self.feature[node]].take(sites) > self.threshold[node]
                pending.append((self.children[2 * node], sites.compress(~above)))
                pending.append((self.children[2 * node + 1], sites.compress(above)))
        return np.array(self.leaves).take(leaf, axis=0)


class RandomForest(CorrectedTrend):
    """A random forest (Breiman 2001). The correction is the mean over the trees."""

    kind: Literal["forest"] = "forest"
    trees: list[Tree] = Field(min_length=1)

    block_sites: ClassVar[int] = 65_536

    def check_shapes(self) -> None:
        for tree in self.trees:
            if max(tree.feature, default=0) >= len(self.features):
                raise ValueError("a tree splits on a feature that features does not list")
            if any(len(leaf) != len(self.return_periods) for leaf in tree.leaves):
                raise ValueError("each leaf needs one number for each return period")

    def correction(self, features: Floats) -> Floats:
        # scikit-learn grew the trees on features rounded to float32.
        columns = np.ascontiguousarray(features.T.astype(np.float32), dtype=np.float64)
        total = np.zeros((len(features), len(self.return_periods)))
        for tree in self.trees:
            total += tree.values(columns)
        return total / len(self.trees)

    def summary(self) -> str:
        return f"a random forest of {len(self.trees)} trees"
