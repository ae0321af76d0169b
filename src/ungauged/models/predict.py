"""The work that is the same for every kind of model: order, periods, flow kind and flags."""

from dataclasses import replace

import numpy as np

from ungauged.arrays import Bools, Floats
from ungauged.descriptors.catalogue import DESCRIPTORS, impossible
from ungauged.errors import InputError
from ungauged.frequency import daily_to_peak
from ungauged.frequency.return_periods import (
    DEFAULT_RETURN_PERIODS,
    check_level,
    checked_periods,
    interpolate,
)
from ungauged.models.definition import Definition, extent_of
from ungauged.models.departure.model import Departure
from ungauged.models.estimator import (
    LnQuantiles,
    Prediction,
    PredictionOptions,
    Sites,
    critical_value,
)
from ungauged.models.extrapolation import RAREST_SUPPORTED, extended
from ungauged.models.terms import outside

SCALE_RATIO = 2.0
"""Cell sizes or river thresholds further apart than this factor are a mismatch."""
_LARGEST_LN_FLOW = 80.0  # A map's float32 holds e^±80.


def evaluate(model: Definition, sites: Sites, options: PredictionOptions) -> Prediction:
    """Estimates, bounds and flags at `sites`."""
    periods = _periods(model, options)
    flow_kind = options.flow_kind or model.flow_kind
    converted = _needs_conversion(model, options)
    check_level(options.level)
    raw = _raw_values(model, sites, converted)
    predictors = model.descriptors.items()
    scaled = {name: predictor.scaled(raw[name]) for name, predictor in predictors}
    floored = {name: predictor.floored(scaled[name]) for name, predictor in predictors}
    # Sites without an answer run through as NaN or infinity, and are blanked below.
    with np.errstate(all="ignore"):
        prepared = replace(sites, descriptors=floored)
        known, quantiles = _curves(model, prepared, raw, periods, options.level)
        if converted:
            quantiles = _converted(model, quantiles, raw, flow_kind, options.level)
        missing, answered = _unanswered(model, raw, floored, quantiles)
        estimate, lower, upper = (_flows(part, known, periods, answered) for part in quantiles)
        flags = _site_flags(model, sites, scaled)
        for word, raised in model.estimator.flags(prepared).items():
            flags[word] = raised | flags.get(word, False)
        if model.departure and "outside_region" in flags:
            flags["outside_region"] &= _away_from(model.departure, sites)
    fitted = model.estimator.return_periods
    if any(fitted[0] < period < fitted[-1] and period not in fitted for period in periods):
        flags["interpolated"] = answered
    if model.is_trained and periods[-1] > RAREST_SUPPORTED:
        flags["extrapolated"] = answered
    if converted:
        flags["converted"] = answered
    flags = {word: raised & answered for word, raised in flags.items()}
    return Prediction(
        return_periods=periods,
        estimate=estimate,
        lower=lower,
        upper=upper,
        flow_kind=flow_kind,
        level=options.level,
        flags={word: raised for word, raised in flags.items() if raised.any()},
        missing=missing,
    )


def _curves(
    model: Definition, sites: Sites, raw: dict[str, Floats], wanted: tuple[float, ...], level: float
) -> tuple[tuple[float, ...], LnQuantiles]:
    """Periods that span those wanted, and the model's floods at them, in its own kind of flow."""
    fitted, departure = model.estimator.return_periods, model.departure
    is_beyond = wanted[0] < fitted[0] or wanted[-1] > fitted[-1]
    periods = model.covered_periods if is_beyond or departure else fitted

    def base_at(level: float) -> LnQuantiles:
        quantiles = model.estimator.ln_quantiles(sites, level)
        if periods != fitted:
            quantiles = extended(LnQuantiles(*map(_rising, quantiles)), fitted, level)
        if departure and {departure.base_flow_kind, model.flow_kind} == {"peak", "daily"}:
            quantiles = _converted(model, quantiles, raw, model.flow_kind, level)
        return quantiles

    base = base_at(level)
    if departure is None:
        return periods, base
    usual = base if level == 90 else base_at(90)
    errors = (usual.upper - usual.lower) / (2 * critical_value(90))
    return periods, departure.applied(base, errors, periods, replace(sites, descriptors=raw))


def _converted(
    model: Definition, quantiles: LnQuantiles, raw: dict[str, Floats], flow_kind: str, level: float
) -> LnQuantiles:
    ratio = model.estimator.peak_ratio
    return LnQuantiles(*ratio.converted(quantiles, raw, flow_kind, critical_value(level)))


def _away_from(departure: Departure, sites: Sites) -> Bools | bool:
    """Which sites lie outside the box round the local gauges."""
    outlets = np.array([gauge.outlet or (np.nan, np.nan) for gauge in departure.gauges])
    extent = extent_of(*outlets.T)
    if extent is None or sites.lon is None or sites.lat is None:
        return True
    return extent.excludes(sites.lon, sites.lat)


def _periods(model: Definition, options: PredictionOptions) -> tuple[float, ...]:
    known = model.covered_periods
    if options.return_periods is None:
        covered = [period for period in DEFAULT_RETURN_PERIODS if known[0] <= period <= known[-1]]
        return tuple(covered) or known
    periods = checked_periods(options.return_periods)
    for period in periods:
        if not known[0] <= period <= known[-1]:
            span = f"{known[0]:g} to {known[-1]:g}" if len(known) > 1 else f"{known[0]:g}"
            raise InputError(
                f"The model '{model.name}' covers return periods of {span} years only, not "
                f"{period:g}.",
                "Change <return_periods>, or use a model that covers it.",
            )
    return periods


def _needs_conversion(model: Definition, options: PredictionOptions) -> bool:
    if options.flow_kind in (None, model.flow_kind):
        return False
    daily_to_peak.check_flow_kind(options.flow_kind)
    if model.flow_kind == "unknown":
        raise InputError(
            f"The model '{model.name}' does not say whether it gives peaks or daily means, so "
            "it cannot convert.",
            "Leave out <flow_kind>, or train it again with <flow_kind>.",
        )
    return True


def _raw_values(model: Definition, sites: Sites, converted: bool) -> dict[str, Floats]:
    """The descriptors that are read, in their standard units. One that is not there is NaN."""
    needed = list(model.required_descriptors)
    if converted:
        needed.append("AREA")
    for name in needed:
        if name not in sites.descriptors:
            layers = DESCRIPTORS[name].layers if name in DESCRIPTORS else (f"extra: {name}",)
            layer = f", or the layer {' or '.join(layers)} to region.yaml" if layers else ""
            raise InputError(
                f"The model '{model.name}' needs {name}. Add that column to the table{layer}."
            )
    count = max(map(len, sites.descriptors.values()), default=0)
    if model.departure:
        sites = sites.without(model.departure.withheld)
    return {
        name: np.ascontiguousarray(sites.descriptors[name], dtype=np.float64)
        if name in sites.descriptors
        else np.full(count, np.nan)
        for name in [*model.descriptors, *model.optional_descriptors, *needed]
    }


def _unanswered(
    model: Definition, raw: dict[str, Floats], floored: dict[str, Floats], quantiles: LnQuantiles
) -> tuple[dict[str, Bools], Bools]:
    """The first reason that each site has no answer, and the mask of the sites that have one."""
    reasons: list[tuple[str, Bools]] = []
    for name, column in raw.items():
        if name in model.required_descriptors or (name == "AREA" and name not in model.descriptors):
            reasons.append((f"{name} is missing", ~np.isfinite(column)))
        reasons += impossible(name, column).items()
    reasons += model.estimator.refusals(floored).items()
    least, greatest = quantiles.lower.min(axis=0), quantiles.upper.max(axis=0)
    sane = (least > -_LARGEST_LN_FLOW) & (greatest < _LARGEST_LN_FLOW)
    reasons.append(("the descriptors lie too far outside the model's range", ~sane))
    missing: dict[str, Bools] = {}
    answered = np.ones(quantiles.estimate.shape[1], bool)
    for reason, mask in reasons:
        if (fresh := mask & answered).any():
            missing[reason] = fresh | missing.get(reason, False)
            answered &= ~fresh
    return missing, answered


def _flows(
    ln_flows: Floats, known: tuple[float, ...], periods: tuple[float, ...], answered: Bools
) -> Floats:
    # Ordering all of the model's periods first keeps a value free of which ones were asked for.
    flows = np.exp(interpolate(_rising(ln_flows), known, periods))
    flows[:, ~answered] = np.nan
    return flows.T


def _rising(ln_flows: Floats) -> Floats:
    rising = np.array(ln_flows)
    for row in range(1, len(rising)):
        np.maximum(rising[row - 1], rising[row], out=rising[row])
    return rising


def _site_flags(model: Definition, sites: Sites, scaled: dict[str, Floats]) -> dict[str, Bools]:
    flags: dict[str, Bools] = {}
    for name, predictor in model.descriptors.items():
        flags[f"out_of_range:{name}"] = outside(scaled[name], predictor.min, predictor.max)
    if "AREA" in sites.descriptors and (least_km2 := model.least_usual_area_km2):
        flags["small_catchment"] = sites.descriptors["AREA"] < least_km2
    if model.region and sites.lon is not None and sites.lat is not None:
        flags["outside_region"] = model.region.excludes(sites.lon, sites.lat)
    if mismatched := [name for name in model.descriptors if _other_scale(name, model, sites)]:
        known = [np.isfinite(scaled[name]) for name in mismatched]
        flags["scale_mismatch"] = np.logical_or.reduce(known)
    return flags


def _other_scale(name: str, model: Definition, sites: Sites) -> bool:
    if name not in DESCRIPTORS:
        return False
    descriptor = DESCRIPTORS[name]
    return (descriptor.depends_on_cell_size and _differ(model.cell_size_m, sites.cell_size_m)) or (
        descriptor.depends_on_threshold and _differ(model.min_area_km2, sites.min_area_km2)
    )


def _differ(fitted: float | None, used: float | None) -> bool:
    """A model that does not know its own scale cannot vouch for any region's."""
    if used is None:
        return False
    return fitted is None or not 1 / SCALE_RATIO <= used / fitted <= SCALE_RATIO
