"""Hosking and Wallis's tests of a group: H for one growth curve, Z for its distribution."""

import numpy as np
import pandas as pd

from ungauged.arrays import Floats, Ints
from ungauged.errors import InputError
from ungauged.frequency.distributions import DISTRIBUTIONS
from ungauged.frequency.gauged_years import gauged_years
from ungauged.frequency.kappa import fit_kappa
from ungauged.frequency.lmoments import sample_lmoments
from ungauged.frequency.pooling import poolable, record_faults, regional_moments

_CANDIDATES = ("glo", "gev", "ln3", "pe3", "gpa")


def regional_tests(maxima: pd.DataFrame, seed: int = 0, simulations: int = 500) -> pd.Series:
    """`n_stations`, `station_years`, `H1` to `H3` and `Z_glo`, ... of the stations as one group."""
    gauged = gauged_years(maxima)
    moments = sample_lmoments(gauged.flows)
    kept = poolable(gauged.ids, record_faults(gauged.lengths, moments))
    ratios = np.column_stack([moments.l2[kept] / moments.l1[kept], *np.array(moments[2:])[:, kept]])
    return simulate_tests(gauged.lengths[kept], ratios, seed, simulations)


def simulate_tests(lengths: Ints, ratios: Floats, seed: int, simulations: int) -> pd.Series:
    """The tests from each station's (t, t₃, t₄), against like regions drawn from one kappa.

    H = (V − mean V) / sd V, and Z = (t₄ of the fit − regional t₄ + its bias) / its sd. One
    station alone has no H.
    """
    if simulations < 20:
        raise InputError(f"{simulations} simulations are too few for H and Z. The usual is 500.")
    _, t2, t3, t4 = regional_moments(lengths, ratios)
    simulated = _simulated_ratios(lengths, (t2.item(), t3.item(), t4.item()), seed, simulations)
    spreads = dispersions(lengths, simulated)
    deviation = spreads.std(axis=1, ddof=1) if len(lengths) > 1 else np.nan
    heterogeneity = (dispersions(lengths, ratios) - spreads.mean(axis=1)) / deviation
    errors = np.average(simulated[..., 2], axis=1, weights=lengths) - t4
    result = {"n_stations": len(lengths), "station_years": lengths.sum()}
    result |= dict(zip(["H1", "H2", "H3"], heterogeneity, strict=True))
    for name in _CANDIDATES:
        misfit = DISTRIBUTIONS[name].t4(t3) - t4 + errors.mean()
        result[f"Z_{name}"] = misfit.item() / errors.std(ddof=1)
    return pd.Series(result, dtype=float)


def dispersions(lengths: Ints, ratios: Floats) -> Floats:
    """V₁, V₂, V₃: the weighted spread of t, (t, t₃) and (t₃, t₄). `ratios` is … × stations × 3."""
    weights = lengths / lengths.sum()
    t2, t3, t4 = np.moveaxis(ratios - (weights @ ratios)[..., None, :], -1, 0)
    return np.stack(
        [np.sqrt(t2**2 @ weights), np.hypot(t2, t3) @ weights, np.hypot(t3, t4) @ weights]
    )


def _simulated_ratios(
    lengths: Ints, regional: tuple[float, float, float], seed: int, simulations: int
) -> Floats:
    """Simulations × stations × (t, t₃, t₄)."""
    kappa, random = fit_kappa(*regional), np.random.default_rng(seed)
    ratios = np.empty((simulations, len(lengths), 3))
    # In order of length, so that the order of the stations does not change the result.
    for station in np.argsort(lengths):
        probability = random.uniform(1e-16, 1, (simulations, lengths[station]))
        moments = sample_lmoments(kappa.quantile(probability))
        ratios[:, station] = np.column_stack([moments.l2 / moments.l1, moments.t3, moments.t4])
    return ratios
