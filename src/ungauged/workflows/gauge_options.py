"""The choices that `fit_frequency`, `growth_curves` and `train` share, checked once."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cache
from importlib.resources import files
from typing import Any, TypedDict

import yaml

from ungauged.errors import InputError, suggestion
from ungauged.frequency.bulletin17 import Bulletin17Options
from ungauged.frequency.distributions import DISTRIBUTIONS
from ungauged.frequency.options import LEAST_YEARS, FitOptions
from ungauged.frequency.screening import ScreeningRules


class ReadingOptions(TypedDict, total=False):
    """The keywords of `read_flows`."""

    units: str | None
    flow_column: str | None
    date_order: str | None
    decimal: str | None
    encoding: str | None
    sheet: str | int | None
    year_starts: int
    min_days: int
    to_peak: str | None


class GaugeOptions(ReadingOptions, total=False):
    """How flows are read, fitted and screened. `fit_frequency` explains each keyword."""

    distribution: str | None
    fit: str | None
    candidates: Sequence[str] | None
    criterion: str | None
    min_years: int
    regional_skew: float | None
    regional_skew_mse: float | None
    historic_period: tuple[int, int] | None
    significance: float | None
    worst_share: float | None
    max_runoff_z: float | None
    max_discordancy: float | None
    seed: int


@dataclass(frozen=True)
class Choices:
    """`GaugeOptions`, in the form that each step takes."""

    reading: dict[str, Any]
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
        """The choices as a phrase, for a model's card."""
        method, rules = self.method, self.rules
        if isinstance(method, Bulletin17Options):
            text = "log-Pearson type III by Bulletin 17B"
            if method.regional_skew is not None:
                text += f" with a regional skew of {method.regional_skew:g}"
        elif method.distribution == "best":
            text = f"the best of {', '.join(method.tried)} ({method.criterion}) by {FITS[self.fit]}"
        else:
            text = f"{DISTRIBUTIONS[method.distribution].title} by {FITS[self.fit]}"
        limits = [f"{_flag(k)} {v:g}" for k in _RULES if (v := getattr(rules, k)) is not None]
        text += f", on {rules.min_years} years or more"
        return f"{text}, screened with {' '.join(limits)}" if limits else text


FITS = {"lmoments": "L-moments", "bayes": "Bayesian MCMC", "bulletin17": "Bulletin 17B"}
_RULES = [rule.name for rule in fields(ScreeningRules) if rule.name != "min_years"]
_OF_BULLETIN = ("regional_skew", "regional_skew_mse", "historic_period")


def settle(options: GaugeOptions, level: float | None = None) -> Choices:
    """Check the options. With a `level`, fits get their intervals and the p-value of A²."""
    for key in options.keys() - GaugeOptions.__annotations__.keys():
        raise TypeError(
            f"'{key}' is not a keyword. {suggestion(key, GaugeOptions.__annotations__)}"
        )
    given: dict[str, Any] = {key: value for key, value in options.items() if value is not None}
    min_years, seed = given.setdefault("min_years", 10), given.setdefault("seed", 0)
    if min_years < LEAST_YEARS:
        raise InputError(
            f"--min-years {min_years} is too few to fit a curve. Give {LEAST_YEARS} or more."
        )
    if seed < 0:
        raise InputError(f"--seed {seed} is negative. Give 0 or more.")
    if level is not None and not 1 < level < 100:
        raise InputError(f"--level {level:g} is not a percentage between 1 and 100, such as 90.")
    fit = spelled("way to fit", given.get("fit", "lmoments"))
    method = _bulletin17(given, level) if fit == "bulletin17" else _method(given, fit, level)
    rules = ScreeningRules(min_years, **_some(given, _RULES))
    return Choices(_some(given, ReadingOptions.__annotations__), method, rules, seed)


def _bulletin17(given: dict[str, Any], level: float | None) -> Bulletin17Options:
    if spelled("distribution", given.get("distribution", "lp3")) != "lp3":
        raise InputError(
            f"Bulletin 17B fits only log-Pearson III. Drop --distribution {given['distribution']}, "
            "or choose another --fit."
        )
    _refuse(given, ("candidates", "criterion"), "--distribution best")
    if "regional_skew" not in given:
        _refuse(given, ["regional_skew_mse"], "--regional-skew")
    return Bulletin17Options(level=level or 90, **_some(given, ("min_years", *_OF_BULLETIN)))


def _method(given: dict[str, Any], fit: str, level: float | None) -> FitOptions:
    _refuse(given, _OF_BULLETIN, "--fit bulletin17")
    distribution = spelled("distribution", given.get("distribution", "glo"))
    if distribution != "best":
        _refuse(given, ("candidates", "criterion"), "--distribution best")
    return FitOptions(
        distribution,
        all_spelled("distribution", given.get("candidates", DISTRIBUTIONS)),
        spelled("criterion", given.get("criterion", "anderson-darling")),
        fit,
        level=level,
        p_value=level is not None or "significance" in given,
        **_some(given, ("min_years", "seed")),
    )


def spelled(kind: str, word: str) -> str:
    """Our own name for a choice, from any of its usual ones."""
    known = _spellings()[kind]
    for name, others in known.items():
        if _plain(word) in map(_plain, [name, *others]):
            return name
    raise InputError(f"'{word}' is not a {kind} that is offered. Choose from: {', '.join(known)}.")


def all_spelled(kind: str, words: str | Iterable[str]) -> tuple[str, ...]:
    """Each choice once, from a list or from text with commas."""
    listed = words.split(",") if isinstance(words, str) else words
    return tuple(dict.fromkeys(spelled(kind, word) for word in listed))


@cache
def _spellings() -> dict[str, dict[str, list[str]]]:
    known = yaml.safe_load((files("ungauged") / "data" / "spellings.yaml").read_text("utf-8"))
    for name, distribution in DISTRIBUTIONS.items():
        known["distribution"].setdefault(name, []).append(distribution.title)
    return known


def _plain(word: str) -> str:
    letters = unicodedata.normalize("NFKD", str(word)).lower().replace("ized", "ised")
    return re.sub("[^a-z0-9]", "", letters)


def _some(given: Mapping[str, Any], keys: Iterable[str]) -> dict[str, Any]:
    return {key: given[key] for key in keys if key in given}


def _refuse(given: Mapping[str, Any], keys: Iterable[str], needed: str) -> None:
    """An option that would be ignored must not seem to have been obeyed."""
    for key in _some(given, keys):
        raise InputError(f"{_flag(key)} has no use without {needed}. Give that, or drop it.")


def _flag(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")
