"""Floods at sites. Points, tables, pixels and reaches all come through `AskedModel`."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from os import PathLike, fspath
from typing import Self

import numpy as np
import pandas as pd

from ungauged.api.model import Model, apply_model, definition_of, load_model
from ungauged.arrays import Array, Ints
from ungauged.columns import OK, quantile_name
from ungauged.coordinates import cell_lon_lat, lon_lat
from ungauged.descriptors.catalogue import DESCRIPTORS
from ungauged.errors import InputError, warn
from ungauged.flags import MEANINGS, Flags
from ungauged.models.estimator import Prediction, PredictionOptions, Sites
from ungauged.models.groups.model import NO_GROUP, ByValue, Grouped
from ungauged.readers.points import read_sites
from ungauged.readers.tables.numbers import is_missing
from ungauged.readers.tables.table import shortlist
from ungauged.storage.region_folder import StoredRegion
from ungauged.workflows.gauged_rivers import GaugedRivers, with_gauges_offered
from ungauged.workflows.points import Source, source_options
from ungauged.workflows.site_table import SiteTable, sites_at, warn_of_failures
from ungauged.writers.reports.page import PageFile
from ungauged.writers.tables import site_file

# These belong to one run of a model, so a table that holds them does not pass them on.
_MODEL_FLAGS = (
    "out_of_range",
    "outside_region",
    "scale_mismatch",
    "interpolated",
    "converted",
    "unusual_climate",
    "area_ratio",
)


@dataclass(frozen=True)
class AskedModel:
    """A model and what is asked of it."""

    model: Model
    request: PredictionOptions
    gauged: GaugedRivers | None = None
    source: str | None = None
    """The name or file by which the model was asked for."""

    @classmethod
    def of(
        cls,
        model: Model | str | PathLike[str],
        return_periods: Iterable[float] | None,
        level: float,
        flow_kind: str | None,
    ) -> Self:
        periods = None if return_periods is None else tuple(sorted(set(map(float, return_periods))))
        source = None if isinstance(model, Model) else fspath(model)
        return cls(load_model(model), PredictionOptions(periods, level, flow_kind), source=source)

    @property
    def options(self) -> dict[str, object]:
        """The same, as the command line's options."""
        periods = ",".join(f"{period:g}" for period in self.request.return_periods or ())
        return {
            "model": self.source or self.model.name,
            "return-periods": periods or None,
            "level": self.request.level,
            "flow-kind": self.request.flow_kind,
            "area-ratio": self.gauged is not None,
        }

    @property
    def inputs(self) -> list[str]:
        """The descriptors that the model reads. A change of flow kind takes AREA."""
        return ["AREA", *self.model.descriptors, *self.model.optional_descriptors]

    def for_region(self, region: StoredRegion, area_ratio: bool) -> Self:
        """Find the gauges if they are wanted. Refuse a region that lacks what the model needs."""
        for name in labelled_columns(self.model):
            raise InputError(
                f"The model {self.model.name} picks its equation by the text in {name}, which a "
                "region cannot hold. Run describe, add that column, and use predict --table."
            )
        absent = [name for name in self.model.descriptors if name not in region.info.descriptors]
        if absent:
            raise InputError(
                f"The model {self.model.name} needs {', '.join(absent)}, which {region.path} "
                f"lacks. {_how_to_add(absent, region)}"
            )
        gauged = GaugedRivers(region, definition_of(self.model)) if area_ratio else None
        return replace(self, gauged=gauged)

    def evaluate(self, sites: Sites, flags: Flags, nodes: Ints | None = None) -> Prediction:
        """The floods at sites, whose own `flags` join the model's."""
        prediction = apply_model(self.model, sites, self.request)
        if self.gauged and nodes is not None:
            prediction = self.gauged.carried(prediction, nodes, self.request)
        joined = dict(flags)
        for word, raised in prediction.flags.items():
            joined[word] = raised | joined.get(word, False)
        return replace(prediction, flags=joined)

    def at_nodes(self, region: StoredRegion, nodes: Ints) -> Prediction:
        """The floods at river cells of a region, with the cells' own flags."""
        place = cell_lon_lat(region.grid, region.forest.cell[nodes])
        return self.evaluate(*sites_at(region, nodes, place, self.inputs), nodes)

    def with_floods(self, table: SiteTable) -> SiteTable:
        """The table with the model's columns, flags and reasons for giving no answer."""
        prediction = self.evaluate(table.sites, table.flags, table.nodes)
        asked, status = table.status == OK, table.status.copy()
        for reason, unanswered in prediction.missing.items():
            status[unanswered & (status == OK)] = reason
        floods: dict[str, Array] = {
            "model": np.full(len(status), self.model.name, object),
            "flow_kind": np.full(len(status), prediction.flow_kind, object),
            "level": np.full(len(status), float(prediction.level)),
        }
        parts = {"": prediction.estimate, "_LO": prediction.lower, "_HI": prediction.upper}
        for index, period in enumerate(prediction.return_periods):
            for suffix, flows in parts.items():
                floods[quantile_name(period) + suffix] = np.where(asked, flows[:, index], np.nan)
        flags = {word: raised & asked for word, raised in prediction.flags.items()}
        if self.gauged and table.nodes is not None:
            table = table.with_notes(self.gauged.notes(table.nodes))
        return replace(table, status=status, flags=flags, floods=floods)

    def with_advice(self, table: SiteTable, region: StoredRegion) -> SiteTable:
        """The table, with a note wherever a gauge on the site's own river went unused."""
        if self.gauged:
            return table
        return with_gauges_offered(table, region, definition_of(self.model))


def _how_to_add(absent: list[str], region: StoredRegion) -> str:
    """The mend. A region with no layers may have had no region.yaml, so one is spelt out."""
    choices = dict.fromkeys(map(_layers_for, absent))
    if region.info.inputs.get("layers"):
        layers = " and ".join(" or ".join(each) for each in choices)
        return f"Under layers in region.yaml add {layers}; then build again."
    keys = ", ".join(first if ":" in first else f"{first}: FILE" for first, *_ in choices)
    example = " (annual_rain may be one number, in mm)" if "annual_rain" in keys else ""
    return (
        "It was built from a DEM alone.\nWrite a region.yaml with the lines `dem: YOUR_DEM` and "
        f"`layers: {{{keys}}}`{example}, and give that to ungauged build."
    )


def _layers_for(name: str) -> tuple[str, ...]:
    layers = DESCRIPTORS[name].layers if name in DESCRIPTORS else ()
    return tuple(layers) or (f"extra: {{{name}: FILE}}",)


def predict(
    table: Source,
    model: Model | str | PathLike[str] = "world",
    *,
    return_periods: Iterable[float] | None = None,
    level: float = 90,
    flow_kind: str | None = None,
    crs: str | None = None,
    output: str | PathLike[str] | None = None,
) -> pd.DataFrame:
    """Flood quantiles in m³/s, with intervals, for a file or frame of descriptors.

    It has a row a site: `id`, the model's descriptors and, if known, `lon` and `lat`.
    The other arguments and the result are as for `Region.predict`.
    """
    file = site_file(output, table)
    estimator = AskedModel.of(model, return_periods, level, flow_kind)
    given = read_sites(table, crs, need_position=False)
    if absent := [name for name in estimator.model.descriptors if name not in given]:
        source = "the table" if isinstance(table, pd.DataFrame) else table
        raise InputError(
            f"The model {estimator.model.name} needs {', '.join(map(_with_unit, absent))}, "
            f"which {source} lacks. Add a column for each, or choose another model."
        )
    answered = estimator.with_floods(_site_table(coded(given, estimator.model), estimator.inputs))
    warn_of_failures(answered)
    labels = {name: given[name].to_numpy() for name in labelled_columns(estimator.model)}
    frame = answered.frame().assign(**labels)
    if isinstance(file, PageFile):
        from ungauged.writers.reports.site import Report

        options = {**source_options("table", table), "crs": crs, **estimator.options}
        Report(frame, options, estimator.model).write(file)
    elif file:
        file.write(frame)
    return frame


def _with_unit(name: str) -> str:
    return f"{name} ({DESCRIPTORS[name].unit})" if name in DESCRIPTORS else name


def _site_table(given: pd.DataFrame, inputs: list[str]) -> SiteTable:
    names = [name for name in given if name in DESCRIPTORS or name in inputs]
    descriptors = {
        name: pd.to_numeric(given[name], errors="coerce").to_numpy(float) for name in names
    }
    place = lon_lat(given["x"].to_numpy(float), given["y"].to_numpy(float), given.attrs["crs"])
    return SiteTable(
        id=given["id"].to_numpy(object),
        sites=Sites(descriptors, *place),
        snap_m=np.full(len(given), np.nan),
        status=given["status"].to_numpy(object),
        flags=_carried_flags(given),
        remarks={name: given[name].to_numpy() for name in ("name", "note") if name in given},
    )


def _carried_flags(given: pd.DataFrame) -> Flags:
    """The cautions in a table that `describe` wrote: they hold for floods made from it too."""
    if "flags" not in given:
        return {}
    words = given["flags"].fillna("").astype(str).str.get_dummies(";")
    kept = MEANINGS.keys() - _MODEL_FLAGS
    return {word: words[word].to_numpy(bool) for word in words if word.partition(":")[0] in kept}


def labelled_columns(model: Model) -> dict[str, list[str]]:
    """The columns of text that a model needs, each with the labels that it knows."""
    estimator = definition_of(model).estimator
    rule = estimator.rule if isinstance(estimator, Grouped) else None
    if isinstance(rule, ByValue) and rule.labels and rule.descriptor in model.descriptors:
        return {rule.descriptor: rule.labels}
    return {}


def coded(sites: pd.DataFrame, model: Model) -> pd.DataFrame:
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
