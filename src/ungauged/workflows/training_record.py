"""What a run of training says of its inputs and its gauges."""

import hashlib
import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from ungauged.api.gauges import Flows, FlowSource
from ungauged.api.region import Region
from ungauged.models.definition import Origin, TrainingGauge
from ungauged.models.fitting import rounded
from ungauged.validation.cross_validate import HeldOut, Trial
from ungauged.validation.folds import NO_FOLD
from ungauged.validation.scores import statuses
from ungauged.workflows.gauge_options import Choices
from ungauged.workflows.training_set import TrainingSet


def at_site(records: Flows, choices: Choices) -> str:
    """How the gauges' floods were found, as a phrase."""
    ways = {choices.describe(): len(records.maxima), "quantiles as given": len(records.quantiles)}
    return "; or ".join(way for way, count in ways.items() if count)


def origins(stations: object, flows: Sequence[FlowSource], region: object) -> list[Origin]:
    inputs = [("stations", stations), *(("flows", source) for source in flows), ("region", region)]
    return [_origin(role, source) for role, source in inputs if source is not None]


def _origin(role: str, source: object) -> Origin:
    """A name without its folder, which would tie the model's file to one machine."""
    if isinstance(source, Region):
        source = source.path
    if not isinstance(source, str | os.PathLike):
        return Origin(role=role, name="a table in memory")
    path = Path(source).absolute()
    digest = hashlib.sha256(path.read_bytes()).hexdigest() if path.is_file() else None
    return Origin(role=role, name=path.name, sha256=digest)


def _labels(data: TrainingSet) -> pd.DataFrame:
    table = data.table
    facts = {"id": table.stations["id"], "name": table.stations.get("name", "")}
    facts |= {"lon": table.lon, "lat": table.lat, "AREA": table.descriptors.get("AREA", np.nan)}
    return pd.DataFrame(facts)[data.judged].reset_index(drop=True)


def training_gauges(data: TrainingSet, trial: Trial) -> list[TrainingGauge]:
    """The gauges that were fitted to, with the floods that they gave."""

    def known(value: float) -> float | None:
        return rounded(value) if np.isfinite(value) else None

    labels = _labels(data).assign(years=data.gauges.years)[trial.trainable]
    return [
        TrainingGauge(
            id=row.id,
            name=row.name or None,
            lon=known(row.lon),
            lat=known(row.lat),
            area_km2=known(row.AREA),
            years=int(row.years) if np.isfinite(row.years) else None,
            floods_m3s=[rounded(flow, 7) for flow in flows],
        )
        for row, flows in zip(labels.itertuples(), data.gauges.flows[trial.trainable], strict=True)
    ]


def held_out_table(data: TrainingSet, trial: Trial, answers: Sequence[HeldOut]) -> pd.DataFrame:
    """A row for each way of validating, return period and gauge."""
    labels, observed = _labels(data).assign(trained_on=trial.trainable), data.observed
    parts = [
        labels.assign(
            validation=held.plan.title,
            fold=pd.Series(held.plan.folds + 1, dtype="Int64").mask(held.plan.folds == NO_FOLD),
            return_period=observed.return_periods[at],
            status=status,
            observed=observed.flows[:, at],
            **dict(zip(("estimate", "lower", "upper"), held.flows[:, :, at], strict=True)),
        )
        for held in answers
        for at, status in enumerate(statuses(observed, held).T)
    ]
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()
