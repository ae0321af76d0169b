"""The choices that shape a frequency analysis at a gauge."""

from collections.abc import Collection
from dataclasses import dataclass

from ungauged.errors import InputError, suggestion
from ungauged.frequency.distributions import DISTRIBUTIONS
from ungauged.frequency.return_periods import check_level

CRITERIA = ("anderson-darling", "cramer-von-mises")
FITS = ("lmoments", "bayes")
LEAST_YEARS = 5


@dataclass(frozen=True)
class FitOptions:
    """How annual maxima become quantiles."""

    distribution: str = "glo"
    """A key of `DISTRIBUTIONS`, or `best` for the candidate with the least `criterion`."""
    candidates: tuple[str, ...] = tuple(DISTRIBUTIONS)
    criterion: str = "anderson-darling"
    fit: str = "lmoments"
    min_years: int = 10
    level: float | None = None
    """Of the intervals, in percent; None for no intervals."""
    seed: int = 0
    p_value: bool = True
    """Whether to simulate the p-value of A², which takes far longer than an L-moment fit."""

    def __post_init__(self) -> None:
        _require("distribution", self.distribution, [*DISTRIBUTIONS, "best"])
        _require("criterion", self.criterion, CRITERIA)
        _require("way to fit", self.fit, FITS)
        for name in self.candidates:
            _require("distribution", name, DISTRIBUTIONS)
        if not self.candidates:
            raise InputError("No candidate distribution was given. Name some, such as gev,glo.")
        if self.min_years < LEAST_YEARS:
            raise InputError(
                f"A curve cannot be fitted to {self.min_years} years. "
                f"Ask for at least {LEAST_YEARS} years of record."
            )
        if self.level is not None:
            check_level(self.level)

    @property
    def tried(self) -> tuple[str, ...]:
        """The keys of the distributions that are fitted."""
        return tuple(self.candidates) if self.distribution == "best" else (self.distribution,)


def _require(kind: str, word: str, known: Collection[str]) -> None:
    if word not in known:
        raise InputError(f"'{word}' is not a {kind}. {suggestion(word, known)}")
