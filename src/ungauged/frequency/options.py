"""The choices that shape a frequency analysis at a gauge."""

from collections.abc import Collection
from dataclasses import asdict, dataclass

from ungauged.errors import InputError, suggestion
from ungauged.frequency.bulletin17 import Bulletin17Options
from ungauged.frequency.distributions import DISTRIBUTIONS
from ungauged.frequency.return_periods import check_level
from ungauged.frequency.screening import ScreeningRules
from ungauged.wording import as_option

CRITERIA = ("anderson-darling", "cramer-von-mises")
FITS = ("lmoments", "bayes")
FIT_TITLES = {"lmoments": "L-moments", "bayes": "Bayesian MCMC", "bulletin17": "Bulletin 17B"}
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


@dataclass(frozen=True)
class AtSiteOptions:
    """How gauges are fitted, and which are left out."""

    method: FitOptions | Bulletin17Options
    rules: ScreeningRules
    seed: int

    @property
    def fit(self) -> str:
        return self.method.fit if isinstance(self.method, FitOptions) else "bulletin17"

    @property
    def screens(self) -> bool:
        """Whether any rule but the record's length is in force."""
        return self.rules != ScreeningRules(self.rules.min_years)

    def describe(self) -> str:
        """The options as a phrase, for a model's card."""
        method, how = self.method, FIT_TITLES[self.fit]
        if isinstance(method, Bulletin17Options):
            text = f"log-Pearson type III by {how}"
            if method.regional_skew is not None:
                text += f" with a regional skew of {method.regional_skew:g}"
        elif method.distribution == "best":
            text = f"the best of {', '.join(method.tried)} ({method.criterion}) by {how}"
        else:
            text = f"{DISTRIBUTIONS[method.distribution].title} by {how}"
        text += f", on {self.rules.min_years} years or more"
        limits = [
            as_option(rule, f"{limit:g}")
            for rule, limit in asdict(self.rules).items()
            if rule != "min_years" and limit is not None
        ]
        return f"{text}, screened with {' '.join(limits)}" if limits else text
