"""The drainage-area ratio method: a gauge's own floods, transferred along its river."""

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
    critical_value,
)
from ungauged.models.predict import evaluate

LARGEST_RATIO = 1.33
"""Of the larger catchment to the smaller (Herold and Mouton)."""
_GAUGING_LN_ERROR = 0.2
"""About what British gauges on one river differ by, beyond their areas and short records."""
_ASSUMED_YEARS = 10
_ASSUMED_LN_SD = 0.7


def transferable_gauges(model: Definition) -> list[TrainingGauge]:
    """The model's gauges that have a flood for every period."""
    used = model.training.used if model.training else None
    return [gauge for gauge in used or () if None not in gauge.floods_m3s]


def transfer_floods(
    model: Definition, gauge: Ints, ratio: Floats, area_km2: Floats, options: PredictionOptions
) -> Prediction:
    """The floods of sites, each with its gauge's place in the model's list and its area ratio."""
    estimator = _AreaRatio(periods=model.gauge_periods, gauges=transferable_gauges(model))
    ranges = {
        "GAUGE": Predictor(unit="", min=0, max=len(estimator.gauges)),
        "RATIO": Predictor(unit="", min=1 / LARGEST_RATIO, max=LARGEST_RATIO),
    }
    transfer = Definition(
        name=model.name,
        flow_kind=model.flow_kind,
        descriptors=ranges,
        estimator=estimator,
        training=model.training and model.training.model_copy(update={"used": None}),
    )
    values = {"GAUGE": gauge.astype(float), "RATIO": ratio, "AREA": area_km2}
    return evaluate(transfer, Sites(values), options)


class _AreaRatio(Estimator):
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

    def ln_quantiles(self, sites: Sites, level: float) -> LnQuantiles:
        """Q = the gauge's Q × RATIO, as Herold and Mouton (2006).

        The bounds, ln Q ± z √(v + ln² RATIO + 0.2²), are our own. z is the normal critical value
        for the level, v the gauge's sampling variance, and 0.2 the error of gauging.
        """
        gauge_of = sites.descriptors["GAUGE"].astype(int)
        ln_ratio = np.log(sites.descriptors["RATIO"])
        ln_floods = np.log(np.array([gauge.floods_m3s for gauge in self.gauges], float)).T
        years = np.array([gauge.years or _ASSUMED_YEARS for gauge in self.gauges])
        variance = _sampling_variance(ln_floods, self.periods, years)[:, gauge_of]
        half_width = critical_value(level) * np.sqrt(variance + ln_ratio**2 + _GAUGING_LN_ERROR**2)
        return LnQuantiles.around(ln_floods[:, gauge_of] + ln_ratio, half_width)


def _sampling_variance(ln_floods: Floats, periods: tuple[float, ...], years: Floats) -> Floats:
    """σ²/n (1 + z²/2 + (z² − 1)²/6): that of a log-Pearson III quantile whose skew is near 0.

    n is the record's length, z the period's normal deviate, and σ the slope of the gauge's ln
    floods against z. The three terms are the errors of the mean, the deviation and the skew.
    """
    z = np.array([[NormalDist().inv_cdf(1 - 1 / period)] for period in periods])
    sigma = np.ptp(ln_floods, axis=0) / np.ptp(z) if len(z) > 1 else _ASSUMED_LN_SD
    return sigma**2 / years * (1 + z**2 / 2 + (z**2 - 1) ** 2 / 6)
