"""Floods at sites. Points, tables, pixels and reaches all come through `ConfiguredModel`."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd

from ungauged.arrays import Array, Floats, Ints, Precision
from ungauged.columns import OK, SI_UNITS, US_UNITS, Units, quantile_name
from ungauged.coordinates import cell_lon_lat
from ungauged.errors import InputError, warn
from ungauged.flags import Flags, as_words
from ungauged.models.definition import Definition
from ungauged.models.estimator import Prediction, PredictionOptions, Sites
from ungauged.models.groups.model import NO_GROUP, ByValue, Grouped
from ungauged.models.predict import evaluate
from ungauged.readers.tables.numbers import is_missing
from ungauged.storage.region_folder import StoredRegion
from ungauged.wording import shortlist
from ungauged.workflows.advice import how_to_add, narrowing_inputs
from ungauged.workflows.gauged_rivers import GaugedRivers, gauges_on_offer

# These belong to one run of a model, so a table that holds them does not pass them on.
MODEL_FLAGS = (
    "out_of_range",
    "outside_region",
    "scale_mismatch",
    "interpolated",
    "converted",
    "unusual_climate",
    "area_ratio",
    "extrapolated",
    "small_catchment",
)


@dataclass(frozen=True)
class SiteTable:
    """Arrays with a value for each site."""

    id: Array
    sites: Sites
    snap_m: Floats
    status: Array
    flags: Flags
    remarks: Mapping[str, Array] = field(default_factory=dict)
    """The columns that stand before the descriptors."""
    floods: Mapping[str, Array] = field(default_factory=dict)
    """The columns that stand after them."""
    nodes: Ints | None = None
    """Each site's node, or -1, where the sites are of a region."""

    def with_notes(self, sentences: Array) -> "SiteTable":
        """The table with a sentence, or empty text, added to each site's note."""
        notes = self.remarks.get("note", "") + " " + sentences
        joined = np.array([note.strip() for note in notes], object)
        return replace(self, remarks={**self.remarks, "note": joined})

    def frame(self) -> pd.DataFrame:
        """A row a site, with the columns in their documented order."""
        blank = np.full(len(self.id), np.nan)
        first = {
            "id": self.id,
            "lon": blank if self.sites.lon is None else self.sites.lon,
            "lat": blank if self.sites.lat is None else self.sites.lat,
            "snap_m": self.snap_m,
            "status": self.status,
            "flags": as_words(self.flags, len(self.id)),
        }
        return pd.DataFrame({**first, **self.remarks, **self.sites.descriptors, **self.floods})


def sites_at(
    region: StoredRegion, nodes: Ints, place: tuple[Floats, Floats], names: list[str] | None = None
) -> tuple[Sites, Flags]:
    """The stored descriptors (all, or `names`) and flags of nodes; a node of -1 has none."""
    has_node = nodes >= 0
    present = nodes[has_node]

    def spread(values: Array, blank: float | bool) -> Array:
        column = np.full(len(nodes), blank)
        column[has_node] = values
        return column

    descriptors = {
        name: spread(region.descriptor(name)[present], np.nan)
        for name in region.info.descriptors
        if names is None or name in names
    }
    flags = {word: spread(raised, False) for word, raised in region.flags(present).items()}
    return Sites(descriptors, *place, region.info.cell_size_m, region.info.min_area_km2), flags


def warn_of_failures(table: SiteTable) -> None:
    """Say how many sites have no answer, lest that go unseen in a long file."""
    failed = np.flatnonzero(table.status != OK)
    if len(failed):
        warn(
            f"{len(failed):,} of {len(table.id):,} sites have no answer; the status column says "
            f"why. The first is {table.id[failed[0]]}: {table.status[failed[0]]}."
        )


@dataclass(frozen=True)
class ConfiguredModel:
    """A model, with the options of prediction that the user chose."""

    definition: Definition
    options: PredictionOptions
    gauged: GaugedRivers | None = None
    source: str | None = None
    """The name or file by which the model was asked for."""
    allowance: float = 0
    """The percentage by which every flood is raised, for climate change."""
    units: Units = SI_UNITS
    """Of what is shown. A `Prediction` is always in m³/s."""

    def __post_init__(self) -> None:
        if not -100 < self.allowance < math.inf:
            raise InputError(
                f"An allowance of {self.allowance:g}% leaves no flood.",
                "Give <allowance> as a percentage, such as 20.",
            )
        if 0 < abs(self.allowance) < 2:
            warn(f"The allowance is {self.allowance:g}%.", "For a fifth more, give <allowance=20>.")

    @property
    def command_options(self) -> dict[str, object]:
        """The same, as the command line's options."""
        periods = ",".join(f"{period:g}" for period in self.options.return_periods or ())
        return {
            "model": self.source or self.definition.name,
            "return-periods": periods or None,
            "level": self.options.level,
            "flow-kind": self.options.flow_kind,
            "area-ratio": self.gauged is not None,
            "allowance": self.allowance or None,
            "us-units": self.units == US_UNITS,
        }

    @property
    def inputs(self) -> list[str]:
        """The descriptors that the model reads. A change of flow kind takes AREA."""
        return [
            "AREA",
            *self.definition.required_descriptors,
            *self.definition.optional_descriptors,
        ]

    def for_region(self, region: StoredRegion, area_ratio: bool) -> Self:
        """Find the gauges if they are wanted. Refuse a region that lacks what the model needs."""
        if labelled := ", ".join(labelled_columns(self.definition)):
            raise InputError(
                f"The model {self.definition.name} picks its equation by the text in {labelled}, "
                "which a region cannot hold.",
                "Describe the sites, add that column, and predict with <table>.",
            )
        absent = [
            name
            for name in self.definition.required_descriptors
            if name not in region.info.descriptors
        ]
        if absent:
            raise InputError(
                f"The model {self.definition.name} needs {', '.join(absent)}, which {region.path} "
                f"lacks. {how_to_add(absent, region)}"
            )
        gauged = GaugedRivers(region, self.definition) if area_ratio else None
        return replace(self, gauged=gauged)

    def evaluate(self, sites: Sites, flags: Flags, nodes: Ints | None = None) -> Prediction:
        """The floods at sites, whose own `flags` join the model's."""
        prediction = evaluate(self.definition, sites, self.options)
        if self.gauged and nodes is not None:
            prediction = self.gauged.carried(prediction, nodes, self.options)
        if self.allowance:
            prediction = prediction.times(1 + self.allowance / 100)
        joined = dict(flags)
        for word, raised in prediction.flags.items():
            joined[word] = raised | joined.get(word, False)
        return replace(prediction, flags=joined)

    def at_nodes(
        self, region: StoredRegion, nodes: Ints, precision: Precision = np.float64
    ) -> Prediction:
        """The floods at river cells of a region, with the cells' own flags."""
        place = cell_lon_lat(region.grid, region.forest.cell[nodes])
        sites, flags = sites_at(region, nodes, place, self.inputs)
        return self.evaluate(replace(sites, precision=precision), flags, nodes)

    def with_floods(self, table: SiteTable) -> SiteTable:
        """The table with the model's columns, flags and reasons for giving no answer."""
        prediction = self.evaluate(table.sites, table.flags, table.nodes)
        asked = table.status == OK
        status = table.status.copy()
        for reason, unanswered in prediction.missing.items():
            status[unanswered & (status == OK)] = reason
        floods: dict[str, Array] = {
            "model": np.full(len(status), self.definition.name, object),
            "flow_kind": np.full(len(status), prediction.flow_kind, object),
            "level": np.full(len(status), float(prediction.level)),
        }
        if self.allowance:
            floods["allowance_percent"] = np.full(len(status), float(self.allowance))
        if self.units == US_UNITS:
            floods["flow_unit"] = np.full(len(status), self.units.flow_tag, object)
            floods["AREA_MI2"] = table.sites.descriptors.get("AREA", np.nan) * np.full(
                len(status), self.units.per_km2
            )
        shown = prediction.times(self.units.per_m3s)
        parts = {"": shown.estimate, "_LO": shown.lower, "_HI": shown.upper}
        for index, period in enumerate(prediction.return_periods):
            for suffix, flows in parts.items():
                floods[quantile_name(period) + suffix] = np.where(asked, flows[:, index], np.nan)
        flags = {word: raised & asked for word, raised in prediction.flags.items()}
        if self.gauged and table.nodes is not None:
            table = table.with_notes(self.gauged.notes(table.nodes))
        return replace(table, status=status, flags=flags, floods=floods)

    def with_advice(self, table: SiteTable, region: StoredRegion) -> SiteTable:
        """The table, with notes on inputs that the region lacks and on gauges that went unused."""
        if narrowing := narrowing_inputs(self.definition, region):
            table = table.with_notes(np.where(table.status == OK, narrowing, "").astype(object))
        if self.gauged or table.nodes is None:
            return table
        offers = gauges_on_offer(region, self.definition, table.nodes)
        return table if offers is None else table.with_notes(offers)


def labelled_columns(model: Definition) -> dict[str, list[str]]:
    """The columns of text that a model needs, each with the labels that it knows."""
    estimator = model.estimator
    rule = estimator.rule if isinstance(estimator, Grouped) else None
    if isinstance(rule, ByValue) and rule.labels and rule.descriptor in model.required_descriptors:
        return {rule.descriptor: rule.labels}
    return {}


def coded(sites: pd.DataFrame, model: Definition) -> pd.DataFrame:
    """The sites with codes for labels. An unknown label's code is out of the model's range."""
    columns = {}
    for name, labels in labelled_columns(model).items():
        codes = {cell: _code(cell, labels) for cell in sites[name].dropna().unique()}
        if unknown := [f"'{cell}'" for cell, code in codes.items() if code == NO_GROUP]:
            warn(
                f"The model {model.name} has no group for {name} {shortlist(unknown)}. "
                f"Its groups are {shortlist(labels, 10)}."
            )
        columns[name] = sites[name].map(codes).to_numpy(float)
    return sites.assign(**columns)


def _code(cell: object, labels: list[str]) -> float:
    text = str(cell).strip()
    if text in labels:
        return labels.index(text)
    if is_missing(text):
        return np.nan
    alike = [code for code, label in enumerate(labels) if _plain(label) == _plain(text)]
    return alike[0] if len(alike) == 1 else NO_GROUP


def _plain(text: str) -> str | float:
    """A column that holds only labels such as 01 is read as numbers."""
    try:
        return float(text)
    except ValueError:
        return text.strip().casefold()
