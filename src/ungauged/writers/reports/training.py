"""The report of `train`: one HTML file that needs no network."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ungauged.columns import FLOW_KINDS, OK, rounded_number
from ungauged.models.card import (
    Rows,
    anova_lines,
    card,
    comparison_rows,
    importance_rows,
    residual_rows,
    score_rows,
    unranked_lines,
    unscored_lines,
)
from ungauged.models.definition import Definition
from ungauged.validation.scores import TrainingRun
from ungauged.writers.figures.validation import residual_map, scatter_plot
from ungauged.writers.reports.page import PageFile

_LONGEST_BAR_PIXELS = 280


class ReportFile(PageFile):
    """A file that the training report may be written to."""

    def __init__(self, path: Path, sources: Iterable[object]) -> None:
        super().__init__(path, sources, "training_report")

    def write(self, model: Definition, run: TrainingRun) -> None:
        self.fill(_content(model, run))


def _content(model: Definition, run: TrainingRun) -> dict[str, Any]:
    rise = np.log1p(np.array(run.importance.get("rise_percent", []), float).clip(0) / 100)
    titles = dict.fromkeys(score.validation for score in model.scores)
    return {
        "title": model.title,
        "method": model.training.method if model.training else "",
        "flow_kind": FLOW_KINDS[model.flow_kind].replace("not known", "flows not known"),
        "validations": [_validation(model, run, name) for name in titles],
        "importance": importance_rows(run.importance),
        "bars": np.round(_LONGEST_BAR_PIXELS * rise / rise.max(initial=1e-9)).tolist(),
        "left_out": [[gauge.id, gauge.reason] for gauge in run.left_out],
        "cautions": run.cautions.to_numpy().tolist(),
        "card": card(model),
    }


def _validation(model: Definition, run: TrainingRun, title: str) -> dict[str, Any]:
    scores = [score.model_dump() for score in model.scores if score.validation == title]
    ends = [scores[0]["return_period"], scores[-1]["return_period"]]
    gauges = run.held_out[run.held_out["validation"] == title]
    gauges = gauges[gauges["return_period"].isin(ends)]
    scored = gauges[gauges["status"] == OK]
    placed = scored.dropna(subset=["lon", "lat"])
    groups = model.training.residuals_of(title).values() if model.training else ()
    compared = (
        run.comparison[run.comparison["validation"] == title] if len(run.comparison) else None
    )
    return {
        "title": title,
        "scores": score_rows(scores),
        "unscored": unscored_lines(scores),
        "scatter": scatter_plot(scored) if len(scored) else None,
        "map": residual_map(placed) if len(placed) else None,
        "residuals": [(residual_rows(g), anova_lines(g)) for g in groups],
        "comparison": None if compared is None else comparison_rows(compared),
        "unranked": [] if compared is None else unranked_lines(compared),
        "gauges": _gauge_rows(gauges),
    }


def _gauge_rows(gauges: pd.DataFrame) -> Rows:
    error = np.abs(np.log(gauges["observed"] / gauges["estimate"])).fillna(np.inf)
    worst = error.groupby(gauges["id"]).transform("max")
    ordered = gauges.assign(worst=-worst).sort_values(["worst", "id", "return_period"])
    flows = ["observed", "estimate", "lower", "upper"]
    return [["gauge", "", *flows, "status"]] + [
        [
            f"{row['id']} {row['name']}",
            f"Q{row['return_period']:g}",
            *(rounded_number(row[name]) for name in flows),
            row["status"],
        ]
        for row in ordered.to_dict("records")
    ]
