"""The choices that shape a frequency analysis at a gauge."""

from dataclasses import asdict, dataclass

from ungauged.errors import InputError, suggestion
from ungauged.frequency.bulletin17 import Bulletin17Options
from ungauged.frequency.bulletin17c import Bulletin17COptions
from ungauged.frequency.distributions import DISTRIBUTIONS
from ungauged.frequency.screening import ScreeningRules
from ungauged.wording import as_option

FIT_TITLES = {
    "lmoments": "L-moments",
    "bayes": "Bayesian MCMC",
    "bulletin17": "Bulletin 17B",
    "bulletin17c": "Bulletin 17C",
}
LEAST_YEARS = 5


def check_min_years(min_years: int) -> None:
    """Refuse a least length of record that is too short for any fit."""
    if min_years < LEAST_YEARS:
        raise InputError(
            f"{min_years} years are too few to fit a curve.",
            f"Give <min_years> of {LEAST_YEARS} or more.",
        )


@dataclass(frozen=True)
class FitOptions:
    """How annual maxima become quantiles. `api.gauges` has checked each word and number."""

    distribution: str = "glo"
    """A key of `DISTRIBUTIONS`, or `best` for the candidate with the least `criterion`."""
    candidates: tuple[str, ...] = tuple(DISTRIBUTIONS)
    criterion: str = "anderson-darling"
    """Or `cramer-von-mises`."""
    fit: str = "lmoments"
    """Or `bayes`."""
    min_years: int = 10
    level: float | None = None
    """Of the intervals, in percent; None for no intervals."""
    seed: int = 0
    p_value: bool = True
    """Whether to simulate the p-value of A², which takes far longer than an L-moment fit."""

    def __post_init__(self) -> None:
        if "best" in self.candidates:
            raise InputError("'best' is not a distribution.", suggestion("best", DISTRIBUTIONS))
        if not self.candidates:
            raise InputError("No candidate distribution was given.", "Name some, such as gev,glo.")

    @property
    def tried(self) -> tuple[str, ...]:
        """The keys of the distributions that are fitted."""
        return tuple(self.candidates) if self.distribution == "best" else (self.distribution,)


@dataclass(frozen=True)
class AtSiteOptions:
    """How gauges are fitted, and which are left out."""

    method: FitOptions | Bulletin17Options
    rules: ScreeningRules
    seed: int

    @property
    def fit(self) -> str:
        if isinstance(self.method, FitOptions):
            return self.method.fit
        return "bulletin17c" if isinstance(self.method, Bulletin17COptions) else "bulletin17"

    @property
    def uses_historic_peaks(self) -> bool:
        return isinstance(self.method, Bulletin17Options)

    @property
    def screens(self) -> bool:
        """Whether any rule but the record's length is in force."""
        return self.rules != ScreeningRules(self.rules.min_years)

    def describe(self) -> str:
        """The options as a phrase, for a model's card."""
        method = self.method
        how = FIT_TITLES[self.fit]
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
