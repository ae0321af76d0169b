"""Flow-duration-frequency curves: at gauges, fitted to a region, and at ungauged sites."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from ungauged import progress
from ungauged.columns import BOUND_SUFFIXES, OK, flood_columns
from ungauged.descriptors.catalogue import unit_of
from ungauged.errors import InputError, suggestion, warn
from ungauged.frequency.durations import (
    Curves,
    PeakRules,
    anomalies,
    fit_curves,
    volumes_mcm,
)
from ungauged.models.definition import Definition, LeftOut, Predictor, Training, extent_of
from ungauged.models.durations.fit import GaugedCurves, fit
from ungauged.models.durations.model import DurationCurves
from ungauged.models.estimator import Sites
from ungauged.models.predict import evaluate
from ungauged.readers.flows.annual_maxima import Flows, only_stations
from ungauged.readers.flows.files import FlowInput
from ungauged.storage.region_folder import StoredRegion
from ungauged.validation.scores import TrainingRun, leave_one_out
from ungauged.wording import shortlist
from ungauged.workflows.estimate import ConfiguredModel
from ungauged.workflows.points import PointQuery, answer_points, predict_table
from ungauged.workflows.stations import unmatched
from ungauged.workflows.training_data import GaugeInput, GaugeTable
from ungauged.writers.figures.durations import draw_durations
from ungauged.writers.figures.file import FigureFile
from ungauged.writers.models import check_model_output, write_model
from ungauged.writers.tables import TableFile

_CURVE_COLUMNS = (
    "duration_days",
    "n_years",
    "n_peaks",
    "threshold_m3s",
    "threshold_rank",
    "tail",
    "alpha_m3s",
    "beta_m3s",
    "gamma_m3s_per_day",
    "exponent",
)
_ANOMALY_COLUMNS = ("first_year", "last_year", "anomaly_percent")

_SPARE_GAUGES = 6
"""How many more gauges than descriptors a fit and its validation need."""
_SCORES_NOTE = (
    "Scores are against the floods read from each record. RBIAS is above 0 where the model is too "
    "low. Neighbours of a gauge stay in its fold, so expect larger errors far from any gauge."
)
_TABLE_NOTE = (
    "The descriptors came from the stations' table. Give it only descriptors made the same way: "
    "SLOPE differs severalfold between DEMs."
)


def gauge_curve_table(
    flows: FlowInput,
    rules: PeakRules,
    periods: Sequence[float],
    as_anomalies: bool,
    output: Path | None,
    plot: Path | None,
) -> pd.DataFrame:
    """The table of `duration_curves`, written and drawn as asked."""
    columns = _ANOMALY_COLUMNS if as_anomalies else _CURVE_COLUMNS
    file = output and TableFile(output, *flows.sources, marks=("id", "status", columns[0]))
    figure = plot and FigureFile(plot, flows.sources)
    records = flows.read(output, plot, uses_part_years=True)
    curves, reasons = curves_at_gauges(records, rules)
    parts = {gauge: pd.DataFrame({"status": [reason]}) for gauge, reason in reasons.items()}
    for gauge, daily in _series(records).items():
        if gauge in curves:
            fitted = curves[gauge]
            parts[gauge] = (
                _anomaly_rows(daily, fitted) if as_anomalies else _curve_rows(fitted, periods)
            )
    table = pd.concat([parts[gauge].assign(id=gauge) for gauge in records.stations["id"]])
    table = table.reindex(columns=list(dict.fromkeys(["id", "status", *columns, *table])))
    if figure:
        observed = {gauge: fitted.empirical(periods) for gauge, fitted in curves.items()}
        draw_durations(figure, table.assign(position=table.index), periods, observed)
    notes = records.stations.set_index("id")["note"]
    table = table.reset_index(drop=True).assign(note=lambda rows: rows["id"].map(notes))
    _warn_of_failures_and_heavy_tails(table)
    if file:
        file.write(table)
    return table


def train_duration_model(
    inputs: GaugeInput,
    descriptors: Sequence[str],
    methods: Sequence[str],
    rules: PeakRules,
    periods: tuple[float, ...],
    output: Path | None,
) -> tuple[Definition, TrainingRun]:
    """Fit regional curves by the best of `methods`, score them by leave-one-out, and save them."""
    if output:
        check_model_output(output)
    records = inputs.read_flows(output, uses_part_years=True)
    table = inputs.locate(records)
    region = inputs.region
    names = _chosen(table, descriptors)
    curves = _sound_curves(table, records, rules, periods)
    table.require_count(len(names) + _SPARE_GAUGES)
    _warn_of_flagged_gauges(table)

    values = {name: table.descriptors[name][table.kept] for name in names}
    gauges = GaugedCurves.of(curves, values, periods)
    estimator = fit(gauges, methods)
    training = Training(
        method="durations",
        choices={"method": estimator.method},
        at_site=rules.describe(),
        seed=0,
        gauges=len(gauges),
        inputs=inputs.origins(),
        left_out=[LeftOut(id=gauge, reason=reason) for gauge, reason in table.left_out()],
    )
    definition = Definition(
        title=f"Duration curves fitted to {len(gauges):,} gauges, on {', '.join(names)}",
        notes=[_SCORES_NOTE] if region else [_SCORES_NOTE, _TABLE_NOTE],
        flow_kind="daily",
        region=extent_of(table.lon[table.kept], table.lat[table.kept]),
        cell_size_m=region.info.cell_size_m if region else None,
        min_area_km2=region.info.min_area_km2 if region else None,
        descriptors={
            name: Predictor(unit=unit_of(name), min=column.min(), max=column.max())
            for name, column in values.items()
        },
        estimator=estimator,
        scores=leave_one_out(gauges, methods),
        training=training,
    )
    if output:
        write_model(definition, output)
    return definition, TrainingRun(training.left_out, table.outside)


def curves_at_sites(
    query: PointQuery,
    model: ConfiguredModel,
    region: StoredRegion | None,
    output: Path | None,
    plot: Path | None,
) -> pd.DataFrame:
    """The table of `predict_durations`. Without a region, the query is a table of descriptors."""
    definition = model.definition
    if not isinstance(curves := definition.estimator, DurationCurves):
        raise InputError(
            f"The model {definition.name} has no duration curves.",
            "Fit one to gauges' daily flows, with <stations>.",
        )
    marks = ("id", "status", "duration_days")
    file = output and TableFile(output, query.points, model.source, marks=marks)
    figure = plot and FigureFile(plot, [query.points])
    # The status and flags of the 1-day floods hold for every duration.
    if region:
        first = answer_points(region, query, model.for_region(region, area_ratio=False))
    else:
        first = predict_table(query.points, model, query.crs, None)
    answered = first["status"] == OK
    values = {name: first[name].where(answered).to_numpy(float) for name in curves.descriptors}
    parts = []
    for days in curves.durations:
        for_days = {"estimator": curves.model_copy(update={"duration_days": days})}
        prediction = evaluate(definition.model_copy(update=for_days), Sites(values), model.options)
        floods = flood_columns(prediction.return_periods, BOUND_SUFFIXES)
        flows = np.stack([prediction.estimate, prediction.lower, prediction.upper], axis=-1)
        part = first.assign(**dict(zip(floods, flows.reshape(-1, len(floods)).T, strict=True)))
        part.insert(part.columns.get_loc("level") + 1, "duration_days", days)
        parts.append(part)
    table = with_volumes(pd.concat(parts).sort_index(kind="stable").reset_index(drop=True), floods)
    if figure:
        draw_durations(figure, table, prediction.return_periods)
    if file:
        file.write(table)
    return table


def curves_at_gauges(records: Flows, rules: PeakRules) -> tuple[dict[str, Curves], dict[str, str]]:
    """The curves of the gauges that have sound daily flows, and why the others have none."""
    if not (series := _series(records)):
        raise InputError(
            "Duration curves need daily flows, and these files hold none.",
            "Give a table of dates and flows, with no year column.",
        )
    curves, reasons = {}, {}
    stations = records.stations[["id", "status"]].to_numpy().tolist()
    for gauge, status in progress.track(stations, "Fitting curves", len(stations)):
        if status == OK and gauge in series:
            curves[gauge] = fit_curves(series[gauge], rules)
        else:
            reasons[gauge] = "it has no daily flows" if status == OK else status
    return curves, reasons


def _series(records: Flows) -> dict[str, pd.Series]:
    groups = records.series.dropna(subset="flow_m3s").groupby("id", observed=True)
    return {str(gauge): rows.set_index("date")["flow_m3s"] for gauge, rows in groups}


def _curve_rows(curves: Curves, periods: Sequence[float]) -> pd.DataFrame:
    rows = []
    for days, sample in curves.samples.items():
        row = {"status": sample.status, "duration_days": days}
        row |= {"n_years": round(sample.years, 1), "n_peaks": len(sample.peaks)}
        if tail := sample.tail:
            row |= {"threshold_m3s": tail.threshold_m3s, "threshold_rank": tail.rank}
            row |= {"tail": tail.shape_class, "beta_m3s": tail.beta_m3s, **curves.parameters()}
        rows.append(row)
    flows = pd.DataFrame(curves.flows(periods), columns=flood_columns(periods))
    return with_volumes(pd.DataFrame(rows).assign(flow_kind="daily").join(flows), list(flows))


def with_volumes(table: pd.DataFrame, floods: Sequence[str]) -> pd.DataFrame:
    """Add `V100` for `Q100`, and so on."""
    days = table["duration_days"].to_numpy(float)
    volumes = {f"V{q[1:]}": volumes_mcm(table[q].to_numpy(float), days) for q in floods}
    return table.assign(**volumes)


def _anomaly_rows(daily: pd.Series, curves: Curves) -> pd.DataFrame:
    sample = curves.samples[1]
    if sample.status != OK or (rows := anomalies(daily, sample)).empty:
        return pd.DataFrame({"status": [sample.status.replace(OK, "too short a record")]})
    gaps = rows["anomaly_percent"].isna()
    return rows.assign(status=np.where(gaps, "too few days or peaks in these years", OK))


def _warn_of_failures_and_heavy_tails(table: pd.DataFrame) -> None:
    if len(failed := table["id"][table["status"] != OK].unique()):
        warn(f"Some rows of {shortlist(failed)} have no answer; the status column says why.")
    if "tail" in table and len(heavy := table["id"][table["tail"] == "heavy"].unique()):
        warn(
            f"At some durations the tail of {shortlist(heavy)} is heavier than exponential, so "
            "rare floods may be too low. See the tail column."
        )


def _chosen(table: GaugeTable, wanted: Sequence[str]) -> list[str]:
    """The descriptors' own names. Gauges whose values have no logarithm are left out."""
    known = {name.lower(): name for name in table.descriptors}
    for word in wanted:
        if word.lower() not in known:
            raise InputError(
                f"The gauges have no descriptor {word}. {suggestion(word, table.descriptors)}",
                "Add it, or choose with <descriptors>.",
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
    table.without_station = unmatched(recorded, ids, "no station has this id")
    curves, reasons = curves_at_gauges(
        only_stations(records, table.stations["id"][table.kept]), rules
    )
    reasons |= unmatched(ids, recorded, "no flows have this id")
    for gauge, fitted in curves.items():
        if faults := [(d, s.status) for d, s in fitted.samples.items() if s.status != OK]:
            reasons[gauge] = "its {}-day means: {}".format(*faults[0])
        elif not (
            fitted.parameters()["gamma_m3s_per_day"] < 0 and np.all(fitted.flows(periods) > 0)
        ):
            reasons[gauge] = "its floods do not fall with the duration"
    status = np.array([reasons.get(gauge, OK) for gauge in ids], object)
    table.leave_out(status != OK, status)
    return [curves[gauge] for gauge in table.stations["id"][table.kept]]


def _warn_of_flagged_gauges(table: GaugeTable) -> None:
    for word in ("regulated", "ambiguous_snap"):
        if len(ids := table.stations["id"][table.flagged(word) & table.kept]):
            warn(f"Gauges that were used are flagged {word}: {shortlist(ids)}.")
