"""Setting up gauges to correct a base model, as `train --base` does."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from ungauged.errors import InputError
from ungauged.frequency.return_periods import DEFAULT_RETURN_PERIODS, checked_periods
from ungauged.models.definition import Definition, small_area_of
from ungauged.models.departure.fit import fit_departure
from ungauged.models.departure.model import LIKENESS_DESCRIPTORS
from ungauged.models.estimator import PredictionOptions, Sites
from ungauged.models.fitting import TrainingMethod, TrainingOptions
from ungauged.models.predict import evaluate
from ungauged.readers.flows.annual_maxima import Flows
from ungauged.storage.region_folder import StoredRegion
from ungauged.validation.cross_validate import Trainer
from ungauged.workflows.estimate import ConfiguredModel, coded, labelled_columns
from ungauged.workflows.training_data import GaugeTable
from ungauged.workflows.training_set import TrainingSet

BASE_METHOD = "base"
"""What such a model records as its method."""


def comparable_periods(
    base: Definition, records: Flows, wanted: Sequence[float] | None
) -> tuple[float, ...]:
    """The periods at which gauges are compared with the base: those asked for, or else theirs."""
    least, greatest = base.covered_periods[0], base.covered_periods[-1]
    if wanted is None:
        ready = records.quantiles.columns[records.quantiles.notna().any()]
        usual = DEFAULT_RETURN_PERIODS if len(records.maxima) or ready.empty else ()
        wanted = [period for period in (*usual, *ready) if least <= period <= greatest]
        if not wanted and usual:
            wanted = base.estimator.return_periods
    if not wanted or min(wanted) < least or max(wanted) > greatest:
        span = f"{least:g} to {greatest:g}" if least < greatest else f"{least:g}"
        raise InputError(
            f"The model {base.name} covers return periods of {span} years only.",
            "Give floods and <return_periods> within those, or choose another <base>.",
        )
    return checked_periods(wanted)


def answerable(table: GaugeTable, base: Definition, region: StoredRegion | None) -> GaugeTable:
    """The stations, less those for which the base model has no answer."""
    if region is not None:
        ConfiguredModel(base, PredictionOptions()).for_region(region, area_ratio=False)
    labelled = labelled_columns(base)
    known = {*table.descriptors, *(name for name in labelled if name in table.stations)}
    if absent := [name for name in ("AREA", *base.required_descriptors) if name not in known]:
        raise InputError(
            f"The model {base.name} needs {', '.join(dict.fromkeys(absent))}, which the stations "
            "lack.",
            "Add a column for each, or give <region>.",
        )
    stations = coded(table.stations, base)
    codes = {name: stations[name].to_numpy(float) for name in labelled}
    table = replace(table, descriptors=table.descriptors | codes)
    table.require(["AREA"])
    sites = Sites(table.descriptors, table.lon, table.lat)
    for reason, which in evaluate(base, sites, PredictionOptions()).missing.items():
        table.leave_out(which, reason)
    return table


def departure_trainer(base: Definition, data: TrainingSet) -> Trainer:
    """What fits the departure to any of the gauges."""
    names = {"AREA", *base.descriptors, *LIKENESS_DESCRIPTORS}
    values = {
        name: column[data.scored]
        for name, column in data.table.descriptors.items()
        if name in names
    }
    gauges = replace(data.gauges, sites=replace(data.gauges.sites, descriptors=values))
    fit = partial(fit_departure, base, data.flow_kind)
    method = TrainingMethod("Corrects a base model", fit, spare_gauges=1)
    return Trainer(method, TrainingOptions(), gauges, data.table.kept[data.scored])


def facts_of(corrected: Definition, base: Definition, trainer: Trainer) -> dict[str, object]:
    """What a corrected model says of itself. Its ranges and scale stay those of the base."""
    assert corrected.departure
    count, name = len(corrected.departure.gauges), corrected.departure.base
    gauges = trainer.gauges.take(trainer.trainable)
    notes = [note if base.departure else f"Of {name}: {note}" for note in base.notes]
    if not all(gauge.outlet or gauge.centroid for gauge in corrected.departure.gauges):
        notes.append(
            "A gauge with no position shifts all sites alike, wherever they are, and the estimate "
            "at the gauge itself is no nearer to its record."
        )
    seen = {gauge.id for gauge in (base.training and base.training.used) or ()}
    if not base.departure and (twice := len(seen.intersection(gauges.ids))):
        notes.append(
            f"{name} was itself fitted to {twice:,} of these gauges, so the scores flatter, and "
            "the intervals near them are a little too narrow."
        )
    least_km2 = base.least_usual_area_km2
    local_km2 = small_area_of(gauges.sites.descriptors["AREA"])
    return {
        "title": f"{name}, corrected by {count:,} local gauge{'s' if count > 1 else ''}",
        "notes": notes,
        "small_area_km2": min(least_km2, local_km2) if least_km2 and local_km2 else None,
    }
