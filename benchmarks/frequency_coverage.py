"""How often 90% intervals miss the true Q100, and the test of A² rejects, on simulated records.

Usage: python benchmarks/frequency_coverage.py [lmoments|bayes] [RECORDS] [DISTRIBUTION...]
"""

import sys

import numpy as np
import pandas as pd

from ungauged.frequency.at_site import fit_maxima
from ungauged.frequency.distributions import DISTRIBUTIONS
from ungauged.frequency.lmoments import LMoments
from ungauged.frequency.options import FitOptions

YEARS = 30
FLOWS = LMoments(*np.array([[100.0], [12], [0.25], [np.nan]]))
LOGARITHMS = LMoments(*np.array([[2.0], [0.1], [0.05], [np.nan]]))


def main(fit="lmoments", count="1000", *names):
    for name in names or DISTRIBUTIONS:
        distribution = DISTRIBUTIONS[name]
        truth = distribution.fit(LOGARITHMS if distribution.logarithmic else FLOWS)
        flows = distribution.quantile(truth, np.random.default_rng(0).random(int(count) * YEARS))
        maxima = pd.DataFrame({"id": np.arange(len(flows)) // YEARS, "flow_m3s": flows})
        found = fit_maxima(maxima, [100], FitOptions(name, fit=fit, level=90)).query(
            "status == 'ok'"
        )
        flood = distribution.quantile(truth, np.array(0.99))[0]
        print(
            f"{name:12}{len(found):5} fitted; truth below {(flood < found.Q100_LO).mean():.1%}, "
            f"above {(flood > found.Q100_HI).mean():.1%}; "
            f"A2_p at most 0.05: {(found.A2_p <= 0.05).mean():.1%}"
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
