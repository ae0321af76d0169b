"""Hosking and Wallis's (1997) tests of a group: H for one growth curve, Z for its distribution."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ungauged.arrays import Floats, Ints
from ungauged.errors import InputError
from ungauged.frequency.annual_maxima import gauged_years
from ungauged.frequency.distributions import DISTRIBUTIONS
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

    H = (V − mean V) / sd V, for each V of `dispersions`. Z = (t₄ of the fit − regional t₄ + B) / σ,
    where B and σ are the bias and standard deviation of the regional t₄. The means and deviations
    are over the simulated regions. One station alone has no H.
    """
    if simulations < 20:
        raise InputError(f"{simulations} simulations are too few for H and Z.", "The usual is 500.")
    _, t2, t3, t4 = regional_moments(lengths, ratios)
    simulated = _simulated_ratios(lengths, (t2.item(), t3.item(), t4.item()), seed, simulations)
    simulated_dispersions = dispersions(lengths, simulated)
    deviation = simulated_dispersions.std(axis=1, ddof=1) if len(lengths) > 1 else np.nan
    heterogeneity = (dispersions(lengths, ratios) - simulated_dispersions.mean(axis=1)) / deviation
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
    kappa = fit_kappa(*regional)
    random = np.random.default_rng(seed)
    ratios = np.empty((simulations, len(lengths), 3))
    # In order of length, so that the order of the stations does not change the result.
    for station in np.argsort(lengths):
        probability = random.uniform(1e-16, 1, (simulations, lengths[station]))
        moments = sample_lmoments(kappa.quantile(probability))
        ratios[:, station] = np.column_stack([moments.l2 / moments.l1, moments.t3, moments.t4])
    return ratios


class Kappa(NamedTuple):
    """A kappa of mean 1. h is −1 for the generalised logistic, 0 for the GEV and 1 for Pareto."""

    l2: float
    k: float
    h: float

    def quantile(self, probability: Floats) -> Floats:
        """x = 1 + l₂ (g₁ − yᵏ) / (g₁ − g₂), with y = (1 − Fʰ)/h: ξ and α can be vast."""
        k, h = _off_zero(self.k, self.h)
        ln_g = _ln_g(k, h)
        ln_y = np.log(-np.expm1(h * np.log(probability)) / h)
        return 1 + self.l2 * np.expm1(k * ln_y - ln_g[0]) / np.expm1(ln_g[1] - ln_g[0])


def fit_kappa(t2: float, t3: float, t4: float) -> Kappa:
    """The kappa with these L-moment ratios; the generalised logistic if t₄ is above its own."""
    from scipy.optimize import brentq

    def shape(h: float) -> float:
        largest = min(-1 / h, 1000) if h < 0 else 1000
        return brentq(lambda k: _ratios(k, h)[0] - t3, -1 + 1e-9, largest - 1e-9)

    def excess(h: float) -> float:
        return _ratios(shape(h), h)[1] - t4

    try:
        if excess(-1) <= 0:
            return Kappa(t2, -t3, -1)
        upper = next(h for h in np.arange(0.25, 20, 0.25) if excess(h) < 0)
        h = brentq(excess, -1, upper)
        return Kappa(t2, shape(h), h)
    except (ValueError, StopIteration):
        raise InputError(
            f"No kappa distribution has the group's L-skewness {t3:.3f} and L-kurtosis {t4:.3f}, "
            "so H and Z cannot be simulated.",
            "Pool more stations, or longer records.",
        ) from None


def _ratios(k: float, h: float) -> tuple[float, float]:
    """t₃ and t₄, from g_r / g₁ − 1."""
    ln_g = _ln_g(*_off_zero(k, h))
    second, third, fourth = np.expm1(ln_g[1:] - ln_g[0])
    return 2 * third / second - 3, 6 + (5 * fourth - 10 * third) / second


def _ln_g(k: float, h: float) -> Floats:
    """g_r = r ∫ yᵏ Fʳ⁻¹ dF for r = 1 to 4, which is a beta function."""
    from scipy.special import betaln

    order = np.arange(1, 5)
    second = order / h if h > 0 else -k - order / h
    return np.log(order) + betaln(1 + k, second) - (1 + k) * np.log(abs(h))


def _off_zero(k: float, h: float) -> tuple[float, float]:
    """The formulas are 0/0 where either is 0, and rounding swamps them just beside that."""
    return k if abs(k) > 1e-5 else 1e-5, h if abs(h) > 1e-4 else 1e-4
