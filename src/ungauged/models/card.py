"""A model's card, and its scores as rows of text for the card, the terminal and reports."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from ungauged.columns import FLOW_KINDS, OK
from ungauged.models.definition import Definition, Predictor
from ungauged.wording import as_option

Rows = list[list[str]]
"""The first is the headings."""

_COLUMNS = {
    "gauges": ("gauges", "{:,.0f}"),
    "observed_over_estimate": ("observed / estimate", "{:.2f}"),
    "fse": ("fse", "{:.2f}"),
    "median_error_percent": ("median error", "{:.0f}%"),
    "rmsne": ("RMSNE", "{:.2f}"),
    "rbias": ("RBIAS", "{:+.2f}"),
    "r2": ("R²", "{:.2f}"),
    "adjusted_r2": ("adj. R²", "{:.2f}"),
    "rmse_m3s": ("RMSE", "{:,.1f}"),
    "mae_m3s": ("MAE", "{:,.1f}"),
    "inside_90_percent": ("in 90% interval", "{:.1f}%"),
    "shuffled_fse": ("fse when shuffled", "{:.2f}"),
    "rise_percent": ("rise", "{:+.1f}%"),
}
_COMPARED = ("fse", "rmsne", "inside_90_percent")
_MOST_RESIDUAL_ROWS = 24
_HANDFUL = 20


def card(model: Definition, brief: bool = False) -> str:
    """The card as plain text. A `brief` one says only what it gives, and how well."""
    sections = {
        "Source": _wrapped(model.source),
        "Flows": [f"{model.flow_kind} ({FLOW_KINDS[model.flow_kind]}), in m³/s"],
        "Equations": model.estimator.describe(),
        "Local gauges": model.departure.describe() if model.departure else [],
        "Fitted ranges": [_range(name, predictor) for name, predictor in model.descriptors.items()],
        "Region": _region(model),
        "Scale": _scale(model),
        "Training": _training(model),
    }
    for validation in dict.fromkeys(score.validation for score in model.scores):
        sections[f"Accuracy ({validation})"] = _accuracy(model, validation, brief)
    if model.departure and not model.scores:
        sections["Accuracy"] = ["Not measured: no gauge was held out."]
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


def score_rows(scores: Sequence[Mapping[str, Any]]) -> Rows:
    return _rows([[""], *([_period(score)] for score in scores)], scores)


def unscored_lines(scores: Sequence[Mapping[str, Any]]) -> list[str]:
    """How many gauges are in no score and why, and a caution if few are in it."""
    counts: dict[str, int] = {}
    for score in scores:
        for reason, count in (score["unscored"] or {}).items():
            counts[reason] = max(count, counts.get(reason, 0))
    lines = [f"{count:,} not scored: {reason}" for reason, count in counts.items()]
    return lines + _handful_lines(scores)


def _handful_lines(scores: Sequence[Mapping[str, Any]]) -> list[str]:
    """The ln fse of n gauges has a relative error of 1/√(2n), which is 16% at 20."""
    counts = [score["gauges"] for score in scores if 0 < score["gauges"] < _HANDFUL]
    if not counts:
        return []
    return [
        f"Caution: scores from so few gauges ({min(counts):.0f}) are largely chance, and may be "
        "far from the true accuracy."
    ]


def residual_rows(residuals: Sequence[Mapping[str, Any]]) -> Rows:
    """The groups of one validation and one column."""
    labels = [
        [residuals[0]["by"], ""],
        *([record["group"], _period(record)] for record in residuals),
    ]
    return _rows(labels, residuals)


def anova_lines(residuals: Sequence[Mapping[str, Any]]) -> list[str]:
    known = {
        _period(record): record["anova_p"] for record in residuals if pd.notna(record["anova_p"])
    }
    values = ", ".join(f"{value:.2g} for {period}" for period, value in known.items())
    lines = [f"Analysis of variance between the groups: p = {values}"] if known else []
    return lines + _handful_lines(residuals)


def importance_rows(importance: pd.DataFrame) -> Rows:
    records = importance.to_dict("records")
    return _rows(
        [["input", ""], *([record["input"], _period(record)] for record in records)], records
    )


def comparison_rows(comparison: pd.DataFrame) -> Rows:
    """The ranked methods of one validation, at the commonest and the rarest flood."""
    ranked = comparison[comparison["status"] == OK]
    ends = sorted({ranked["return_period"].min(), ranked["return_period"].max()})
    shown = [(period, key) for period in ends for key in _COMPARED] if len(ranked) else []
    rows = [
        ["method", "rank", "gauges", *(f"Q{period:g} {_COLUMNS[key][0]}" for period, key in shown)]
    ]
    for method, scores in ranked.set_index("return_period").groupby("method", sort=False):
        first = [method, str(scores["rank"].iloc[0]), _cell("gauges", scores["gauges"].max())]
        rows.append([*first, *(_cell(key, scores.loc[period, key]) for period, key in shown)])
    return rows


def unranked_lines(comparison: pd.DataFrame) -> list[str]:
    failed = comparison[comparison["status"] != OK]
    lines = [f"{row.method} is not ranked: {row.status}" for row in failed.itertuples()]
    return lines + _handful_lines(comparison.to_dict("records"))


def aligned(rows: Rows) -> list[str]:
    """Lines with the first column to the left and the others to the right."""
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return ["  ".join([row[0].ljust(first), *map(str.rjust, row[1:], widths)]) for row in rows]


def _rows(labels: Sequence[Sequence[str]], records: Sequence[Mapping[str, Any]]) -> Rows:
    """The `labels`, of which the first are headings, and each measure that any record has."""
    keys = [key for key in _COLUMNS if any(pd.notna(record.get(key)) for record in records)]
    cells = [[_cell(key, record.get(key)) for key in keys] for record in records]
    headed = [[_COLUMNS[key][0] for key in keys], *cells]
    return [[*label, *row] for label, row in zip(labels, headed, strict=True)]


def _cell(key: str, value: Any) -> str:
    return "" if pd.isna(value) else _COLUMNS[key][1].format(value)


def _period(record: Mapping[str, Any]) -> str:
    return f"Q{record['return_period']:g}"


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
    if model.min_area_km2:
        lines.append(f"rivers from {model.min_area_km2:g} km²")
    return lines


def _training(model: Definition) -> list[str]:
    if (training := model.training) is None:
        return []
    choices = "".join(f" {as_option(*pair)}" for pair in (training.choices or {}).items())
    return [
        f"{training.method}{choices} on {training.gauges} gauges, seed {training.seed}",
        *_wrapped(f"at each gauge: {training.at_site}"),
        *(f"{origin.role}: {origin.name}" for origin in training.inputs),
    ]


def _accuracy(model: Definition, validation: str, brief: bool) -> list[str]:
    scores = [score.model_dump() for score in model.scores if score.validation == validation]
    lines = aligned(score_rows(scores))
    if brief:
        del lines[2:-1]  # The headings, the commonest flood and the rarest stay.
    lines += [line for text in unscored_lines(scores) for line in _wrapped(text, "  ")]
    if brief or model.training is None:
        return lines
    for rows in model.training.residuals_of(validation).values():
        if len({row["group"] for row in rows}) > 1 and len(rows) <= _MOST_RESIDUAL_ROWS:
            lines += ["", *aligned(residual_rows(rows))]
            lines += anova_lines(rows)
    return lines
