"""A second opinion on `world`, from a built-in published model that covers the site."""

from functools import cache

import numpy as np

from ungauged.arrays import Bools
from ungauged.columns import OK, allowance_phrase, padded_number, quantile_name
from ungauged.frequency.return_periods import DEFAULT_RETURN_PERIODS
from ungauged.models.definition import Definition
from ungauged.models.estimator import Prediction, PredictionOptions, Sites
from ungauged.models.predict import evaluate
from ungauged.models.world.model import World
from ungauged.storage.model_file import built_in_names, find_model
from ungauged.workflows.estimate import ConfiguredModel, SiteTable

_KINDS = {"peak": "as a peak", "daily": "as a daily mean", "unknown": "of an unstated kind of flow"}


def with_published(table: SiteTable, model: ConfiguredModel) -> SiteTable:
    """The table, with a note of one published model's rarest flood wherever one covers the site.

    A model covers a site that lies in its region, has its descriptors and is within their ranges.
    """
    sites = table.sites
    if not isinstance(model.definition.estimator, World) or sites.lon is None or sites.lat is None:
        return table
    notes = np.full(len(table.id), "", object)
    is_placed = (table.status == OK) & np.isfinite(sites.lon + sites.lat)
    for published in _published_models():
        assert published.region
        inside = is_placed & (notes == "") & ~published.region.excludes(sites.lon, sites.lat)
        if inside.any() and set(published.required_descriptors) <= set(sites.descriptors):
            notes[inside] = _notes(published, sites.take(inside), model)
    return table.with_notes(notes) if notes.any() else table


@cache
def _published_models() -> list[Definition]:
    """By name, so that `philippines` comes before `philippines-area`, which needs less."""
    models = [find_model(name) for name in sorted(built_in_names()) if name != "world"]
    return [model for model in models if model.region]


def _notes(published: Definition, sites: Sites, model: ConfiguredModel) -> list[str]:
    """For each site, the flood in its own kind of flow and then in that asked of `model`.

    It has the same units and allowance as the floods that it stands beside.
    """
    rarest = max(model.options.return_periods or DEFAULT_RETURN_PERIODS)
    flow_kind = model.options.flow_kind or model.definition.flow_kind
    covered = published.covered_periods
    periods = (min(max(rarest, covered[0]), covered[-1]),)
    answers = [evaluate(published, sites, PredictionOptions(periods))]
    if {published.flow_kind, flow_kind} == {"peak", "daily"}:
        answers.append(evaluate(published, sites, PredictionOptions(periods, flow_kind=flow_kind)))
    answers = [
        answer.times((1 + model.allowance / 100) * model.units.per_m3s) for answer in answers
    ]
    notes = []
    for row, is_covered in enumerate(_is_covered(answers[0])):
        floods = ", or by Fuller's formula ".join(
            f"{padded_number(answer.estimate[row, 0], 3)} {model.units.flow} "
            + _KINDS[answer.flow_kind]
            for answer in answers
        )
        note = (
            f"The published model {published.name} also covers this place. "
            f"Its {quantile_name(periods[0])} is {floods}{allowance_phrase(model.allowance)}."
        )
        notes.append(note if is_covered else "")
    return notes


def _is_covered(answer: Prediction) -> Bools:
    covered: Bools = np.isfinite(answer.estimate[:, 0])
    for word, raised in answer.flags.items():
        if word.startswith("out_of_range"):
            covered &= ~raised
    return covered
