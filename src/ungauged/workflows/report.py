"""The site report, and what it holds besides the table: gauges on the river, and hydrographs."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING

import numpy as np

from ungauged.columns import OK
from ungauged.errors import InputError
from ungauged.models.area_ratio import transfer_floods
from ungauged.models.definition import TrainingGauge
from ungauged.models.estimator import Prediction
from ungauged.storage.region_folder import StoredRegion
from ungauged.workflows.estimate import ConfiguredModel, SiteTable
from ungauged.workflows.gauged_rivers import NO_GAUGE, GaugedRivers, gauges_like
from ungauged.writers.reports.page import PageFile

if TYPE_CHECKING:
    from ungauged.workflows.hydrograph import Hydrograph
    from ungauged.writers.reports.site import RiverGauge


@dataclass(frozen=True)
class ReportOptions:
    """The keywords of `predict` that concern only a report."""

    site: str | None = None
    project: str | None = None
    author: str | None = None
    checker: str | None = None
    notes: str | None = None
    hydrograph: float | None = None
    """A return period, in years."""

    @property
    def title_block(self) -> dict[str, str]:
        names = ("site", "project", "author", "checker", "notes")
        return {name: getattr(self, name) or "" for name in names}

    def check(self, file: object) -> None:
        """Refuse what would be ignored, since the output is no report."""
        asked = [field.name for field in fields(self) if getattr(self, field.name) is not None]
        if asked and not isinstance(file, PageFile):
            raise InputError(
                "No report is being written.",
                f"<{asked[0]}> is for a report: give <output=report.html>, or drop it.",
            )


NO_REPORT = ReportOptions()


def write_region_report(
    file: PageFile,
    region: StoredRegion,
    table: SiteTable,
    model: ConfiguredModel | None,
    options: ReportOptions,
    query_options: Mapping[str, object],
) -> None:
    """Write the report on sites of a region. With a `model`, the table holds its floods."""
    from ungauged.writers.reports.site import MOST_SECTIONS, Report

    report = Report(table.frame(), query_options, options.title_block, None, region, table.nodes)
    if model:
        rows = np.flatnonzero(table.status == OK)[:MOST_SECTIONS].tolist()
        period = options.hydrograph
        report = replace(
            report,
            options={**query_options, **model.command_options, "hydrograph": period},
            model=model.definition,
            river_gauges=_river_gauges(region, table, model, rows),
            hydrographs={} if period is None else _hydrographs(table, model, period, rows),
        )
    report.write(file)


def _river_gauges(
    region: StoredRegion, table: SiteTable, model: ConfiguredModel, rows: list[int]
) -> "dict[int, RiverGauge]":
    """For each row that has one, the model's gauge up or down its river that is nearest in area."""
    from ungauged.writers.reports.site import GAUGE_AREA_FACTOR, RiverGauge

    assert table.nodes is not None
    nodes, areas_km2 = table.nodes[rows], region.descriptor("AREA")
    training = model.definition.training
    stored = [gauge for gauge in (training and training.used) or () if any(gauge.floods_m3s)]
    if not (gauges := gauges_like(stored, region, nodes, GAUGE_AREA_FACTOR)):
        return {}
    rivers = GaugedRivers(region, model.definition, gauges, quiet=True)
    periods = model.evaluate(
        table.sites.take(np.arange(len(table.id)) == rows[0]), {}
    ).return_periods
    river_gauges = {}
    for row, node, index in zip(rows, nodes, rivers.nearest(nodes, GAUGE_AREA_FACTOR), strict=True):
        if index != NO_GAUGE:
            floods = _recorded_floods(gauges[index], model, periods)
            river_gauges[row] = RiverGauge(
                gauges[index],
                float(areas_km2[rivers.nodes[index]] / areas_km2[node]),
                np.array(floods.return_periods),
                floods.estimate[0] * model.units.per_m3s,
            )
    return river_gauges


def _recorded_floods(
    gauge: TrainingGauge, model: ConfiguredModel, wanted: tuple[float, ...]
) -> Prediction:
    """A gauge's own floods in the report's kind of flow, at the wanted periods that they span.

    If they span none, they keep their own periods. No allowance is added to a record.
    """
    definition = model.definition
    assert definition.training and gauge.area_km2
    pairs = zip(definition.gauge_periods, gauge.floods_m3s, strict=True)
    known = {period: flood for period, flood in pairs if flood}
    alone = {
        "used": [gauge.model_copy(update={"floods_m3s": list(known.values())})],
        "return_periods": list(known),
    }
    spanned = tuple(period for period in wanted if min(known) <= period <= max(known))
    return transfer_floods(
        definition.model_copy(update={"training": definition.training.model_copy(update=alone)}),
        gauge=np.array([0]),
        ratio=np.array([1.0]),
        area_km2=np.array([gauge.area_km2]),
        options=replace(model.options, return_periods=spanned or tuple(known)),
    )


def _hydrographs(
    table: SiteTable, model: ConfiguredModel, return_period: float, rows: list[int]
) -> "dict[int, Hydrograph | str]":
    """The hydrograph of each of these rows, as `hydrograph` gives it, or why there is none."""
    from ungauged.workflows.hydrograph import HydrographOptions, as_peaks, hydrograph_of

    model = replace(model, options=replace(model.options, return_periods=(return_period,)))
    model = as_peaks(model)
    # Without the storm there is no TR-55, whose storm type a report has no means to choose.
    peaks = model.with_floods(table).frame().drop(columns=f"P{return_period:g}", errors="ignore")
    hydrographs: dict[int, Hydrograph | str] = {}
    for row in rows:
        if (status := peaks["status"].iloc[row]) != OK:
            hydrographs[row] = f"The model gives no peak: {status}."
            continue
        try:
            hydrographs[row] = hydrograph_of(
                peaks.iloc[[row]], model, HydrographOptions(return_period)
            )
        except InputError as refusal:
            hydrographs[row] = refusal.cause
    return hydrographs
