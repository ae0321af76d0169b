"""Time L-moment fits and their quantiles, ours beside lmoments3's, in one run.

Usage: python benchmarks/frequency.py, with the `bench` dependency group installed.
"""

import time

import numpy as np
from lmoments3 import distr, lmom_ratios

from ungauged.frequency.distributions import DISTRIBUTIONS
from ungauged.frequency.lmoments import sample_lmoments

PEERS = {
    "normal": distr.nor,
    "gumbel": distr.gum,
    "gev": distr.gev,
    "glo": distr.glo,
    "gpa": distr.gpa,
    "ln3": distr.gno,
    "pe3": distr.pe3,
    "weibull": distr.wei,
}
PROBABILITIES = 1 - 1 / np.array([2, 5, 10, 20, 25, 50, 100])


def ours(records):
    moments = sample_lmoments(records)
    chosen = [DISTRIBUTIONS[name] for name in PEERS]
    return np.array([one.quantile(one.fit(moments), PROBABILITIES[:, None]) for one in chosen])


def theirs(records):
    flows = np.full((len(PEERS), len(PROBABILITIES), len(records)), np.nan)
    for station, record in enumerate(records):
        moments = lmom_ratios(record, nmom=3)
        for row, peer in enumerate(PEERS.values()):
            try:
                parameters = peer.lmom_fit(lmom_ratios=list(moments))
            except ValueError:
                continue
            flows[row, :, station] = peer.ppf(PROBABILITIES, **parameters)
    return flows


def main():
    records = np.random.default_rng(0).lognormal(5, 0.5, (10_000, 40))
    seconds, flows = {}, {}
    for name, run in {"lmoments3": theirs, "ours": ours}.items():
        run(records[:10])  # Loads SciPy's modules.
        start = time.process_time()
        flows[name] = run(records)
        seconds[name] = time.process_time() - start
        print(f"{name:10}{seconds[name]:7.3f} s of processor time")
    print(f"{seconds['lmoments3'] / seconds['ours']:.0f} times faster")
    difference = np.abs(flows["ours"] / flows["lmoments3"] - 1)
    print(
        f"largest relative difference {np.nanmax(difference):.1e}, "
        f"over the {np.isfinite(difference).mean():.2%} of quantiles that both give"
    )


if __name__ == "__main__":
    main()
