"""The NRCS dimensionless unit hydrograph (National Engineering Handbook 630, table 16-1)."""

import numpy as np

from ungauged.arrays import Floats

_FLOW_RATIO_AT = {
    0.0: 0.0, 0.1: 0.03, 0.2: 0.1, 0.3: 0.19, 0.4: 0.31, 0.5: 0.47, 0.6: 0.66, 0.7: 0.82,
    0.8: 0.93, 0.9: 0.99, 1.0: 1.0, 1.1: 0.99, 1.2: 0.93, 1.3: 0.86, 1.4: 0.78, 1.5: 0.68,
    1.6: 0.56, 1.7: 0.46, 1.8: 0.39, 1.9: 0.33, 2.0: 0.28, 2.2: 0.207, 2.4: 0.147, 2.6: 0.107,
    2.8: 0.077, 3.0: 0.055, 3.2: 0.04, 3.4: 0.029, 3.6: 0.021, 3.8: 0.015, 4.0: 0.011,
    4.5: 0.005, 5.0: 0.0,
}  # fmt: skip
"""q/qp at each t/Tp."""


def shape(time_to_peak_h: float) -> tuple[Floats, Floats]:
    """Hours at even steps of Tp/10, and the flow at each as a share of the peak."""
    times = np.arange(51) / 10
    shares = np.interp(times, list(_FLOW_RATIO_AT), list(_FLOW_RATIO_AT.values()))
    return times * time_to_peak_h, shares


def volume_m3(times_h: Floats, flows_m3s: Floats) -> float:
    """The area under a hydrograph, by trapezoids."""
    return float(np.sum(np.diff(times_h) * (flows_m3s[1:] + flows_m3s[:-1]) / 2) * 3600)
