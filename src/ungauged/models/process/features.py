"""Descriptors as standardised features, with any gaps filled from the others."""

from typing import Any, Self

import numpy as np
from pydantic import Field, PositiveFloat, model_validator

from ungauged.arrays import Floats
from ungauged.models.estimator import Record
from ungauged.models.interface import Sites
from ungauged.models.process.covariance import Points
from ungauged.models.sphere import on_sphere, position
from ungauged.models.terms import Term

_RIDGE = 0.05


class Features(Record):
    """The terms, and how they vary together among the gauges."""

    terms: list[str] = Field(min_length=1)
    means: list[float]
    deviations: list[PositiveFloat]
    correlations: list[list[float]]

    @model_validator(mode="after")
    def _check_lengths(self) -> Self:
        rows: list[list[Any]] = [self.means, self.deviations, self.correlations, *self.correlations]
        if any(len(row) != len(self.terms) for row in rows):
            raise ValueError("means, deviations and correlations need an entry for each term")
        return self

    def points(self, sites: Sites, slopes: Floats) -> tuple[Points, Floats]:
        """The sites, and the variance that their gaps add to a regression with these `slopes`.

        A missing feature takes its mean given the others, as if all were jointly normal.
        """
        columns = [Term.parse(term).of(sites.descriptors) for term in self.terms]
        features = (np.column_stack(columns) - self.means) / self.deviations
        missing, doubt = ~np.isfinite(features), np.zeros(len(features))
        together = np.array(self.correlations) + _RIDGE * np.eye(len(self.terms))
        for gaps in np.unique(missing[missing.any(axis=1)], axis=0):
            rows, known = (missing == gaps).all(axis=1), ~gaps
            link = np.linalg.solve(together[np.ix_(known, known)], together[np.ix_(known, gaps)])
            features[np.ix_(rows, gaps)] = features[np.ix_(rows, known)] @ link
            left = together[np.ix_(gaps, gaps)] - together[np.ix_(gaps, known)] @ link
            doubt[rows] = slopes[gaps] @ left @ slopes[gaps]
        area_km2 = np.fmax(sites.descriptors["AREA"], 1e-9)
        return Points(features, on_sphere(*position(sites)), area_km2), doubt
