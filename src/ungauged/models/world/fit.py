"""Fitting the `world` model: its trends and surfaces, its growth curve, and its intervals."""

from collections.abc import Iterator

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
    to_decimals,
)
from ungauged.models.position import CENTROID
from ungauged.models.terms import Term
from ungauged.models.world import terms
from ungauged.models.world.intervals import (
    ErrorScale,
    FoldResiduals,
    fit_error_scales,
    inner_folds,
    landmasses,
)
from ungauged.models.world.model import LandTerm, World, WorldPeriod
from ungauged.models.world.radial_basis import Factor, Surface, basis_matrix
from ungauged.models.world.ridge import LandAnomaly, Lattice, RidgeRegression, Targets
from ungauged.models.world.terms import FitName

_STEPS_KM = (60.0, 200.0, 600.0)
"""Of the surfaces that change the level. Those that a descriptor multiplies take the coarsest."""
_CLIMATE_STEP = 1.0
_MEDIAN_PERIOD, _GROWTH_PERIOD = 2, 100
_LEAST_GAUGES = 100
_LEAST_LAND_GAUGES = 30
_FULL_GROUP = 100
"""A group of so many gauges or more weighs as much in the trends as any other."""


def fit_world(
    gauges: Gauges,
    options: TrainingOptions,
    groups: Ints | None = None,
    coarse_sites: Sites | None = None,
) -> Definition:
    """Fit each form to M and G, and then each period's interval.

    `groups` number the gauges' countries, and are by default their landmasses. They weigh alike in
    the trends, and each is held out in turn to set the intervals. `coarse_sites` are the same
    gauges as a coarser climate describes them, for which the intervals must hold too.
    """
    _check(gauges, options)
    values = gauges.sites.descriptors
    position_km = terms.position_points(gauges.sites)
    groups = landmasses(position_km) if groups is None else groups
    weights = 1 / np.maximum(np.bincount(groups)[groups], _FULL_GROUP)
    median_and_growth, shares = _growth_curve(gauges)
    targets = Targets(median_and_growth, weights / weights.mean())
    sources = [gauges.sites] if coarse_sites is None else [gauges.sites, coarse_sites]

    anomalies = [
        LandAnomaly.of(name, values, targets.weights)
        for name in terms.LAND
        if name in options.terms and np.isfinite(values[name]).sum() >= _LEAST_LAND_GAUGES
    ]
    levels = [Lattice.of(position_km, step_km) for step_km in _STEPS_KM]
    surfaces: list[tuple[Factor, Lattice]] = [(None, lattice) for lattice in levels]
    surfaces += [("AREA", levels[-1]), ("SAAR", levels[-1])]
    basic = RidgeRegression(["basic"], [], surfaces, sources, targets)
    if any(anomaly.name == "ALTBAR" for anomaly in anomalies):
        surfaces = [*surfaces, ("ALTBAR", levels[-1])]
    takes_storms = terms.STORM in options.terms
    fit_names: list[FitName] = ["full", "storm"] if takes_storms else ["full"]
    full = RidgeRegression(fit_names, anomalies, surfaces, sources, targets)
    land = {
        anomaly.name: anomaly.stored(values, full.weights["full"][row])
        for row, anomaly in enumerate(anomalies)
    }
    climates = Lattice.of(terms.climate_points(values), _CLIMATE_STEP)

    folds = []
    for held, whole_group in inner_folds(position_km, groups, options.seed):
        for name, source, predicted, scale_terms in _held_out(
            held, [full, basic], levels, climates, sources
        ):
            ln_estimates = predicted[:, :1] + predicted[:, 1:] * shares
            folds.append(
                FoldResiduals(
                    residuals=np.log(gauges.flows[held]) - ln_estimates,
                    land_variance=_land_variance(sources[source].take(held), land, name, shares),
                    scale_terms=scale_terms,
                    weights=weights[held],
                    fit_name=name,
                    source=source,
                    whole_group=whole_group,
                )
            )
    over_climate = Surface(
        over="climate",
        step=climates.step,
        nodes=climates.nodes.T.tolist(),
        gauges=climates.counts().tolist(),
    )
    scales = fit_error_scales(folds, shares, *_anchors(gauges.return_periods))
    estimator = World(
        balance="monthly",
        periods=list(map(_period, gauges.return_periods, shares, scales)),
        land=land,
        storm=full.stored("storm", over_climate) if takes_storms else None,
        full=full.stored("full", over_climate),
        basic=basic.stored("basic"),
    )
    optional = [*terms.CLIMATE, *([terms.STORM] if takes_storms else []), *land]
    untransformed = [Term("", name) for name in [*terms.NEEDED, *optional]]
    descriptors = predictors(untransformed, gauges, TrainingOptions(optional=frozenset(optional)))
    descriptors |= centroid_predictors(least_lon=-180)
    return Definition(flow_kind="unknown", descriptors=descriptors, estimator=estimator)


def _check(gauges: Gauges, options: TrainingOptions) -> None:
    needed: tuple[str, ...] = terms.NEEDED + terms.CLIMATE
    if not set(needed) <= set(options.terms) <= {*needed, terms.STORM, *terms.LAND, *CENTROID}:
        raise InputError(
            f"The method world needs {', '.join(needed)}, and may also take "
            f"{', '.join([terms.STORM, *terms.LAND])}.",
            "Name those with <descriptors>.",
        )
    if terms.STORM in options.terms:
        needed += (terms.STORM,)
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


def _anchors(periods: tuple[float, ...]) -> tuple[int, int]:
    """The places of the periods nearest 2 and 100 years, or of the ends if those are the same."""
    median_at, growth_at = (
        int(np.abs(np.log(periods) - np.log(period)).argmin())
        for period in (_MEDIAN_PERIOD, _GROWTH_PERIOD)
    )
    return (0, len(periods) - 1) if median_at == growth_at else (median_at, growth_at)


def _growth_curve(gauges: Gauges) -> tuple[Floats, Floats]:
    """M and G as gauges × 2, and each period's share of the growth.

    M is ln Q of the period nearest 2 years, and G its rise to the one nearest 100. A share is the
    slope of ln Q_T − M against G, by least squares through the origin, at the gauges that have Q_T.
    """
    ln_flows = np.log(gauges.flows)
    median_at, growth_at = _anchors(gauges.return_periods)
    rises = ln_flows - ln_flows[:, [median_at]]
    growth = rises[:, [growth_at]]
    squares = np.nansum(growth**2 * np.isfinite(rises), axis=0)
    shares = np.nansum(growth * rises, axis=0) / np.maximum(squares, 1e-12)
    return np.column_stack([ln_flows[:, median_at], growth]), shares


def _held_out(
    held: Bools,
    regressions: list[RidgeRegression],
    levels: list[Lattice],
    climates: Lattice,
    sources: list[Sites],
) -> Iterator[tuple[FitName, int, Floats, Floats]]:
    """For each fit and source: M and G at the `held` gauges from the rest, and the scale terms."""
    over_position = [lattice.basis[held] @ lattice.counts(~held) for lattice in levels]
    for regression in regressions:
        for name, by_source in regression.predict_held_out(held).items():
            for source, predicted in enumerate(by_source):
                values = sources[source].take(held).descriptors
                densities = list(over_position)
                if name != "basic":
                    points = terms.climate_points(values)
                    basis = basis_matrix(points, climates.nodes, climates.step)
                    densities.append(basis @ climates.counts(~held))
                scale_terms = terms.scale_terms(values, np.stack(densities), name != "basic")
                yield name, source, predicted, scale_terms


def _land_variance(
    sites: Sites, land: dict[str, LandTerm], fit_name: FitName, shares: Floats
) -> Floats:
    """What the land descriptors that a fit lacks add to the variance, as sites × periods."""
    variance = np.zeros((len(sites.descriptors["AREA"]), len(shares)))
    for name, term in land.items():
        variance[np.isnan(sites.descriptors[name]) | (fit_name == "basic")] += term.variance(shares)
    return variance


def _period(period: float, share: float, scale: ErrorScale) -> WorldPeriod:
    narrowing = scale.storm_ln_scale
    return WorldPeriod(
        return_period=period,
        share_of_growth=to_decimals(share, 4),
        spread=to_decimals(scale.scale_coefficients, 4),
        regional_error=to_decimals(scale.regional_error, 4),
        storm_ln_scale=None if narrowing is None else to_decimals(narrowing, 4),
    )
