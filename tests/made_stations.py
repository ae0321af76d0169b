"""Made-up stations whose floods follow a known law."""

import numpy as np
import pandas as pd
from scipy import stats

from ungauged.models.predict import evaluate


def made_up(count=40, scatter=0.2):
    """Stations, and quantiles scattered about Q2 = 0.001 AREA^0.8 SAAR and Q100 = 3 Q2."""
    random = np.random.default_rng(0)
    stations = pd.DataFrame(
        {
            "id": [f"{number:03}" for number in range(count)],
            "lon": random.uniform(10, 12, count),
            "lat": random.uniform(45, 47, count),
            "flow_kind": "peak",
            "AREA": 10 ** random.uniform(1, 3, count),
            "SAAR": random.uniform(600, 2000, count),
        }
    )
    q2 = 0.001 * stations["AREA"] ** 0.8 * stations["SAAR"] * random.lognormal(0, scatter, count)
    return stations, pd.DataFrame({"id": stations["id"], "Q2": q2, "Q100": 3 * q2})


def maxima_of(quantiles, years=30):
    growth = stats.fisk.ppf((np.arange(years) + 0.5) / years, np.log(99) / np.log(3))
    rows = [
        (station, 1900 + year, q2 * factor)
        for station, q2 in zip(quantiles["id"], quantiles["Q2"], strict=True)
        for year, factor in enumerate(growth)
    ]
    return pd.DataFrame(rows, columns=["id", "year", "flow_m3s"])


def apply_model(model, sites, options):
    """A public model's answer for arrays of sites."""
    return evaluate(model._definition, sites, options)
