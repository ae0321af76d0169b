"""Training a regional model of flow-duration-frequency curves."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Unpack

import numpy as np

from ungauged.api.gauges import Flows, FlowSource
from ungauged.api.model import Model
from ungauged.api.region import Region, open_region
from ungauged.columns import OK
from ungauged.descriptors.catalogue import DESCRIPTORS
from ungauged.errors import InputError, suggestion, warn
from ungauged.frequency.durations import Curves, PeakRules, checked_durations
from ungauged.frequency.return_periods import DEFAULT_RETURN_PERIODS, checked_periods
from ungauged.models.definition import Definition, LeftOut, Predictor, Training, extent_of
from ungauged.models.durations.fit import METHODS, GaugedCurves, fit
from ungauged.readers.tables.table import TableSource, shortlist
from ungauged.storage.model_file import check_replaceable
from ungauged.validation.scores import leave_one_out
from ungauged.workflows.at_site import as_sources, only, read_stations, unmatched
from ungauged.workflows.durations import curves_at_gauges, read_days, reading_choices
from ungauged.workflows.gauge_options import ReadingOptions
from ungauged.workflows.training_data import GaugeTable, locate_gauges
from ungauged.workflows.training_record import origins

_SPARE_GAUGES = 6
_SCORED = (
    "Scores are against the floods read from each record. RBIAS is above 0 where the model is too "
    "low. Neighbours of a gauge stay in its fold, so expect larger errors far from any gauge."
)
_FROM_TABLE = (
    "The descriptors came from the stations' table. Give it only descriptors made the same way: "
    "SLOPE differs severalfold between DEMs."
)


def train_durations(
    stations: TableSource | None,
    flows: FlowSource | Sequence[FlowSource],
    *,
    region: str | os.PathLike[str] | Region | None = None,
    descriptors: Sequence[str] | None = None,
    method: str | None = None,
    durations: Sequence[float] | None = None,
    return_periods: Sequence[float] | None = None,
    recession_days: int = 7,
    fall_to: float = 0.7,
    min_years: int = 10,
    crs: str | None = None,
    snap_radius_m: float | None = None,
    output: str | os.PathLike[str] | None = None,
    **reading: Unpack[ReadingOptions],
) -> Model:
    """Fit the gauges' duration curves to their descriptors, and score that by leave-one-out.

    `descriptors` are AREA and SLOPE by default. `method` is "chain" or "direct"; by default,
    whichever cross-validates better. The rest is as for `train` and `duration_curves`.
    """
    sources, choices = as_sources(flows), reading_choices(reading, min_years)
    rules = PeakRules(checked_durations(durations), recession_days, fall_to, min_years)
    periods = checked_periods(DEFAULT_RETURN_PERIODS if return_periods is None else return_periods)
    _check_choices(method, rules, periods)
    if region is None and snap_radius_m is not None:
        raise InputError("--snap-radius has no use without a region. Give --region, or drop it.")
    if output is not None:
        check_replaceable(Path(output))
    records = read_days(sources, choices, output)
    opened = None if region is None else open_region(region)
    listed = read_stations(stations, records, choices, crs, need_position=region is not None)
    table = locate_gauges(listed, opened, snap_radius_m)
    names = _chosen(table, descriptors or ("AREA", "SLOPE"))
    curves = _sound_curves(table, records, rules, periods)
    table.require_count(len(names) + _SPARE_GAUGES)
    _warn_of_doubts(table)

    values = {name: table.descriptors[name][table.kept] for name in names}
    gauges = GaugedCurves.of(curves, values, periods)
    methods = [method] if method else METHODS
    estimator = fit(gauges, methods)
    training = Training(
        method="durations",
        choices={"method": estimator.method},
        at_site=rules.describe(),
        seed=0,
        gauges=len(gauges),
        inputs=origins(stations, sources, region),
        left_out=[LeftOut(id=gauge, reason=reason) for gauge, reason in table.left_out()],
    )
    definition = Definition(
        title=f"Duration curves fitted to {len(gauges):,} gauges, on {', '.join(names)}",
        notes=[_SCORED] if opened else [_SCORED, _FROM_TABLE],
        flow_kind="daily",
        region=extent_of(table.lon[table.kept], table.lat[table.kept]),
        cell_size_m=opened.cell_size_m if opened else None,
        min_area_km2=opened.min_area_km2 if opened else None,
        descriptors={
            name: Predictor(unit=_unit(name), min=column.min(), max=column.max())
            for name, column in values.items()
        },
        estimator=estimator,
        scores=leave_one_out(gauges, methods),
        training=training,
    )
    model = Model(definition)
    if output is not None:
        model.save(output)
    return model


def _unit(name: str) -> str:
    return DESCRIPTORS[name].unit if name in DESCRIPTORS else ""


def _check_choices(method: str | None, rules: PeakRules, periods: Sequence[float]) -> None:
    if method not in (None, *METHODS):
        raise InputError(f"'{method}' is not a method of duration curves. Give chain or direct.")
    if len(rules.durations) < 2:
        raise InputError("A regional model needs a duration over 1 day. Add one to --durations.")
    if periods[0] < 2:
        raise InputError(f"Regional curves begin at 2 years, not {periods[0]:g}. Drop that period.")


def _chosen(table: GaugeTable, wanted: Sequence[str]) -> list[str]:
    """The descriptors' own names. Gauges whose values have no logarithm are left out."""
    known = {name.lower(): name for name in table.descriptors}
    for word in wanted:
        if word.lower() not in known:
            raise InputError(
                f"The gauges have no descriptor {word}. Add it, or choose with --descriptors. "
                + suggestion(word, table.descriptors)
            )
    names = list(dict.fromkeys(known[word.lower()] for word in wanted))
    table.require(names)
    for name in names:
        table.leave_out(table.descriptors[name] <= 0, f"{name} must be above 0")
    return names


def _sound_curves(
    table: GaugeTable, records: Flows, rules: PeakRules, periods: Sequence[float]
) -> list[Curves]:
    """The curves of the gauges that stay in the table."""
    ids, recorded = table.stations["id"].tolist(), records.stations["id"].tolist()
    table.strays = unmatched(recorded, ids, "no station has this id")
    curves, reasons = curves_at_gauges(only(records, table.stations["id"][table.kept]), rules)
    reasons |= unmatched(ids, recorded, "no flows have this id")
    for gauge, own in curves.items():
        if faults := [(d, s.status) for d, s in own.samples.items() if s.status != OK]:
            reasons[gauge] = "its {}-day means: {}".format(*faults[0])
        elif not (own.parameters()["gamma_m3s_per_day"] < 0 and np.all(own.flows(periods) > 0)):
            reasons[gauge] = "its floods do not fall with the duration"
    status = np.array([reasons.get(gauge, OK) for gauge in ids], object)
    table.leave_out(status != OK, status)
    return [curves[gauge] for gauge in table.stations["id"][table.kept]]


def _warn_of_doubts(table: GaugeTable) -> None:
    for word in ("regulated", "ambiguous_snap"):
        if len(ids := table.stations["id"][table.flagged(word) & table.kept]):
            warn(f"Gauges that were used are flagged {word}: {shortlist(ids)}.")
