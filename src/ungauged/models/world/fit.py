"""Fitting the `world` model: ridge regression on a trend and bumps, and then its intervals."""

from dataclasses import dataclass

import numpy as np

from ungauged.arrays import Bools, Floats, Ints
from ungauged.errors import InputError
from ungauged.models.definition import Definition, Predictor
from ungauged.models.estimator import Sites
from ungauged.models.fitting import Gauges, TrainingOptions, predictors, rounded
from ungauged.models.position import CENTROID
from ungauged.models.terms import Term
from ungauged.models.world import terms as terms
from ungauged.models.world.intervals import Misses, fit_spread, inner_folds
from ungauged.models.world.model import Fit, LandTerm, World, WorldPeriod
from ungauged.models.world.radial_basis import Factor, Space, Surface, heights, nearest_nodes

_PLACES: tuple[tuple[Factor, float], ...] = (
    (None, 110.0),
    (None, 400.0),
    (None, 1200.0),
    ("AREA", 1200.0),
    ("SAAR", 1200.0),
)
"""Each surface over position: what multiplies it, and its step in km."""
_CLIMATE_STEP = 1.0
_SLIGHT_PENALTY = 0.1
_FIRST_PENALTY = 2.0
_EVIDENCE_ROUNDS = 3
_LEAST_GAUGES = 100
_LEAST_LAND_GAUGES = 30
_CENTROID = {
    "CENTROID_LON": Predictor(unit="°", min=-180, max=360, optional=True),
    "CENTROID_LAT": Predictor(unit="°", min=-90, max=90, optional=True),
}


@dataclass(frozen=True)
class _Lattice:
    over: Space
    times: Factor
    step: float
    nodes: Ints
    node_of: Ints
    columns: Floats

    @classmethod
    def of(cls, over: Space, times: Factor, step: float, sites: Sites) -> "_Lattice":
        values = sites.descriptors
        points = (
            terms.position_points(sites) if over == "position" else terms.climate_points(values)
        )
        nodes, node_of = nearest_nodes(points, step)
        columns = heights(points, nodes, step) * terms.multiplier(times, values)[:, None]
        return cls(over, times, step, nodes, node_of, columns)

    def counts(self, chosen: Bools | slice) -> Ints:
        return np.bincount(self.node_of[chosen], minlength=len(self.nodes))


class _Ridge:
    """A trend by least squares, and then land terms and surfaces for what it leaves.

    Fitted together, the surfaces would take up the differences between continents, and leave the
    trend to local gradients that do not travel.
    """

    def __init__(
        self, trend: Floats, land: list[Floats], lattices: list[_Lattice], targets: Floats
    ) -> None:
        from scipy.sparse import csr_array

        self.trend, self.lattices, self.targets = trend, lattices, targets
        self.design = csr_array(np.column_stack([*land, *(each.columns for each in lattices)]))
        self.gram = (self.design.T @ self.design).toarray()
        sizes = [len(land), *(len(each.nodes) for each in lattices)]
        self.part_of = np.repeat(np.arange(len(sizes)), sizes)
        self.slopes = _least_squares(trend, targets)
        rest = targets - trend.T @ self.slopes
        self.penalties = self._penalties(rest[:, 0])
        self.weights = _solve(self.gram, self.penalties, self.design.T @ rest)

    def _penalties(self, rest: Floats) -> Floats:
        """MacKay's updates: a part's variance is its squared weights over their effective count."""
        from scipy.linalg import cholesky, lapack

        penalties = np.where(self.part_of, _FIRST_PENALTY, _SLIGHT_PENALTY)
        for _ in range(_EVIDENCE_ROUNDS):
            root = lapack.dtrtri(cholesky(self.gram + np.diag(penalties)))[0]
            weights = root @ (root.T @ (self.design.T @ rest))
            used = 1 - penalties * np.square(root).sum(axis=1)
            noise = np.square(rest - self.design @ weights).sum() / (len(rest) - used.sum())
            ratios = np.bincount(self.part_of, used) / (
                np.bincount(self.part_of, weights**2) + 1e-12
            )
            found = np.clip(noise * ratios, 0.01, 1e4)[self.part_of]
            penalties = np.where(self.part_of, found, _SLIGHT_PENALTY)
        return penalties

    def without(self, held: Bools) -> tuple[Floats, Floats]:
        """Median and growth at the `held` gauges from the rest, and how many of those are near."""
        counts = [each.counts(~held) for each in self.lattices]
        kept = self.part_of == 0
        kept[~kept] = np.concatenate(counts) > 0
        trend = self.trend.T @ _least_squares(self.trend[:, ~held], self.targets[~held])
        rows, rest = self.design[~held][:, kept], (self.targets - trend)[~held]
        weights = np.zeros(self.weights.shape)
        weights[kept] = _solve((rows.T @ rows).toarray(), self.penalties[kept], rows.T @ rest)
        pairs = zip(self.lattices, counts, strict=True)
        nearby = [each.columns[held] @ count for each, count in pairs if each.times is None]
        found = trend[held] + self.design[held] @ weights
        if (last := self.lattices[-1]).over == "climate":
            added = last.columns[held] @ weights[-len(last.nodes) :]
            found -= added * (1 - terms.climate_trust(nearby))[:, None]
        return found, np.stack(nearby)

    def stored(self, names: tuple[str, ...]) -> Fit:
        median, growth = (dict(zip(names, _short(part), strict=True)) for part in self.slopes.T)
        surfaces = [
            Surface(
                over=lattice.over,
                times=lattice.times,
                step=lattice.step,
                nodes=lattice.nodes.T.tolist(),
                gauges=lattice.counts(slice(None)).tolist(),
                median=_short(self.weights[self.part_of == part, 0], 3),
                growth=_short(self.weights[self.part_of == part, 1], 3),
            )
            for part, lattice in enumerate(self.lattices, 1)
        ]
        return Fit(median=median, growth=growth, surfaces=surfaces)


def fit_world(gauges: Gauges, options: TrainingOptions) -> Definition:
    _check(gauges, options)
    values, logs = gauges.sites.descriptors, np.log(gauges.flows)
    targets = np.column_stack([logs[:, 0], logs[:, -1] - logs[:, 0]])
    shares = targets[:, 1] @ (logs - logs[:, :1]) / max(np.square(targets[:, 1]).sum(), 1e-12)
    trend = terms.trend_terms(values, has_climate=True)
    known = [name for name in terms.LAND if name in options.terms]
    known = [name for name in known if np.isfinite(values[name]).sum() >= _LEAST_LAND_GAUGES]
    surpluses = {name: _surplus(terms.land_term(name, values[name]), trend) for name in known}
    places = [_Lattice.of("position", times, step, gauges.sites) for times, step in _PLACES]
    climate = _Lattice.of("climate", None, _CLIMATE_STEP, gauges.sites)
    columns = [np.nan_to_num(surplus) for surplus, _ in surpluses.values()]
    full = _Ridge(trend, columns, [*places, climate], targets)
    basic = _Ridge(terms.trend_terms(values, has_climate=False), [], places, targets)
    land = {
        name: _land(terms.land_term(name, values[name]), *surpluses[name], full.weights[row])
        for row, name in enumerate(known)
    }
    spreads = _spreads(gauges, full, basic, land, shares, options.seed)
    estimator = World(
        periods=[
            WorldPeriod(return_period=period, share_of_growth=share, spread=_short(spread))
            for period, share, spread in zip(
                gauges.return_periods, _short(shares), spreads, strict=True
            )
        ],
        land=land,
        full=full.stored(terms.FULL_TERMS),
        basic=basic.stored(terms.BASIC_TERMS),
    )
    names = [*terms.NEEDED, *terms.CLIMATE, *land]
    settled = TrainingOptions({}, optional=frozenset(names) - set(terms.NEEDED))
    ranges = predictors([Term("", name) for name in names], gauges, settled)
    return Definition(flow_kind="unknown", descriptors=ranges | _CENTROID, estimator=estimator)


def _check(gauges: Gauges, options: TrainingOptions) -> None:
    needed = terms.NEEDED + terms.CLIMATE
    if not set(needed) <= set(options.terms) <= {*needed, *terms.LAND, *CENTROID}:
        raise InputError(
            f"The method world needs {', '.join(needed)}, and may also take "
            f"{', '.join(terms.LAND)}.",
            "Name those with <descriptors>.",
        )
    columns = [*terms.position_points(gauges.sites), *map(gauges.sites.descriptors.get, needed)]
    if not (whole := np.isfinite(np.array(columns)).all(axis=0)).all():
        raise InputError(
            f"The method world needs a position and {', '.join(needed)} at every gauge, and "
            f"{gauges.ids[~whole][0]} lacks one.",
            "Fill it in, or choose another <method>.",
        )
    if len(gauges) < _LEAST_GAUGES:
        raise InputError(
            f"The method world needs {_LEAST_GAUGES} gauges in every fit, and one has "
            f"{len(gauges)}.",
            "Choose another <method>.",
        )


def _surplus(term: Floats, trend: Floats) -> tuple[Floats, Floats]:
    """A land term less what the trend expects of it, and the coefficients of that.

    A gap then counts as no surplus, so that its being a gap says nothing of the flood.
    """
    known = np.isfinite(term)
    expected = _least_squares(trend[:, known], term[known])
    return term - expected @ trend, expected


def _land(term: Floats, surplus: Floats, expected: Floats, weights: Floats) -> LandTerm:
    deviation, median, growth = _short(np.array([np.nanstd(surplus), *weights]))
    return LandTerm(
        expected=_short(expected),
        limits=_limits(term),
        deviation=deviation,
        median=median,
        growth=growth,
    )


def _spreads(
    gauges: Gauges,
    full: _Ridge,
    basic: _Ridge,
    land: dict[str, LandTerm],
    shares: Floats,
    seed: int,
) -> list[Floats]:
    """Fit each period's spread to the errors at gauges held out near to and far from the rest."""
    values, logs = gauges.sites.descriptors, np.log(gauges.flows)
    trials = []
    for held, whole_landmass in inner_folds(terms.position_points(gauges.sites), seed):
        own = {name: column[held] for name, column in values.items()}
        for ridge, has_climate in ((full, True), (basic, False)):
            found, nearby = ridge.without(held)
            errors = logs[held] - found[:, :1] - found[:, 1:] * shares
            added = np.zeros(errors.shape)
            for name, each in land.items():
                added += (np.isnan(own[name]) | (not has_climate))[:, None] * each.variance(shares)
            widening = terms.spread_terms(own, nearby, has_climate)
            trials.append(Misses(errors, added, widening, has_climate, whole_landmass))
    return [fit_spread(trials, period) for period in range(len(shares))]


def _least_squares(rows: Floats, targets: Floats) -> Floats:
    return _solve(rows @ rows.T, np.full(len(rows), _SLIGHT_PENALTY), rows @ targets)


def _solve(gram: Floats, penalties: Floats, moments: Floats) -> Floats:
    from scipy.linalg import cho_factor, cho_solve

    weights: Floats = cho_solve(
        cho_factor((gram + np.diag(penalties)).T, overwrite_a=True), moments
    )
    return weights


def _limits(values: Floats) -> tuple[float, float]:
    return rounded(np.nanmin(values)), rounded(np.nanmax(values))


def _short(values: Floats, decimals: int = 4) -> list[float]:
    return [round(float(value), decimals) + 0.0 for value in values]
