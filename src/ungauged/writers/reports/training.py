"""The report of `train`: a few pages to print, with every gauge folded away for the screen."""

import re
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ungauged.columns import FLOW_KINDS, OK, rounded_number
from ungauged.models.card import (
    Rows,
    anova_lines,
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
from ungauged.writers.reports.model_summary import has_range, model_summary
from ungauged.writers.reports.page import PageFile
from ungauged.writers.reports.provenance import file_name
from ungauged.writers.reports.training_verdict import verdict_on

_LONGEST_BAR_PIXELS = 200
_WORST_GAUGES = 10
_MOST_PRINTED_ROWS = 24
_MOST_PRINTED_IDS = 30
"""Of the gauges left out for one reason. Every gauge with a caution is always printed."""
_NUMBER = re.compile(r"(-?\d+(?:[.,]\d+)*)")


class ReportFile(PageFile):
    """A file that the training report may be written to."""

    def __init__(self, path: Path, sources: Iterable[object]) -> None:
        super().__init__(path, sources, "training_report")

    def write(self, model: Definition, run: TrainingRun) -> None:
        self.fill(_content(model, run))


def _content(model: Definition, run: TrainingRun) -> dict[str, Any]:
    assert model.training
    rise = np.log1p(np.array(run.importance.get("rise_percent", []), float).clip(0) / 100)
    titles = dict.fromkeys(score.validation for score in model.scores)
    left_out = [[gauge.id, gauge.reason] for gauge in run.left_out]
    outside = set(run.outside)
    reasons = [[id_, "outside the region" if id_ in outside else why] for id_, why in left_out]
    cautions = run.cautions.to_numpy().tolist()
    return {
        "date": f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
        "method": model.training.method,
        "choices": model.training.choices or {},
        "seed": model.training.seed,
        "files": [(origin.role, file_name(origin.name)) for origin in model.training.inputs],
        "flow_kind": FLOW_KINDS[model.flow_kind],
        "verdict": verdict_on(model, run),
        "validations": [_validation(model, run, name) for name in titles],
        "most_rows": _MOST_PRINTED_ROWS,
        "importance": importance_rows(run.importance),
        "bars": np.round(_LONGEST_BAR_PIXELS * rise / rise.max(initial=1e-9)).tolist(),
        "left_out": left_out,
        "reasons": gathered(reasons, _MOST_PRINTED_IDS),
        "cautions": gathered(cautions),
        "cautioned": run.cautions["id"].nunique(),
        "model": model_summary(model, model.estimator.return_periods[-1]),
        "ranges": [
            [name, rounded_number(predictor.min), rounded_number(predictor.max), predictor.unit]
            for name, predictor in model.descriptors.items()
            if has_range(name, predictor)
        ],
    }


def gathered(remarks: Sequence[Sequence[str]], most_ids: int | None = None) -> Rows:
    """Rows of a remark and the gauges that it is made of, from rows of an id and a remark.

    Where remarks differ only in their numbers, the words are given once, with a gap for
    each such number, and each gauge has its own numbers after its id. The rarest come first.
    """
    alike: dict[tuple[str, ...], list[tuple[str, list[str]]]] = {}
    for station, remark in remarks:
        pieces = _NUMBER.split(remark)
        alike.setdefault(tuple(pieces[::2]), []).append((str(station), pieces))
    ids_of: dict[str, list[str]] = {}
    for gauges in alike.values():
        columns = zip(*(pieces for _, pieces in gauges), strict=True)
        gaps = [at for at, texts in enumerate(columns) if len(set(texts)) > 1]
        for station, pieces in gauges:
            remark = "".join("…" if at in gaps else piece for at, piece in enumerate(pieces))
            numbers = f" ({'; '.join(pieces[at] for at in gaps)})" if gaps else ""
            ids_of.setdefault(remark, []).append(station + numbers)
    rows = []
    for remark, ids in sorted(ids_of.items(), key=lambda item: len(item[1])):
        shown = ids[:most_ids]
        more = f" and {len(ids) - len(shown):,} more" if len(shown) < len(ids) else ""
        rows.append([remark, f"{len(ids):,}", ", ".join(shown) + more])
    return rows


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
        "worst": _gauge_rows(scored[scored["return_period"] == ends[-1]])[: _WORST_GAUGES + 1],
        "gauges": _gauge_rows(gauges),
    }


def _gauge_rows(gauges: pd.DataFrame) -> Rows:
    error = np.abs(np.log(gauges["observed"] / gauges["estimate"])).fillna(np.inf)
    worst = error.groupby(gauges["id"]).transform("max")
    ordered = gauges.assign(worst=-worst).sort_values(["worst", "id", "return_period"])
    flows = ["observed", "estimate", "lower", "upper"]
    return [["gauge", "flood", *flows, "observed / estimate"]] + [
        [
            f"{row['id']} {row['name']}",
            f"Q{row['return_period']:g}",
            *(rounded_number(row[name]) for name in flows),
            rounded_number(row["observed"] / row["estimate"], 2)
            if row["status"] == OK
            else row["status"],
        ]
        for row in ordered.to_dict("records")
    ]
