"""Fitting the `world` model: a trend, a ridge regression on what it leaves, and the intervals."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ungauged.arrays import Bools, Floats, Ints
from ungauged.errors import InputError
from ungauged.models.definition import Definition
from ungauged.models.estimator import Sites
from ungauged.models.fitting import (
    Gauges,
    TrainingOptions,
    centroid_predictors,
    predictors,
    rounded,
    to_decimals,
)
from ungauged.models.position import CENTROID
from ungauged.models.terms import Term
from ungauged.models.world import terms
from ungauged.models.world.intervals import FoldResiduals, fit_error_scale, inner_folds
from ungauged.models.world.model import LandTerm, World, WorldFit, WorldPeriod
from ungauged.models.world.radial_basis import Factor, Space, Surface, basis_matrix, nearest_nodes

_POSITION_SURFACES: tuple[tuple[Factor, float], ...] = (
    (None, 110.0),
    (None, 400.0),
    (None, 1200.0),
    ("AREA", 1200.0),
    ("SAAR", 1200.0),
)
"""For each, what multiplies it, and its step in km."""
_CLIMATE_STEP = 1.0
_SLIGHT_PENALTY = 0.1
"""Of the trend and the land terms. It only keeps their equations solvable."""
_FIRST_PENALTY = 2.0
_PENALTY_RANGE = (0.01, 1e4)
_EVIDENCE_ROUNDS = 3
_LAND_BLOCK = 0
_LEAST_GAUGES = 100
_LEAST_LAND_GAUGES = 30


def fit_world(gauges: Gauges, options: TrainingOptions) -> Definition:
    """Fit the full and the basic form to M and G, and then each period's interval.

    M is ln Q of the first period, and G its rise to the last. A period's share of the growth is
    the slope of ln Q_T − M against G, by least squares through the origin.
    """
    _check(gauges, options)
    values = gauges.sites.descriptors
    ln_flows = np.log(gauges.flows)
    targets = np.column_stack([ln_flows[:, 0], ln_flows[:, -1] - ln_flows[:, 0]])
    growth = targets[:, 1]
    shares = growth @ (ln_flows - ln_flows[:, :1]) / max(np.square(growth).sum(), 1e-12)

    trend = terms.trend_terms(values, has_climate=True)
    anomalies = {
        name: _LandAnomaly.of(terms.land_term(name, values[name]), trend)
        for name in terms.LAND
        if name in options.terms and np.isfinite(values[name]).sum() >= _LEAST_LAND_GAUGES
    }
    land_columns = [np.nan_to_num(anomaly.values) for anomaly in anomalies.values()]
    over_position = [
        _Lattice.of("position", times, step_km, gauges.sites)
        for times, step_km in _POSITION_SURFACES
    ]
    over_climate = _Lattice.of("climate", None, _CLIMATE_STEP, gauges.sites)
    full = _RidgeRegression(trend, land_columns, [*over_position, over_climate], targets)
    basic_trend = terms.trend_terms(values, has_climate=False)
    basic = _RidgeRegression(basic_trend, [], over_position, targets)
    land = {name: anomalies[name].stored(full.weights[row]) for row, name in enumerate(anomalies)}

    folds = _held_out_residuals(gauges, full, basic, land, shares, options.seed)
    periods = [
        WorldPeriod(
            return_period=period,
            share_of_growth=to_decimals(shares[at], 4),
            spread=to_decimals(fit_error_scale(folds, at), 4),
        )
        for at, period in enumerate(gauges.return_periods)
    ]
    estimator = World(
        periods=periods,
        land=land,
        full=full.stored(terms.FULL_TERMS),
        basic=basic.stored(terms.BASIC_TERMS),
    )
    optional = [*terms.CLIMATE, *land]
    untransformed = [Term("", name) for name in [*terms.NEEDED, *optional]]
    descriptors = predictors(untransformed, gauges, TrainingOptions(optional=frozenset(optional)))
    descriptors |= centroid_predictors(least_lon=-180)
    return Definition(flow_kind="unknown", descriptors=descriptors, estimator=estimator)


def _check(gauges: Gauges, options: TrainingOptions) -> None:
    needed = terms.NEEDED + terms.CLIMATE
    if not set(needed) <= set(options.terms) <= {*needed, *terms.LAND, *CENTROID}:
        raise InputError(
            f"The method world needs {', '.join(needed)}, and may also take "
            f"{', '.join(terms.LAND)}.",
            "Name those with <descriptors>.",
        )
    columns = [*terms.position_points(gauges.sites), *map(gauges.sites.descriptors.get, needed)]
    if not (complete := np.isfinite(np.array(columns)).all(axis=0)).all():
        raise InputError(
            f"The method world needs a position and {', '.join(needed)} at every gauge, and "
            f"{gauges.ids[~complete][0]} lacks one.",
            "Fill it in, or choose another <method>.",
        )
    if len(gauges) < _LEAST_GAUGES:
        raise InputError(
            f"The method world needs {_LEAST_GAUGES} gauges in every fit, and one has "
            f"{len(gauges)}.",
            "Choose another <method>.",
        )


class _LandAnomaly(NamedTuple):
    """A land term less its regression on the trend's terms, at the gauges.

    A gap then counts as an anomaly of 0, so that its being a gap says nothing of the flood.
    """

    term: Floats
    coefficients: Floats
    values: Floats

    @classmethod
    def of(cls, term: Floats, trend: Floats) -> "_LandAnomaly":
        known = np.isfinite(term)
        coefficients = _least_squares(trend[:, known], term[known])
        return cls(term, coefficients, term - coefficients @ trend)

    def stored(self, weights: Floats) -> LandTerm:
        median, growth = to_decimals(weights, 4)
        return LandTerm(
            expected=to_decimals(self.coefficients, 4),
            limits=(rounded(np.nanmin(self.term)), rounded(np.nanmax(self.term))),
            deviation=to_decimals(np.nanstd(self.values), 4),
            median=median,
            growth=growth,
        )


@dataclass(frozen=True)
class _Lattice:
    """The basis functions of one surface, at the gauges."""

    over: Space
    times: Factor
    step: float
    nodes: Ints
    node_of: Ints
    columns: Floats
    """Each basis function times the surface's multiplier, as gauges × nodes."""

    @classmethod
    def of(cls, over: Space, times: Factor, step: float, sites: Sites) -> "_Lattice":
        values = sites.descriptors
        points = (
            terms.position_points(sites) if over == "position" else terms.climate_points(values)
        )
        nodes, node_of = nearest_nodes(points, step)
        columns = basis_matrix(points, nodes, step) * terms.multiplier(times, values)[:, None]
        return cls(over, times, step, nodes, node_of, columns)

    def counts(self, chosen: Bools | slice) -> Ints:
        """How many of the chosen gauges lie nearest to each node."""
        return np.bincount(self.node_of[chosen], minlength=len(self.nodes))


class _RidgeRegression:
    """A trend by least squares, and then w = (XᵀX + Λ)⁻¹ Xᵀr for its residuals r.

    The columns of X come in blocks: the land anomalies, then each surface's basis functions. The
    diagonal Λ holds one penalty for each block (ridge regression: Hoerl and Kennard 1970).

    Fitted together, the surfaces would take up the differences between continents, and leave the
    trend to local gradients that do not travel.
    """

    def __init__(
        self, trend: Floats, land: list[Floats], lattices: list[_Lattice], targets: Floats
    ) -> None:
        from scipy.sparse import csr_array

        self.trend = trend
        self.lattices = lattices
        self.targets = targets
        basis_columns = [lattice.columns for lattice in lattices]
        self.design = csr_array(np.column_stack([*land, *basis_columns]))
        self.gram = (self.design.T @ self.design).toarray()
        block_sizes = [len(land), *(len(lattice.nodes) for lattice in lattices)]
        self.block_of = np.repeat(np.arange(len(block_sizes)), block_sizes)
        self.slopes = _least_squares(trend, targets)
        residuals = targets - trend.T @ self.slopes
        self.penalties = self._evidence_penalties(residuals[:, 0])
        self.weights = _solve(self.gram, self.penalties, self.design.T @ residuals)

    def _evidence_penalties(self, residuals: Floats) -> Floats:
        """Each surface's penalty λ, by MacKay's (1992) updates towards the greatest evidence.

            γᵢ = 1 − λᵢ [(XᵀX + Λ)⁻¹]ᵢᵢ,    σ² = |r − Xw|² / (n − Σ γᵢ),    λ ← σ² Σ γᵢ / Σ wᵢ²

        The evidence is the marginal likelihood. γᵢ is how far the data settle weight wᵢ, from 0 to
        1, and σ² the variance of the noise at the n gauges. The last two sums are over one surface.
        The penalties are chosen on M, and serve G too.
        """
        from scipy.linalg import cholesky, lapack

        is_land = self.block_of == _LAND_BLOCK
        penalties = np.where(is_land, _SLIGHT_PENALTY, _FIRST_PENALTY)
        for _ in range(_EVIDENCE_ROUNDS):
            # (XᵀX + Λ)⁻¹ = root @ root.T
            root = lapack.dtrtri(cholesky(self.gram + np.diag(penalties)))[0]
            weights = root @ (root.T @ (self.design.T @ residuals))
            gamma = 1 - penalties * np.square(root).sum(axis=1)
            squares = np.square(residuals - self.design @ weights).sum()
            noise_variance = squares / (len(residuals) - gamma.sum())
            squared_weights = np.bincount(self.block_of, weights**2) + 1e-12
            prior_precisions = np.bincount(self.block_of, gamma) / squared_weights
            by_block = np.clip(noise_variance * prior_precisions, *_PENALTY_RANGE)
            penalties = np.where(is_land, _SLIGHT_PENALTY, by_block[self.block_of])
        return penalties

    def predict_held_out(self, held: Bools) -> tuple[Floats, Floats]:
        """M and G at the `held` gauges from the rest, and the rest's density on each level surface.

        The weights are fitted again, on the nodes that still hold a gauge. The penalties are kept.
        """
        counts = [lattice.counts(~held) for lattice in self.lattices]
        kept = self.block_of == _LAND_BLOCK
        kept[~kept] = np.concatenate(counts) > 0
        trend = self.trend.T @ _least_squares(self.trend[:, ~held], self.targets[~held])
        residuals = (self.targets - trend)[~held]
        design = self.design[~held][:, kept]
        gram = (design.T @ design).toarray()
        weights = np.zeros(self.weights.shape)
        weights[kept] = _solve(gram, self.penalties[kept], design.T @ residuals)
        gauge_densities = [
            lattice.columns[held] @ count
            for lattice, count in zip(self.lattices, counts, strict=True)
            if lattice.times is None
        ]
        predicted = trend[held] + self.design[held] @ weights
        if (last := self.lattices[-1]).over == "climate":
            from_climate = last.columns[held] @ weights[-len(last.nodes) :]
            predicted -= from_climate * (1 - terms.climate_weight(gauge_densities))[:, None]
        return predicted, np.stack(gauge_densities)

    def stored(self, trend_names: tuple[str, ...]) -> WorldFit:
        surfaces = [
            Surface(
                over=lattice.over,
                times=lattice.times,
                step=lattice.step,
                nodes=lattice.nodes.T.tolist(),
                gauges=lattice.counts(slice(None)).tolist(),
                median=to_decimals(self.weights[self.block_of == block, 0], 3),
                growth=to_decimals(self.weights[self.block_of == block, 1], 3),
            )
            for block, lattice in enumerate(self.lattices, _LAND_BLOCK + 1)
        ]
        median, growth = to_decimals(self.slopes.T, 4)
        return WorldFit(
            median=dict(zip(trend_names, median, strict=True)),
            growth=dict(zip(trend_names, growth, strict=True)),
            surfaces=surfaces,
        )


def _held_out_residuals(
    gauges: Gauges,
    full: _RidgeRegression,
    basic: _RidgeRegression,
    land: dict[str, LandTerm],
    shares: Floats,
    seed: int,
) -> list[FoldResiduals]:
    """The residuals of both fits at gauges held out near to, and far from, the rest."""
    ln_flows = np.log(gauges.flows)
    folds = []
    for held, whole_landmass in inner_folds(terms.position_points(gauges.sites), seed):
        values = gauges.sites.take(held).descriptors
        for regression, has_climate in ((full, True), (basic, False)):
            predicted, gauge_densities = regression.predict_held_out(held)
            residuals = ln_flows[held] - predicted[:, :1] - predicted[:, 1:] * shares
            land_variance = np.zeros(residuals.shape)
            for name, term in land.items():
                lacking = np.isnan(values[name]) | (not has_climate)
                land_variance[lacking] += term.variance(shares)
            scale_terms = terms.scale_terms(values, gauge_densities, has_climate)
            folds.append(
                FoldResiduals(residuals, land_variance, scale_terms, has_climate, whole_landmass)
            )
    return folds


def _least_squares(rows: Floats, targets: Floats) -> Floats:
    """The coefficient of each of the `rows`, which are terms × gauges."""
    return _solve(rows @ rows.T, np.full(len(rows), _SLIGHT_PENALTY), rows @ targets)


def _solve(gram: Floats, penalties: Floats, moments: Floats) -> Floats:
    """(XᵀX + Λ)⁻¹ Xᵀy, from XᵀX, the diagonal of Λ, and Xᵀy."""
    from scipy.linalg import cho_factor, cho_solve

    weights: Floats = cho_solve(
        cho_factor((gram + np.diag(penalties)).T, overwrite_a=True), moments
    )
    return weights
