"""Training a regional model on gauges."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Unpack

import pandas as pd

from ungauged.api.gauges import FlowSource
from ungauged.api.model import Model
from ungauged.api.region import Region, open_region
from ungauged.errors import InputError, suggestion, warn
from ungauged.frequency import daily_to_peak
from ungauged.models.definition import Definition, LeftOut, Training, extent_of
from ungauged.models.methods import DEFAULT_METHOD, METHODS
from ungauged.readers.tables.table import TableSource
from ungauged.storage.model_file import check_replaceable
from ungauged.validation.cross_validate import HeldOut, Plan, Trial, hold_out
from ungauged.validation.scores import Run, permutation_importance, residuals, scores
from ungauged.workflows import training_record
from ungauged.workflows.at_site import as_sources, periods_for, read_gauges, read_stations
from ungauged.workflows.comparison import compare_methods
from ungauged.workflows.descriptor_choice import Wishes
from ungauged.workflows.gauge_options import GaugeOptions, settle
from ungauged.workflows.training_data import locate_gauges
from ungauged.workflows.training_set import TrainingSet, assemble
from ungauged.workflows.validation_plans import Validation, groupings, make_plans, words_of
from ungauged.writers.reports.training import ReportFile

_NEIGHBOURS = (
    "Neighbouring gauges fall on both sides of these folds, so expect larger errors far from any "
    "gauge."
)


def train(
    stations: TableSource | None,
    flows: FlowSource | Sequence[FlowSource],
    *,
    region: str | os.PathLike[str] | Region | None = None,
    method: str | None = None,
    descriptors: Sequence[str] | None = None,
    weights: str | None = None,
    selection: str | None = None,
    group_by: str | None = None,
    clusters: int | str | None = None,
    growth: str | None = None,
    ensemble: int | str | None = None,
    validation: str | Sequence[str] | None = None,
    folds: int | None = None,
    block_km: float | None = None,
    block_degrees: float | None = None,
    residuals_by: str | Sequence[str] | None = None,
    importance: bool = False,
    compare: bool = False,
    return_periods: Sequence[float] | None = None,
    flow_kind: str | None = None,
    crs: str | None = None,
    snap_radius_m: float | None = None,
    store_gauges: bool = True,
    report: str | os.PathLike[str] | None = None,
    output: str | os.PathLike[str] | None = None,
    **options: Unpack[GaugeOptions],
) -> Model:
    """Fit a model to gauges, and score it on gauges that it has not seen.

    Args:
        stations: A table or vector file of gauges. Without `region`, it holds their descriptors.
            Agencies' flow files supply the position, area and kind of flow where it has none,
            so with those it may be None.
        flows: Files, folders or frames of flows or ready quantiles, or what `read_flows` gave.
        region: A built region, which supplies the descriptors.
        method: How to fit. docs/training.md lists the methods, and which of them take `weights`,
            `selection`, `group_by`, `clusters`, `growth` and `ensemble`.
        descriptors: Which to use, each as `NAME`, `log(NAME)`, `sqrt(NAME)`, `logit(NAME)` or
            `linear(NAME)`. By default, the usual ones among those available.
        validation: Any of `random`, `blocked` (the default is these two), `leave-one-out` and
            columns of the stations to leave out by; or `none`.
        folds: How many random or blocked folds; 10 by default.
        block_km: The side of a block. By default it suits the spread of the gauges.
        block_degrees: The same in degrees of longitude and latitude.
        residuals_by: Columns of the stations to sum up the errors by, besides classes of area.
        importance: Whether to measure each input's worth. A `report` does so too.
        compare: Whether to rank every method on the same folds. The model is still `method`'s.
        return_periods: In years. By default 2 to 100, or what the ready quantiles cover.
        flow_kind: `peak` or `daily`. Gauges that state no kind are taken to be of this one, and
            those of the other kind are converted.
        crs: The CRS of the stations' `x` and `y`.
        snap_radius_m: How far a gauge may move to reach a river.
        store_gauges: Whether the model's file lists the gauges, used and left out.
        report: A .html file to write a report to.
        output: A .json file to save the model in as well.
        options: How each gauge is read, fitted and screened, as for `fit_frequency`. `seed` also
            settles the folds.

    Returns:
        The model, with its `scores`, `residuals`, `held_out`, `left_out` and, if they were asked
        for, `importance` and `comparison`.
    """
    method, choices, sources = method or DEFAULT_METHOD, settle(options), as_sources(flows)
    own: dict[str, object] = {"weights": weights, "selection": selection, "group_by": group_by}
    own |= {"clusters": clusters, "growth": growth, "ensemble": ensemble}
    wishes = Wishes(descriptors, _method_choices(method, own), choices.seed)
    asked = Validation(validation, folds, block_km, block_degrees)
    needs = {"compare": compare, "importance": importance, "residuals-by": residuals_by}
    _check_validation(asked, needs | {"report": report})
    daily_to_peak.check_flow_kind(flow_kind)
    if region is None and snap_radius_m is not None:
        raise InputError("--snap-radius has no use without a region. Give --region, or drop it.")
    page = None if report is None else ReportFile(Path(report), [stations, *sources])
    if output is not None:
        check_replaceable(Path(output))

    records = read_gauges(sources, choices, output, report)
    periods = periods_for(records, return_periods)
    opened = None if region is None else open_region(region)
    listed = read_stations(stations, records, choices, crs, need_position=region is not None)
    located = locate_gauges(listed, opened, snap_radius_m)
    data = assemble(located, opened, records, periods, choices, flow_kind)
    trial, table = data.trial(METHODS[method], wishes)
    data.warn_of_doubts(table.kept)
    plans = make_plans(data, asked, choices.seed)
    groups = groupings(data, [*_grouping_columns(trial, plans), *words_of(residuals_by)])

    fitted, shuffle = trial.fit(), importance or page is not None
    answers = [hold_out(trial, plan, shuffle=shuffle and plan is plans[0]) for plan in plans]
    left_out = [LeftOut(id=station, reason=reason) for station, reason in table.left_out()]
    training = Training(
        method=method,
        choices=dict(wishes.choices) or None,
        at_site=training_record.at_site(records, choices),
        seed=choices.seed,
        gauges=int(trial.trainable.sum()),
        inputs=training_record.origins(stations, sources, region),
        residuals=[r for held in answers for r in residuals(data.observed, held, groups)],
        left_out=left_out if store_gauges else [],
        used=training_record.training_gauges(data, trial) if store_gauges else None,
    )
    run = Run(left_out, training_record.held_out_table(data, trial, answers))
    if shuffle:
        run = replace(run, importance=permutation_importance(data.observed, answers[0]))
    if compare:
        done = {method: (answers, len(trial.options.terms))}
        run = replace(run, comparison=compare_methods(data, wishes, plans, done))
    definition = _completed(fitted, data, trial, answers, training)
    model = Model(definition, run)
    _warn_of_unscored(run.held_out)
    if output is not None:
        model.save(output)
    if page is not None:
        page.write(definition, run)
    return model


def _method_choices(method: str, given: Mapping[str, object]) -> dict[str, str]:
    if method not in METHODS:
        raise InputError(f"'{method}' is not a method. {suggestion(method, METHODS)}")
    own = {key: str(value) for key, value in given.items() if value is not None}
    for key in own:
        if key not in METHODS[method].choices:
            takers = [name for name, each in METHODS.items() if key in each.choices]
            mend = f", or give --method {' or '.join(takers)}" if takers else ""
            raise InputError(
                f"The method {method} takes no --{key.replace('_', '-')}. Drop it{mend}."
            )
    return own


def _check_validation(asked: Validation, needing_folds: Mapping[str, object]) -> None:
    asked.check()
    for option, given in needing_folds.items():
        if given and not asked.names:
            raise InputError(f"--{option} needs held-out gauges. Drop it, or --validation none.")


def _grouping_columns(trial: Trial, plans: Sequence[Plan]) -> list[str]:
    """The columns that already part the gauges, in the model or in its validation."""
    columns = [
        plan.name for plan in plans if plan.name not in ("random", "blocked", "leave-one-out")
    ]
    group_by = trial.options.choices.get("group_by", "kmeans")
    return columns if group_by == "kmeans" else [*columns, group_by]


def _completed(
    fitted: Definition,
    data: TrainingSet,
    trial: Trial,
    answers: Sequence[HeldOut],
    training: Training,
) -> Definition:
    """The method's model, with all that is said of it."""
    sites = trial.gauges.take(trial.trainable).sites
    lon, lat = (each[data.judged][trial.trainable] for each in (data.table.lon, data.table.lat))
    names = [name for name in trial.options.terms if name in fitted.descriptors]
    only_near = answers and {held.plan.name for held in answers} <= {"random", "leave-one-out"}
    facts = {
        "title": f"Fitted to {training.gauges:,} gauges, on {', '.join(names) or 'no descriptor'}",
        "notes": [*fitted.notes, *data.notes, *([_NEIGHBOURS] if only_near else [])],
        "flow_kind": data.flow_kind,
        "region": extent_of(lon, lat),
        "cell_size_m": sites.cell_size_m,
        "min_area_km2": sites.min_area_km2,
        "scores": [s for held in answers for s in scores(data.observed, held, len(names))],
        "training": training,
    }
    return fitted.model_copy(update=facts)


def _warn_of_unscored(held_out: pd.DataFrame) -> None:
    """A score that leaves out gauges which the model was fitted to may flatter it."""
    if held_out.empty:
        return
    missed = held_out[held_out["trained_on"] & held_out["estimate"].isna()]
    for validation, rows in missed.groupby("validation", sort=False):
        warn(
            f"{rows['id'].nunique():,} gauges of the model have no estimate in '{validation}', "
            f"and are not in its scores. The commonest reason: {rows['status'].mode()[0]}."
        )
