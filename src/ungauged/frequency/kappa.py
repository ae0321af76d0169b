"""Hosking's four-parameter kappa, x(F) = ξ + α (1 − ((1 − Fʰ)/h)ᵏ) / k, for simulating regions."""

from typing import NamedTuple

import numpy as np

from ungauged.arrays import Floats
from ungauged.errors import InputError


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
            "so H and Z cannot be simulated. Pool more stations, or longer records."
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
