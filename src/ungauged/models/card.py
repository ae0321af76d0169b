"""A model's card: what a user should know before trusting it."""

import textwrap

from ungauged.frequency.daily_to_peak import FLOW_KINDS
from ungauged.models import score_tables
from ungauged.models.definition import Definition, Predictor

_MOST_RESIDUAL_ROWS = 24


def card(model: Definition, brief: bool = False) -> str:
    """The card as plain text. A `brief` one says only what it gives, and how well."""
    sections = {
        "Source": _wrapped(model.source),
        "Flows": [f"{model.flow_kind} ({FLOW_KINDS[model.flow_kind]}), in m³/s"],
        "Equations": model.estimator.describe(),
        "Fitted ranges": [_range(name, each) for name, each in model.descriptors.items()],
        "Region": _region(model),
        "Scale": _scale(model),
        "Training": _training(model),
    }
    for validation in dict.fromkeys(score.validation for score in model.scores):
        sections[f"Accuracy ({validation})"] = _accuracy(model, validation, brief)
    if brief:
        for title in ("Source", "Equations", "Fitted ranges", "Region", "Scale", "Training"):
            del sections[title]
    sections["Notes"] = [line for note in model.notes for line in _wrapped(f"- {note}", "  ")]
    blocks = [": ".join(filter(None, [model.name, model.title]))]
    blocks += [
        f"{title}\n" + textwrap.indent("\n".join(lines), "  ")
        for title, lines in sections.items()
        if lines
    ]
    return "\n\n".join(blocks)


def _wrapped(text: str, indent: str = "") -> list[str]:
    return textwrap.wrap(text, 94, subsequent_indent=indent, break_on_hyphens=False)


def _range(name: str, predictor: Predictor) -> str:
    text = f"{name}: {predictor.min:,.7g} to {predictor.max:,.7g}"
    text += f" ({predictor.unit})" if predictor.unit.strip("-") else ""
    if predictor.scale:
        text += f"; the standard descriptor × {predictor.scale:g}"
    if predictor.floor:
        text += f"; smaller values than {predictor.floor:.3g} are raised to it"
    return text + ("; optional" if predictor.optional else "")


def _region(model: Definition) -> list[str]:
    if model.region is None:
        return ["not stated, so no site is flagged outside_region"]
    boxes = [
        f"longitude {west:g} to {east:g}, latitude {south:g} to {north:g}"
        for west, south, east, north in model.region.boxes
    ]
    return _wrapped(model.region.name) + boxes


def _scale(model: Definition) -> list[str]:
    lines = [f"cells of {model.cell_size_m:.4g} m"] if model.cell_size_m else []
    return lines + ([f"rivers from {model.min_area_km2:g} km²"] if model.min_area_km2 else [])


def _training(model: Definition) -> list[str]:
    if (training := model.training) is None:
        return []
    own = "".join(f" --{k.replace('_', '-')} {v}" for k, v in (training.choices or {}).items())
    return [
        f"{training.method}{own} on {training.gauges} gauges, seed {training.seed}",
        *_wrapped(f"at each gauge: {training.at_site}"),
        *(f"{origin.role}: {origin.name}" for origin in training.inputs),
    ]


def _accuracy(model: Definition, validation: str, brief: bool) -> list[str]:
    scores = [score.model_dump() for score in model.scores if score.validation == validation]
    lines = score_tables.aligned(score_tables.score_rows(scores))
    if brief:
        del lines[2:-1]  # The headings, the commonest flood and the rarest stay.
    lines += [line for text in score_tables.unscored_lines(scores) for line in _wrapped(text, "  ")]
    if brief or model.training is None:
        return lines
    for rows in model.training.residuals_of(validation).values():
        if len({row["group"] for row in rows}) > 1 and len(rows) <= _MOST_RESIDUAL_ROWS:
            lines += ["", *score_tables.aligned(score_tables.residual_rows(rows))]
            lines += score_tables.anova_lines(rows)
    return lines
