"""The gauges of one run of training, from which any method's trainer is made."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ungauged.arrays import Array, Bools, Floats
from ungauged.columns import FLOW_KINDS, flood_columns
from ungauged.errors import warn
from ungauged.frequency import daily_to_peak
from ungauged.frequency.options import AtSiteOptions
from ungauged.models.estimator import Sites
from ungauged.models.fitting import Gauges, TrainingMethod, TrainingOptions
from ungauged.models.position import CENTROID
from ungauged.readers.flows.annual_maxima import Flows
from ungauged.storage.region_folder import StoredRegion
from ungauged.validation.cross_validate import Trainer
from ungauged.validation.scores import ObservedQuantiles
from ungauged.workflows.descriptor_choice import SPARE_GAUGES, choose_descriptors
from ungauged.workflows.training_data import (
    GaugeTable,
    attach_floods,
    gauged_maxima,
    observed_floods,
)


@dataclass(frozen=True)
class TrainingSet:
    """What is the same for every method, so that all meet the same gauges and folds."""

    table: GaugeTable
    region: StoredRegion | None
    scored: Bools
    """The stations with a sound catchment and a long enough record."""
    gauges: Gauges
    """The scored stations, without descriptors; their flows are NaN where no curve was fitted."""
    observed: ObservedQuantiles
    flow_kind: str
    notes: list[str]
    has_unused_history: Bools
    """The stations with historic peaks that their fit does not take."""
    fit_cautions: Array
    """What a Bulletin's fit says of each station; empty text for nothing."""

    def trainer(
        self, method: TrainingMethod, descriptors: Sequence[str], options: TrainingOptions
    ) -> tuple[Trainer, GaugeTable]:
        """The method's trainer, and the table less the stations that the method cannot use."""
        table = replace(self.table)
        values, options = choose_descriptors(table, method, descriptors, options, self.region)
        values = {name: column[self.scored] for name, column in values.items()}
        gauges = replace(self.gauges, sites=replace(self.gauges.sites, descriptors=values))
        return Trainer(method, options, gauges, table.kept[self.scored]), table

    def positions(self) -> Floats:
        """Longitudes and latitudes of the scored gauges, or else of their centroids."""
        table = self.table
        blank = np.full(len(self.scored), np.nan)
        centroid = [table.descriptors.get(name, blank) for name in CENTROID]
        known = np.isfinite(table.lon + table.lat)
        return np.where(known, [table.lon, table.lat], centroid)[:, self.scored]

    def labels(self, word: str, setting: str) -> tuple[str, pd.Categorical]:
        """The name of the column that a setting gives, and each scored gauge's label in it."""
        name, column = self.table.column(word, setting)
        labels = pd.Categorical(column[self.scored])
        return name, labels.rename_categories(lambda label: str(label).removesuffix(".0"))


def assemble(
    table: GaugeTable,
    region: StoredRegion | None,
    records: Flows,
    periods: tuple[float, ...],
    at_site: AtSiteOptions,
    flow_kind: str | None,
    shortest_years: int | None = None,
) -> TrainingSet:
    """Fit each located station's curve, and bring all to one kind of flow.

    With `shortest_years`, the gauges are to correct a base model. Then one is enough, and so are a
    short record or a single quantile.
    """
    sound = table.kept
    ids = table.stations["id"].to_numpy(object)
    floods = attach_floods(table, records, periods, at_site, shortest_years)
    table.require_count(1 if shortest_years else 1 + SPARE_GAUGES)
    seen = observed_floods(records, floods[sound], periods, at_site.rules.min_years)
    kind, factors, notes = _reconcile_flow_kinds(table, flow_kind)
    scored = table.kept | (sound & pd.Index(ids).isin(seen.index) & np.isfinite(factors))
    seen = seen.reindex(ids[scored]).fillna({"reason": "too few gauged years"})

    def converted(flows: pd.DataFrame) -> Floats:
        return flows.to_numpy(float) * factors[scored, None]

    scale = (region.info.cell_size_m, region.info.min_area_km2) if region else (None, None)
    columns = flood_columns(periods)
    gauges = Gauges(
        ids[scored],
        Sites({}, table.lon[scored], table.lat[scored], *scale),
        periods,
        converted(floods.loc[scored, columns]),
        floods["n_gauged"].to_numpy(float)[scored],
        converted(_by_year(records, ids[scored])),
    )
    observed = ObservedQuantiles(periods, converted(seen[columns]), seen["reason"].to_numpy(object))
    if region is None:
        notes.append("The descriptors came from the stations' table, not from a built region.")
    history = _has_unused_history(table, records, at_site)
    cautions = floods["caution"].astype(object).fillna("").to_numpy()
    cautions = np.where(at_site.uses_historic_peaks, cautions, "")
    return TrainingSet(table, region, scored, gauges, observed, kind, notes, history, cautions)


def _by_year(records: Flows, ids: Array) -> pd.DataFrame:
    return gauged_maxima(records).pivot_table("flow_m3s", "id", "year").reindex(ids)


def _reconcile_flow_kinds(table: GaugeTable, wanted: str | None) -> tuple[str, Floats, list[str]]:
    """The model's kind of flow, the factor that brings each gauge to it, and notes for the card."""
    factors = np.ones(len(table.stations))
    stated = np.asarray(table.stations["flow_kind"], object)
    if wanted is None:
        kinds = set(stated[table.kept])
        if kinds not in ({"peak"}, {"daily"}):
            if kinds >= {"peak", "daily"}:
                note = "The gauges mix peaks and daily means, and none was converted."
            else:
                note = "Not every gauge says whether its flows are peaks or daily means."
            warn(
                f"{note} The model's flow kind is unknown.",
                "Train again with <flow_kind=peak> for instantaneous peaks, or "
                "<flow_kind=daily> for daily means.",
            )
            return "unknown", factors, [note]
        wanted = str(kinds.pop())
    other = stated == ("daily" if wanted == "peak" else "peak")
    area_km2 = table.descriptors.get("AREA", np.full(len(factors), np.nan))
    area_km2 = np.where(area_km2 > 0, area_km2, np.nan)
    factors[other] = np.exp(daily_to_peak.ln_conversion(area_km2[other], wanted))
    table.leave_out(np.isnan(factors), "converting its flows needs an AREA above 0")
    note = (
        f"Gauges of the other kind of flow were converted to {FLOW_KINDS[wanted]} by "
        f"{daily_to_peak.FORMULA}. The scores and intervals leave out that formula's own error."
    )
    return wanted, factors, [note] if np.any(other & table.kept) else []


def _has_unused_history(table: GaugeTable, flows: Flows, at_site: AtSiteOptions) -> Bools:
    historic = table.stations["id"].isin(flows.maxima["id"][flows.maxima["historic"]]).to_numpy()
    return historic & (not at_site.uses_historic_peaks)
