"""Scores as rows of text, the same on a card, in the terminal and in a report."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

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


def _cell(key: str, value: Any) -> str:
    return "" if pd.isna(value) else _COLUMNS[key][1].format(value)


def _rows(labels: Sequence[Sequence[str]], records: Sequence[Mapping[str, Any]]) -> Rows:
    """The `labels`, of which the first are headings, and each measure that any record has."""
    keys = [key for key in _COLUMNS if any(pd.notna(each.get(key)) for each in records)]
    cells = [[_cell(key, each.get(key)) for key in keys] for each in records]
    headed = [[_COLUMNS[key][0] for key in keys], *cells]
    return [[*label, *row] for label, row in zip(labels, headed, strict=True)]


def _period(record: Mapping[str, Any]) -> str:
    return f"Q{record['return_period']:g}"


def score_rows(scores: Sequence[Mapping[str, Any]]) -> Rows:
    return _rows([[""], *([_period(score)] for score in scores)], scores)


def unscored_lines(scores: Sequence[Mapping[str, Any]]) -> list[str]:
    """How many gauges are in no score and why, at the period that lacks most."""
    counts: dict[str, int] = {}
    for score in scores:
        for reason, count in (score["unscored"] or {}).items():
            counts[reason] = max(count, counts.get(reason, 0))
    return [f"{count:,} not scored: {reason}" for reason, count in counts.items()]


def residual_rows(residuals: Sequence[Mapping[str, Any]]) -> Rows:
    """The groups of one validation and one column."""
    labels = [[residuals[0]["by"], ""], *([each["group"], _period(each)] for each in residuals)]
    return _rows(labels, residuals)


def anova_lines(residuals: Sequence[Mapping[str, Any]]) -> list[str]:
    known = {_period(each): each["anova_p"] for each in residuals if pd.notna(each["anova_p"])}
    values = ", ".join(f"{value:.2g} for {period}" for period, value in known.items())
    return [f"Analysis of variance between the groups: p = {values}"] if known else []


def importance_rows(importance: pd.DataFrame) -> Rows:
    records = importance.to_dict("records")
    return _rows([["input", ""], *([each["input"], _period(each)] for each in records)], records)


def comparison_rows(comparison: pd.DataFrame) -> Rows:
    """The ranked methods of one validation, at the commonest and the rarest flood."""
    ranked = comparison[comparison["status"] == "ok"]
    ends = sorted({ranked["return_period"].min(), ranked["return_period"].max()})
    shown = [(period, key) for period in ends for key in _COMPARED] if len(ranked) else []
    rows = [["method", "rank", "gauges", *(f"Q{at:g} {_COLUMNS[key][0]}" for at, key in shown)]]
    for method, own in ranked.set_index("return_period").groupby("method", sort=False):
        first = [method, str(own["rank"].iloc[0]), _cell("gauges", own["gauges"].max())]
        rows.append([*first, *(_cell(key, own.loc[at, key]) for at, key in shown)])
    return rows


def unranked_lines(comparison: pd.DataFrame) -> list[str]:
    failed = comparison[comparison["status"] != "ok"]
    return [f"{row.method} is not ranked: {row.status}" for row in failed.itertuples()]


def aligned(rows: Rows) -> list[str]:
    """Lines with the first column to the left and the others to the right."""
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return ["  ".join([row[0].ljust(first), *map(str.rjust, row[1:], widths)]) for row in rows]
