"""The regression behind the `world` model: trends, and then surfaces for what they leave."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ungauged.arrays import Bools, Floats, Ints
from ungauged.models.estimator import Sites
from ungauged.models.fitting import rounded, to_decimals
from ungauged.models.world import terms
from ungauged.models.world.model import LandTerm, WorldFit
from ungauged.models.world.radial_basis import Factor, Surface, basis_matrix, nearest_nodes
from ungauged.models.world.terms import FitName

if TYPE_CHECKING:
    from scipy.sparse import csr_array
    from scipy.sparse.linalg import SuperLU

_SLIGHT_PENALTY = 0.1
"""Of the trend and the land terms. It only keeps their equations solvable."""
_FIRST_PENALTY = 2.0
_PENALTY_RANGE = (0.01, 1e4)
_EVIDENCE_ROUNDS = 3
_TRACE_PROBES = 64
_LAND_BLOCK = 0


class Targets(NamedTuple):
    """What is fitted at each gauge."""

    values: Floats
    """M and G, as gauges × 2. G is NaN where a gauge has no growth curve."""
    weights: Floats
    """Each gauge's weight in the trends."""


class LandAnomaly(NamedTuple):
    """A land term less its regression on `terms.LAND_PREDICTORS`.

    A gap then counts as an anomaly of 0, so that its being a gap says nothing of the flood.
    """

    name: str
    coefficients: Floats

    @classmethod
    def of(cls, name: str, values: terms.Values, weights: Floats) -> "LandAnomaly":
        predictors = terms.trend_terms(values, terms.LAND_PREDICTORS)
        return cls(name, _least_squares(predictors, terms.land_term(name, values[name]), weights))

    def at(self, values: terms.Values) -> Floats:
        usual = self.coefficients @ terms.trend_terms(values, terms.LAND_PREDICTORS)
        anomaly: Floats = terms.land_term(self.name, values[self.name]) - usual
        return anomaly

    def stored(self, values: terms.Values, weights: Floats) -> LandTerm:
        term = terms.land_term(self.name, values[self.name])
        median, growth = to_decimals(weights, 4)
        return LandTerm(
            expected=to_decimals(self.coefficients, 4),
            limits=(rounded(np.nanmin(term)), rounded(np.nanmax(term))),
            deviation=to_decimals(np.nanstd(self.at(values)), 4),
            median=median,
            growth=growth,
        )


@dataclass(frozen=True)
class Lattice:
    """The basis functions of one surface, at the gauges."""

    step: float
    nodes: Ints
    node_of: Ints
    basis: "csr_array"
    """As gauges × nodes."""

    @classmethod
    def of(cls, points: Floats, step: float) -> "Lattice":
        nodes, node_of = nearest_nodes(points, step)
        return cls(step, nodes, node_of, basis_matrix(points, nodes, step))

    def counts(self, chosen: Bools | slice = slice(None)) -> Ints:
        """How many of the chosen gauges lie nearest to each node."""
        return np.bincount(self.node_of[chosen], minlength=len(self.nodes))


class RidgeRegression:
    """Trends by weighted least squares, and then w = (XᵀX + Λ)⁻¹ Xᵀr for the residuals r of each.

    The columns of X come in blocks: the land anomalies, then each surface's basis functions. The
    diagonal Λ holds one penalty for each block (ridge regression: Hoerl and Kennard 1970). The
    first fit sets the penalties and the land's coefficients, and any other shares them.

    Fitted together, the surfaces would take up the differences between continents, and leave the
    trend to local gradients that do not travel.
    """

    def __init__(
        self,
        fit_names: list[FitName],
        land: list[LandAnomaly],
        surfaces: list[tuple[Factor, Lattice]],
        sources: list[Sites],
        targets: Targets,
    ) -> None:
        """`sources` are the gauges' descriptors, and then others that are only predicted from."""
        self.land = land
        self.surfaces = surfaces
        self.targets = targets
        self.trends = {
            name: [
                terms.trend_terms(sites.descriptors, terms.TREND_TERMS[name]) for sites in sources
            ]
            for name in fit_names
        }
        self.designs = [self._design(sites.descriptors) for sites in sources]
        block_sizes = [len(land), *(len(lattice.nodes) for _, lattice in surfaces)]
        self.block_of = np.repeat(np.arange(len(block_sizes)), block_sizes)
        everywhere = np.ones(len(targets.weights), bool)
        self.penalties = self._evidence_penalties(self._trend(fit_names[0], everywhere)[1][:, 0])
        self.slopes, self.weights = self._solved(everywhere)

    def predict_held_out(self, held: Bools) -> Mapping[FitName, list[Floats]]:
        """M and G at the `held` gauges from the rest, by each fit and from each source.

        The weights are fitted again, on the nodes that still hold a gauge. The penalties are kept.
        """
        slopes, weights = self._solved(~held)
        return {
            name: [
                trend[:, held].T @ slopes[name] + design[held] @ weights[name]
                for trend, design in zip(trends, self.designs, strict=True)
            ]
            for name, trends in self.trends.items()
        }

    def stored(self, fit_name: FitName, *more: Surface) -> WorldFit:
        weights = self.weights[fit_name]
        surfaces = [
            Surface(
                over="position",
                times=times,
                step=lattice.step,
                nodes=lattice.nodes.T.tolist(),
                gauges=lattice.counts().tolist(),
                median=to_decimals(weights[self.block_of == block, 0], 3),
                growth=to_decimals(weights[self.block_of == block, 1], 3),
            )
            for block, (times, lattice) in enumerate(self.surfaces, _LAND_BLOCK + 1)
        ]
        median, growth = (
            dict(zip(terms.TREND_TERMS[fit_name], slopes, strict=True))
            for slopes in to_decimals(self.slopes[fit_name].T, 4)
        )
        return WorldFit(median=median, growth=growth, surfaces=[*surfaces, *more])

    def _design(self, values: terms.Values) -> "csr_array":
        from scipy.sparse import csr_array, hstack

        anomalies = np.reshape([land.at(values) for land in self.land], (-1, len(values["AREA"])))
        columns = [
            lattice.basis * terms.multiplier(times, values)[:, None]
            for times, lattice in self.surfaces
        ]
        return hstack([csr_array(np.nan_to_num(anomalies).T), *columns], format="csr")

    def _trend(self, fit_name: FitName, chosen: Bools) -> tuple[Floats, Floats]:
        """The trend's coefficients and residuals at some gauges. An unknown G has no residual."""
        rows, targets = self.trends[fit_name][0][:, chosen], self.targets.values[chosen]
        weights = self.targets.weights[chosen]
        slopes = np.column_stack([_least_squares(rows, column, weights) for column in targets.T])
        return slopes, np.nan_to_num(targets - rows.T @ slopes)

    def _solved(self, chosen: Bools) -> tuple[dict[FitName, Floats], dict[FitName, Floats]]:
        """Each fit's trend and weights, from some of the gauges."""
        is_land = self.block_of == _LAND_BLOCK
        kept = is_land.copy()
        kept[~is_land] = np.concatenate([grid.counts(chosen) for _, grid in self.surfaces]) > 0
        design = self.designs[0][chosen][:, kept]
        factors = _factorised(design.T @ design, self.penalties[kept])
        # The columns of (XᵀX + Λ)⁻¹ that belong to the land.
        for_land = factors.solve(np.eye(kept.sum(), len(self.land)))
        slopes: dict[FitName, Floats] = {}
        weights: dict[FitName, Floats] = {}
        for name in self.trends:
            slopes[name], residuals = self._trend(name, chosen)
            solution = factors.solve(design.T @ residuals)
            if weights and self.land:
                # The least squares solution under the constraint that the land's weights stay.
                excess = solution[: len(self.land)] - next(iter(weights.values()))[is_land]
                solution -= for_land @ np.linalg.solve(for_land[: len(self.land)], excess)
            weights[name] = np.zeros((len(kept), 2))
            weights[name][kept] = solution
        return slopes, weights

    def _evidence_penalties(self, residuals: Floats) -> Floats:
        """Each surface's penalty λ, by MacKay's (1992) updates towards the greatest evidence.

            γᵢ = 1 − λᵢ [(XᵀX + Λ)⁻¹]ᵢᵢ,    σ² = |r − Xw|² / (n − Σ γᵢ),    λ ← σ² Σ γᵢ / Σ wᵢ²

        The evidence is the marginal likelihood. γᵢ is how far the data settle weight wᵢ, from 0 to
        1, and σ² the variance of the noise at the n gauges. The last two sums are over one surface.
        The inverse's diagonal is estimated with fixed random signs (Hutchinson 1989). The
        penalties are chosen on M, and serve G too.
        """
        design = self.designs[0]
        gram = design.T @ design
        is_land = self.block_of == _LAND_BLOCK
        probes = np.random.default_rng(0).choice([-1.0, 1.0], (len(is_land), _TRACE_PROBES))
        penalties = np.where(is_land, _SLIGHT_PENALTY, _FIRST_PENALTY)
        for _ in range(_EVIDENCE_ROUNDS):
            factors = _factorised(gram, penalties)
            weights = factors.solve(design.T @ residuals)
            # Scaled so, the matrix that is probed is symmetric and has no entry above 1.
            scaled = np.sqrt(penalties)[:, None] * probes
            gamma = 1 - (scaled * factors.solve(scaled)).mean(axis=1)
            squares = np.square(residuals - design @ weights).sum()
            noise_variance = squares / (len(residuals) - gamma.sum())
            squared_weights = np.bincount(self.block_of, weights**2) + 1e-12
            prior_precisions = np.abs(np.bincount(self.block_of, gamma)) / squared_weights
            by_block = np.clip(noise_variance * prior_precisions, *_PENALTY_RANGE)
            penalties = np.where(is_land, _SLIGHT_PENALTY, by_block[self.block_of])
        return penalties


def _least_squares(rows: Floats, target: Floats, weights: Floats) -> Floats:
    """The coefficient of each of the `rows`, which are terms × gauges, where a target is known."""
    weighted = rows * (weights * np.isfinite(target))
    gram = weighted @ rows.T + _SLIGHT_PENALTY * np.eye(len(rows))
    return np.linalg.solve(gram, weighted @ np.nan_to_num(target))


def _factorised(gram: "csr_array", penalties: Floats) -> "SuperLU":
    """XᵀX + Λ, from XᵀX and the diagonal of Λ. It is sparse, since basis functions are local."""
    from scipy.sparse import diags_array
    from scipy.sparse.linalg import splu

    matrix = (gram + diags_array(penalties)).tocsc()
    return splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
