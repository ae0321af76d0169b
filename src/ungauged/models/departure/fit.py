"""Learning the local departure from a base model, from one gauge or more."""

from collections.abc import Sequence

import numpy as np

from ungauged.arrays import Floats
from ungauged.errors import InputError
from ungauged.frequency.short_records import sampling_covariance
from ungauged.models.definition import Definition
from ungauged.models.departure.model import Departure, GaugeErrors, LocalGauge, Shares
from ungauged.models.estimator import PredictionOptions, critical_value
from ungauged.models.fitting import Gauges, TrainingOptions, rounded, to_decimals, to_digits
from ungauged.models.position import CENTROID
from ungauged.models.predict import evaluate

ASSUMED_YEARS = 20
"""Behind ready quantiles."""
_RATING_LN_ERROR = 0.1
"""No record is better than its rating, however long."""
_USUAL_LN_SD, _PRIOR_YEARS = 0.5, 5

_ABROAD = Shares(country=0.3, district=0.2, neighbourhood=0.15, size=0.05, rain=0.1, river=0.2)
_AT_HOME = Shares(country=0.05, district=0.1, neighbourhood=0.3, size=0.05, rain=0.05, river=0.45)
"""A model has little bias left where it was fitted, so there a gauge speaks for its river."""
_PRIOR_LN_SD = 0.5


def fit_departure(
    base: Definition, flow_kind: str, gauges: Gauges, options: TrainingOptions
) -> Definition:
    """The base model with the gauges' departure from it. Their floods are of `flow_kind`.

    A gauge's floods may have gaps. The gauges of an earlier departure are kept, unless a new one
    has the same id or place.
    """
    earlier = base.departure
    base = base.without_departure()
    values = gauges.sites.descriptors
    withheld = [
        name
        for name in base.optional_descriptors
        if name not in CENTROID and not np.isfinite(values.get(name, np.nan)).any()
    ]
    if earlier:
        withheld = earlier.withheld
    can_convert = "unknown" not in (base.flow_kind, flow_kind)
    wanted = PredictionOptions(gauges.return_periods, 90, flow_kind if can_convert else None)
    expected = evaluate(base, gauges.sites.without(withheld), wanted)
    errors = np.log(expected.upper / expected.lower) / (2 * critical_value(90))
    if not (errors > 0).all():
        raise InputError(
            f"The model {base.name} states no error, so a gauge cannot be weighed against it.",
            "Give its equations their standard_error_log10.",
        )
    local = [
        _local_gauge(gauges, at, expected.estimate[at], errors[at]) for at in range(len(gauges))
    ]
    if earlier:
        ids, places = {g.id for g in local}, {(g.outlet, g.area_km2) for g in local}
        local += [
            gauge
            for gauge in earlier.gauges
            if gauge.id not in ids and (gauge.outlet, gauge.area_km2) not in places
        ]
    is_abroad = np.mean(expected.flags.get("outside_region", False)) >= 0.5
    departure = Departure(
        base=earlier.base if earlier else base.name or base.estimator.kind,
        base_flow_kind=base.flow_kind,
        withheld=withheld,
        shares=_likeliest_shares(local, _ABROAD if is_abroad else _AT_HOME),
        gauges=local,
    )
    return base.model_copy(update={"departure": departure, "flow_kind": flow_kind, "name": None})


def _local_gauge(gauges: Gauges, at: int, expected: Floats, errors: Floats) -> LocalGauge:
    """The gauge's commonest and rarest flood say nearly all that its curve does."""
    known = np.flatnonzero(np.isfinite(gauges.flows[at]))
    ends = np.unique(known[[0, -1]])
    periods = np.array(gauges.return_periods)[ends].tolist()
    years = gauges.years[at] if np.isfinite(gauges.years[at]) else ASSUMED_YEARS
    covariance = sampling_covariance(periods, years, _ln_sd(gauges.maxima[at]))
    values = gauges.sites.descriptors
    rain_mm = values["SAAR"][at] if "SAAR" in values else np.nan
    outlet = (gauges.sites.lon, gauges.sites.lat)
    return LocalGauge(
        id=gauges.ids[at],
        outlet=_place(outlet, at),
        centroid=_place([values.get(name) for name in CENTROID], at),
        area_km2=rounded(values["AREA"][at], 6),
        rain_mm=rounded(rain_mm, 6) if rain_mm > 0 else None,
        return_periods=periods,
        ln_ratios=to_decimals(np.log(gauges.flows[at] / expected)[ends], 5),
        base_errors=to_digits(errors[ends], 5),
        sampling_covariance=to_decimals(covariance + _RATING_LN_ERROR**2, 6),
    )


def _ln_sd(maxima: Floats) -> float:
    """The standard deviation of ln Q, drawn towards a usual one as if by five more years."""
    logs = np.log(maxima[maxima > 0])
    squares = np.sum((logs - logs.mean()) ** 2) if len(logs) else 0
    freedom = max(len(logs) - 1, 0)
    return float(np.sqrt((squares + _PRIOR_YEARS * _USUAL_LN_SD**2) / (freedom + _PRIOR_YEARS)))


def _place(lon_lat: Sequence[Floats | None], at: int) -> tuple[float, float] | None:
    lon, lat = (np.nan if degrees is None else round(float(degrees[at]), 5) for degrees in lon_lat)
    return (lon, lat) if np.isfinite(lon + lat) else None


def _likeliest_shares(gauges: Sequence[LocalGauge], prior: Shares) -> Shares:
    """The mode of the posterior, with each ln w normal about its prior's.

    It minimises ½ rᵀ K⁻¹ r + ½ ln |K| + ½ Σ (Δ ln w / 0.5)², whose gradient follows from
    Rasmussen and Williams (2006), equation 5.9. So a few gauges leave the prior much as it is.
    """
    from scipy.optimize import minimize

    errors = GaugeErrors(gauges, by_centroid=True)
    components, ln_prior = errors.components(), np.log(prior.as_array())

    def objective(ln_shares: Floats) -> tuple[float, Floats]:
        shares, offset = np.exp(ln_shares), (ln_shares - ln_prior) / _PRIOR_LN_SD
        covariance = np.tensordot(shares, components, 1) + errors.sampling_covariance
        precision = np.linalg.inv(covariance)
        weights = precision @ errors.ln_ratios
        value = errors.ln_ratios @ weights + np.linalg.slogdet(covariance)[1] + offset @ offset
        slopes = np.tensordot(components, precision - np.outer(weights, weights), 2)
        return value / 2, shares * slopes / 2 + offset / _PRIOR_LN_SD

    bounds = [(centre - 6, centre + 6) for centre in ln_prior]
    best = minimize(objective, ln_prior, jac=True, method="L-BFGS-B", bounds=bounds)
    return Shares(**dict(zip(Shares.model_fields, to_digits(np.exp(best.x), 3), strict=True)))
