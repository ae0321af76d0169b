"""A model in sentences and rounded tables, for both reports. Its card has every detail."""

import math
import re
from typing import Any

from ungauged.columns import FLOW_KINDS, counted, quantile_name, rounded_number
from ungauged.models.card import Rows, unscored_lines
from ungauged.models.definition import Definition, Predictor, Score
from ungauged.models.estimator import Estimator
from ungauged.models.groups.model import Grouped
from ungauged.models.regression.model import PowerLaw

NO_UNITS = ("", "-", "0-1")
_KINDS = {
    "gaussian-process": "a Gaussian process, which follows the gauges that are near a site and "
    "like it, and a regression where there are none",
    "power-law": "a regression equation for each return period",
    "shifted-power-law": "a regression equation, with shifted factors, for each return period",
    "grouped": "a separate fit for each group of catchments",
    "support-vectors": "a regression that support vectors correct",
    "forest": "a regression that a random forest corrects",
    "world": "a regression on area, land and the monthly water balance, with smooth corrections "
    "near its gauges that fade away from them",
    "durations": "a regression for the curves of flow, duration and frequency",
}
_EXPONENT = re.compile(r"\^(?:\((.*)\)$|(\S+))")


def model_summary(model: Definition, return_period: float) -> dict[str, Any]:
    """What the templates say of a model, whose accuracy is given nearest to this period."""
    scores = _scores_near(model, return_period)
    return {
        "name": model.name,
        "title": model.title,
        "sentences": _sentences(model),
        "source": model.source,
        "equations": _equations(model.estimator, return_period),
        "equation_units": in_a_list(
            [
                f"{name} in {predictor.unit}"
                for name, predictor in model.descriptors.items()
                if predictor.unit not in NO_UNITS
            ]
        ),
        "is_corrected": model.departure is not None,
        "accuracy": _accuracy_rows(scores),
        "unscored": unscored_lines([score.model_dump() for score in scores]),
        "notes": model.notes,
    }


def has_range(name: str, predictor: Predictor) -> bool:
    """False of a coordinate whose range is the whole globe."""
    return not (name.startswith("CENTROID") and predictor.max - predictor.min >= 180)


def in_a_list(words: list[str]) -> str:
    """`a, b and c`."""
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def _sentences(model: Definition) -> list[str]:
    kind = _KINDS.get(model.estimator.kind, model.estimator.kind)
    training, periods = model.training, model.estimator.return_periods
    if model.departure:
        gauges = counted(len(model.departure.gauges), "local gauge")
        sentences = [
            f"The model is {model.departure.base}, corrected by {gauges}, whose effect fades "
            f"along the rivers and with distance. The base is {kind}."
        ]
    else:
        sentences = [f"The model is {kind}."]
        if training:
            sentences.append(f"It was fitted to {counted(training.gauges, 'gauge')}.")
    if training:
        sentences.append(f"The gauges' own floods were found as follows: {training.at_site}.")
    if needed := in_a_list(list(model.required_descriptors)):
        optional = in_a_list(list(model.optional_descriptors))
        sentences.append(
            f"It needs {needed}, and uses {optional} where they are known."
            if optional
            else f"It reads {needed}."
        )
    span = " to ".join(dict.fromkeys(f"{period:g}" for period in (periods[0], periods[-1])))
    sentences.append(f"Its floods are {FLOW_KINDS[model.flow_kind]}, fitted for {span} years.")
    if model.region and model.region.name and not model.training:
        sentences.append(f"It is meant for {model.region.name.rstrip('.')}.")
    if model.cell_size_m:
        sentences.append(f"Its descriptors came from cells of {model.cell_size_m:.3g} m.")
    return sentences


def _equations(estimator: Estimator, return_period: float) -> list[dict[str, Any]]:
    """Every equation of a power law; of a grouped model, one for each group."""
    if isinstance(estimator, PowerLaw):
        listed = [("", equation) for equation in estimator.equations]
    elif isinstance(estimator, Grouped):
        parts = [(group.name, group.estimator) for group in estimator.groups]
        listed = [
            (name, min(part.equations, key=lambda e: _apart(e.return_period, return_period)))
            for name, part in [*parts, ("All others", estimator.fallback)]
            if isinstance(part, PowerLaw)
        ]
    else:
        return []
    return [
        {
            "group": group,
            "parts": _raised(str(equation)),
            "error": rounded_number(10**equation.standard_error_log10),
        }
        for group, equation in listed
    ]


def _raised(equation: str) -> list[tuple[str, str]]:
    """An equation as pieces of text, each with the exponent that follows it."""
    pieces = [*_EXPONENT.split(equation), None, None]
    return [
        (text or "", (bracketed or bare or "").replace("-", "−"))
        for text, bracketed, bare in zip(pieces[::3], pieces[1::3], pieces[2::3], strict=True)
    ]


def _apart(period: float, other: float) -> float:
    return abs(math.log(period / other))


def _scores_near(model: Definition, return_period: float) -> list[Score]:
    by_validation: dict[str, list[Score]] = {}
    for score in model.scores:
        by_validation.setdefault(score.validation, []).append(score)
    return [
        min(scores, key=lambda score: _apart(score.return_period, return_period))
        for scores in by_validation.values()
    ]


def _accuracy_rows(scores: list[Score]) -> Rows:
    """The headings, and a row for each test. Only measures that some test has are shown."""
    measures = {
        "fse": ("2 in 3 within a factor of", "{:.1f}"),
        "median_error_percent": ("median error", "{:.0f}%"),
        "rmse_percent": ("RMS error", "{:.0f}%"),
        "r2": ("R²", "{:.2f}"),
        "inside_90_percent": ("inside the 90% interval", "{:.0f}%"),
    }
    shown = [key for key in measures if any(getattr(score, key) is not None for score in scores)]
    rows = [
        [
            score.validation,
            quantile_name(score.return_period),
            f"{score.gauges:,}",
            *(
                "" if (value := getattr(score, key)) is None else measures[key][1].format(value)
                for key in shown
            ),
        ]
        for score in scores
    ]
    return (
        [["test", "flood", "gauges", *(measures[key][0] for key in shown)], *rows] if rows else []
    )
