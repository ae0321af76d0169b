"""A fitted support vector regression with a Gaussian kernel."""

from typing import ClassVar, Literal

import numpy as np
from pydantic import PositiveFloat

from ungauged.arrays import Floats
from ungauged.models.learned import Learned


class SupportVectors(Learned):
    """The correction at x is intercept + Σ weight × exp(−gamma |x − vector|²)."""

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
