"""A fitted random forest."""

from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field, NonNegativeInt, model_validator

from ungauged.arrays import Floats
from ungauged.models.estimator import Record
from ungauged.models.learned import Learned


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
        splits, count = len(self.feature), columns.shape[1]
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


class Forest(Learned):
    """The correction is the mean over the trees."""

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
