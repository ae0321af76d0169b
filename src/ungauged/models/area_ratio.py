"""A gauge's own floods, carried along its river in proportion to the catchment's area."""

from collections.abc import Mapping
from statistics import NormalDist

import numpy as np

from ungauged.arrays import Bools, Floats, Ints
from ungauged.models.definition import Definition, Predictor, TrainingGauge
from ungauged.models.estimator import (
    Estimator,
    LnQuantiles,
    Prediction,
    PredictionOptions,
    Sites,
    half_width,
)
from ungauged.models.predict import evaluate

LARGEST_RATIO = 1.33
"""Of the larger catchment to the smaller (Herold and Mouton)."""
_GAUGING_LN_ERROR = 0.2
"""About what British gauges on one river differ by, beyond their areas and short records."""
_ASSUMED_YEARS, _ASSUMED_LN_SPREAD = 10, 0.7


class _Carried(Estimator):
    """Reads each site's RATIO of area to that of the GAUGE at that place in `gauges`."""

    kind: str = "area-ratio"
    periods: tuple[float, ...]
    gauges: list[TrainingGauge]

    @property
    def return_periods(self) -> tuple[float, ...]:
        return self.periods

    @property
    def descriptors(self) -> tuple[str, ...]:
        return ("GAUGE", "RATIO")

    def refusals(self, values: Mapping[str, Floats]) -> dict[str, Bools]:
        return {}

    def describe(self) -> list[str]:
        return ["Q = the gauge's Q × AREA / the gauge's AREA"]

    def band(self, sites: Sites, level: float) -> LnQuantiles:
        gauge, ln_ratio = sites.descriptors["GAUGE"].astype(int), np.log(sites.descriptors["RATIO"])
        ln_floods = np.log([each.floods_m3s for each in self.gauges]).T
        years = np.array([each.years or _ASSUMED_YEARS for each in self.gauges])
        variance = _sampling_variance(ln_floods, self.periods, years)[:, gauge]
        half = half_width(level) * np.sqrt(variance + ln_ratio**2 + _GAUGING_LN_ERROR**2)
        estimate = ln_floods[:, gauge] + ln_ratio
        return LnQuantiles(estimate, estimate - half, estimate + half)


def _sampling_variance(ln_floods: Floats, periods: tuple[float, ...], years: Floats) -> Floats:
    """σ²/n (1 + z²/2 + (z² − 1)²/6): that of a log-Pearson III quantile whose skew is near 0.

    z is the period's normal deviate, and σ the slope of the gauge's ln floods against z.
    """
    z = np.array([[NormalDist().inv_cdf(1 - 1 / period)] for period in periods])
    spread = np.ptp(ln_floods, axis=0) / np.ptp(z) if len(z) > 1 else _ASSUMED_LN_SPREAD
    return spread**2 / years * (1 + z**2 / 2 + (z**2 - 1) ** 2 / 6)


def transfer_floods(
    model: Definition, gauge: Ints, ratio: Floats, area_km2: Floats, request: PredictionOptions
) -> Prediction:
    """The floods of sites, each with its gauge's place in the model's list and its area ratio."""
    used = model.training.used if model.training else None
    estimator = _Carried(periods=model.estimator.return_periods, gauges=used or [])
    ranges = {
        "GAUGE": Predictor(unit="", min=0, max=len(estimator.gauges)),
        "RATIO": Predictor(unit="", min=1 / LARGEST_RATIO, max=LARGEST_RATIO),
    }
    carrier = Definition(
        name=model.name, flow_kind=model.flow_kind, descriptors=ranges, estimator=estimator
    )
    values = {"GAUGE": gauge.astype(float), "RATIO": ratio, "AREA": area_km2}
    return evaluate(carrier, Sites(values), request)
