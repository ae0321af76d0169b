"""Training a regional model on gauges, validating it, and recording how it was made."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy.linalg  # noqa: F401  (it loads SciPy's own BLAS, which must be held to one thread too)
from threadpoolctl import threadpool_limits

from ungauged.errors import InputError, TooFewGaugesError, held_warnings, suggestion, warn
from ungauged.frequency.options import AtSiteOptions
from ungauged.frequency.short_records import SHORTEST_YEARS
from ungauged.models.definition import (
    Definition,
    LeftOut,
    Training,
    TrainingGauge,
    extent_of,
    small_area_of,
)
from ungauged.models.fitting import TrainingMethod, TrainingOptions, rounded
from ungauged.models.methods import METHODS
from ungauged.readers.flows.annual_maxima import Flows
from ungauged.storage.model_file import find_model
from ungauged.storage.region_folder import StoredRegion
from ungauged.validation.compare import compare_methods
from ungauged.validation.cross_validate import HeldOut, Trainer, hold_out
from ungauged.validation.folds import NO_FOLD, WAYS, Plan, ValidationOptions, make_plans
from ungauged.validation.scores import (
    TrainingRun,
    permutation_importance,
    residuals,
    scores,
    statuses,
)
from ungauged.wording import worded
from ungauged.workflows.at_site import periods_for, with_thresholds
from ungauged.workflows.base_model import (
    BASE_METHOD,
    answerable,
    comparable_periods,
    departure_trainer,
    facts_of,
)
from ungauged.workflows.gauge_cautions import gauge_cautions
from ungauged.workflows.stations import with_areas
from ungauged.workflows.training_data import GaugeInput, GaugeTable
from ungauged.workflows.training_set import TrainingSet, assemble
from ungauged.writers.models import check_model_output, write_model
from ungauged.writers.reports.training import ReportFile

_NEIGHBOURS = (
    "Neighbouring gauges fall on both sides of these folds, so expect larger errors far from any "
    "gauge."
)


_AREA_EDGES_KM2 = (0, 10, 100, 1000, 10_000, math.inf)
_AREA_CLASSES = ("under 10", "10 to 100", "100 to 1,000", "1,000 to 10,000", "10,000 or more")


@dataclass(frozen=True)
class TrainingJob:
    """The keywords of `train` that concern the model, its validation and its files."""

    method: str
    at_site: AtSiteOptions
    options: TrainingOptions
    validation: ValidationOptions
    settings: dict[str, str]
    """Those of the method that the user set, as the model records them."""
    base: Definition | None = None
    """The model that the gauges are to correct, in place of a `method`."""
    shortest_years: int = SHORTEST_YEARS
    """Of a record that corrects a base model."""
    descriptors: Sequence[str] = ()
    residuals_by: Sequence[str] = ()
    importance: bool = False
    compare: bool = False
    return_periods: Sequence[float] | None = None
    flow_kind: str | None = None
    store_gauges: bool = True
    report: Path | None = None
    output: Path | None = None


class _Setup(NamedTuple):
    """Gauges, and the way in which they are to make a model."""

    data: TrainingSet
    trainer: Trainer
    table: GaugeTable
    """Less the stations that this way cannot use."""
    base: Definition | None = None


def train_model(gauges: GaugeInput, job: TrainingJob) -> tuple[Definition, TrainingRun]:
    """Fit the model, validate it, and write its files."""
    # The matrices are too small for BLAS's threads, which spend many times the work in waiting.
    with threadpool_limits(1, "blas"):
        return _train(gauges, job)


def _train(gauges: GaugeInput, job: TrainingJob) -> tuple[Definition, TrainingRun]:
    page = job.report and ReportFile(job.report, [gauges.stations, *gauges.flows.inputs])
    if job.output:
        check_model_output(job.output)
    records = gauges.read_flows(job.output, job.report)
    job = replace(job, at_site=with_thresholds(job.at_site, gauges.flows, records))
    located = gauges.locate(records)
    records = with_areas(records, located.areas(), gauges.flows.options)
    data, trainer, table, base = _set_up(located, gauges.region, records, job)
    cautions = gauge_cautions(data, records, table.kept)
    labels_in = partial(_validation_labels, data)
    plans = []
    if len(data.gauges) > 1:
        plans = make_plans(job.validation, data.positions(), labels_in, job.options.seed)
    groups = _residual_groups(data, trainer, plans, job.residuals_by)

    fitted = trainer.fit()
    shuffle = bool(plans) and (job.importance or page is not None)
    validations = [hold_out(trainer, plan, shuffle=shuffle and plan is plans[0]) for plan in plans]
    left_out = [LeftOut(id=station, reason=reason) for station, reason in table.left_out()]
    training = Training(
        method=BASE_METHOD if base else job.method,
        choices=None if base else job.settings or None,
        at_site=_at_site_phrase(records, job.at_site, job.shortest_years if base else None),
        return_periods=list(data.gauges.return_periods) if base else None,
        seed=job.options.seed,
        gauges=int(trainer.trainable.sum()),
        inputs=gauges.origins(),
        residuals=[row for held in validations for row in residuals(data.observed, held, groups)],
        left_out=left_out if job.store_gauges else [],
        used=training_gauges(data, trainer) if job.store_gauges else None,
    )
    run = TrainingRun(
        left_out, table.outside, held_out_table(data, trainer, validations), cautions=cautions
    )
    if shuffle:
        run = replace(run, importance=permutation_importance(data.observed, validations[0]))
    if job.compare:
        done = {job.method: (validations, len(trainer.options.terms))}
        trainer_of = partial(_rival_trainer, data, job)
        run = replace(run, comparison=compare_methods(data.observed, trainer_of, plans, done))

    definition = _completed(fitted, data, trainer, validations, training, base)
    if definition.departure and not job.store_gauges:
        definition = definition.model_copy(update={"departure": definition.departure.unnamed()})
    _warn_of_unscored(run.held_out)
    if job.output:
        write_model(definition, job.output)
    if page:
        page.write(definition, run)
    return definition, run


def _set_up(
    located: GaugeTable, region: StoredRegion | None, records: Flows, job: TrainingJob
) -> _Setup:
    """The job's own method or base; or `world` as the base, if the gauges are too few."""

    def on_base(base: Definition) -> _Setup:
        periods = comparable_periods(base, records, job.return_periods)
        table = answerable(located, base, region)
        data = assemble(
            table, region, records, periods, job.at_site, job.flow_kind, job.shortest_years
        )
        return _Setup(data, departure_trainer(base, data), data.table, base)

    def by_method() -> _Setup:
        periods = periods_for(records, job.return_periods)
        data = assemble(replace(located), region, records, periods, job.at_site, job.flow_kind)
        return _Setup(data, *data.trainer(METHODS[job.method], job.descriptors, job.options))

    if job.base:
        return on_base(job.base)
    try:
        with held_warnings() as messages:
            setup = by_method()
    except TooFewGaugesError as shortage:
        if job.compare:
            raise
        try:
            setup = on_base(find_model("world"))
        except TooFewGaugesError:
            raise
        except InputError as obstacle:
            raise obstacle.with_cause(
                f"{shortage.cause} Fewer can correct a base model. {obstacle.cause}"
            ) from None
        messages = [
            f"{shortage.cause} So {job.method} was not fitted, and the gauges correct the model "
            f"world instead. {worded('To correct another model, give <base>.')}"
        ]
    for message in messages:
        warn(message)
    return setup


def _rival_trainer(data: TrainingSet, job: TrainingJob, method: TrainingMethod) -> Trainer:
    """Another method's trainer, with those of the job's settings that it takes."""
    return data.trainer(method, job.descriptors, job.options.for_method(method))[0]


def _validation_labels(data: TrainingSet, word: str) -> tuple[str, pd.Categorical]:
    try:
        return data.labels(word, "validation")
    except InputError:
        known = [*WAYS, *data.table.stations.select_dtypes(exclude="number").columns]
        raise InputError(
            f"{word} is neither a way to validate nor a column of the stations. "
            + suggestion(word, known),
            "Change <validation>.",
        ) from None


def _residual_groups(
    data: TrainingSet, trainer: Trainer, plans: Sequence[Plan], asked: Sequence[str]
) -> dict[str, pd.Categorical]:
    """The gauges' labels in the columns asked for or that already part them, and by area."""
    columns = [plan.name for plan in plans if plan.name not in WAYS]
    if trainer.options.group_by and trainer.options.group_by != "kmeans":
        columns.append(trainer.options.group_by)
    groups = dict(data.labels(word, "residuals_by") for word in (*columns, *asked))
    if "AREA" in data.table.descriptors:
        area_km2 = data.table.descriptors["AREA"][data.scored]
        groups["AREA (km²)"] = pd.cut(area_km2, _AREA_EDGES_KM2, right=False, labels=_AREA_CLASSES)
    return groups


def _completed(
    fitted: Definition,
    data: TrainingSet,
    trainer: Trainer,
    validations: Sequence[HeldOut],
    training: Training,
    base: Definition | None,
) -> Definition:
    """The method's model, with all that is said of it."""
    sites = trainer.gauges.take(trainer.trainable).sites
    lon, lat = (
        degrees[data.scored][trainer.trainable] for degrees in (data.table.lon, data.table.lat)
    )
    names = [name for name in trainer.options.terms if name in fitted.descriptors]
    only_near = validations and {held.plan.name for held in validations} <= {
        "random",
        "leave-one-out",
    }
    facts: dict[str, Any] = {
        "title": f"Fitted to {training.gauges:,} gauges, on {', '.join(names) or 'no descriptor'}",
        "notes": fitted.notes,
        "region": extent_of(lon, lat),
        "cell_size_m": sites.cell_size_m,
        "min_area_km2": sites.min_area_km2,
        "small_area_km2": small_area_of(_labels(data)["AREA"].to_numpy()[trainer.trainable]),
    }
    if base:
        facts = facts_of(fitted, base, trainer)
    notes = [*facts["notes"], *data.notes, *([_NEIGHBOURS] if only_near else [])]
    facts |= {
        "notes": list(dict.fromkeys(notes)),
        "flow_kind": data.flow_kind,
        "scores": [s for held in validations for s in scores(data.observed, held, len(names))],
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


def _at_site_phrase(records: Flows, at_site: AtSiteOptions, shortest_years: int | None) -> str:
    """How the gauges' floods were found, as a phrase."""
    ways = []
    if len(records.maxima):
        ways.append(at_site.describe())
        if shortest_years and shortest_years < at_site.rules.min_years:
            ways.append(f"lognormal by moments, on {shortest_years} years or more")
    if len(records.quantiles):
        ways.append("quantiles as given")
    return "; or ".join(ways)


def _labels(data: TrainingSet) -> pd.DataFrame:
    table = data.table
    facts = {"id": table.stations["id"], "name": table.stations.get("name", "")}
    facts |= {"lon": table.lon, "lat": table.lat, "AREA": table.descriptors.get("AREA", np.nan)}
    return pd.DataFrame(facts)[data.scored].reset_index(drop=True)


def training_gauges(data: TrainingSet, trainer: Trainer) -> list[TrainingGauge]:
    """The gauges that were fitted to, with the floods that they gave."""

    def known(value: float) -> float | None:
        return rounded(value) if np.isfinite(value) else None

    labels = _labels(data).assign(years=data.gauges.years)[trainer.trainable]
    return [
        TrainingGauge(
            id=row.id,
            name=row.name or None,
            lon=known(row.lon),
            lat=known(row.lat),
            area_km2=known(row.AREA),
            years=int(row.years) if np.isfinite(row.years) else None,
            floods_m3s=[rounded(flow, 7) if flow > 0 else None for flow in flows],
        )
        for row, flows in zip(
            labels.itertuples(), data.gauges.flows[trainer.trainable], strict=True
        )
    ]


def held_out_table(
    data: TrainingSet, trainer: Trainer, validations: Sequence[HeldOut]
) -> pd.DataFrame:
    """A row for each way of validating, return period and gauge."""
    labels = _labels(data).assign(trained_on=trainer.trainable)
    observed = data.observed
    parts = [
        labels.assign(
            validation=held.plan.title,
            fold=pd.Series(held.plan.folds + 1, dtype="Int64").mask(held.plan.folds == NO_FOLD),
            return_period=observed.return_periods[at],
            status=status,
            observed=observed.flows[:, at],
            **dict(zip(("estimate", "lower", "upper"), held.flows[:, :, at], strict=True)),
        )
        for held in validations
        for at, status in enumerate(statuses(observed, held).T)
    ]
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()
