"""Training a regional model on gauges."""

import hashlib
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Unpack

import numpy as np
import pandas as pd

from ungauged.arrays import Array, Floats
from ungauged.errors import InputError, suggestion, warn
from ungauged.models import flow_kinds
from ungauged.models.definition import Definition, LeftOut, Origin, Training
from ungauged.models.extent import extent_of
from ungauged.models.gauges import Gauges, Options
from ungauged.models.interface import Sites
from ungauged.models.methods import DEFAULT_METHOD, METHODS, default_descriptors, varies
from ungauged.models.terms import default_transform
from ungauged.models.validation import cross_validate, random_folds
from ungauged.readers.tables import TableSource, shortlist
from ungauged.storage.model_file import check_replaceable
from ungauged.workflows.at_gauges import as_sources, flood_columns, periods_for, read_gauges
from ungauged.workflows.flows import Flows, FlowSource
from ungauged.workflows.gauge_options import Choices, GaugeOptions, settle
from ungauged.workflows.gauge_table import GaugeTable, attach_floods, extra_layers, locate_gauges
from ungauged.workflows.model import Model
from ungauged.workflows.region import Region, open_region
from ungauged.workflows.station_details import read_stations

_FOLDS = 10
_SPARE_GAUGES = 4
"""How many more gauges than descriptors a fit and its validation need."""


def train(
    stations: TableSource | None,
    flows: FlowSource | Sequence[FlowSource],
    *,
    region: str | os.PathLike[str] | Region | None = None,
    method: str = DEFAULT_METHOD,
    descriptors: Sequence[str] | None = None,
    return_periods: Sequence[float] | None = None,
    flow_kind: str | None = None,
    crs: str | None = None,
    snap_radius_m: float | None = None,
    output: str | os.PathLike[str] | None = None,
    **options: Unpack[GaugeOptions],
) -> Model:
    """Fit a model to gauges, and score it by 10-fold cross-validation.

    Args:
        stations: A table or vector file of gauges. Without `region`, it holds their descriptors.
            Agencies' flow files supply the position, area and kind of flow where it has none,
            so with those it may be None.
        flows: Files, folders or frames of flows or ready quantiles, or what `read_flows` gave.
        region: A built region, which supplies the descriptors.
        method: How to fit: `power-law`.
        descriptors: Which to use. By default, the usual ones among those available.
        return_periods: In years. By default 2 to 100, or what the ready quantiles cover.
        flow_kind: `peak` or `daily`. Gauges that state no kind are taken to be of this one, and
            those of the other kind are converted.
        crs: The CRS of the stations' `x` and `y`.
        snap_radius_m: How far a gauge may move to reach a river.
        output: A .json file to save the model in as well.
        options: How each gauge is read, fitted and screened, as for `fit_frequency`. `seed` also
            settles the folds.

    Returns:
        The model. Its `scores` give its accuracy, and `left_out` each gauge that was not used.
    """
    _check_options(method, flow_kind)
    choices, sources = settle(options), as_sources(flows)
    if output is not None:
        check_replaceable(Path(output))
    if region is None and snap_radius_m is not None:
        raise InputError("--snap-radius has no use without a region. Give --region, or drop it.")
    records = read_gauges(sources, choices, output)
    periods = periods_for(records, return_periods)
    opened = None if region is None else open_region(region)
    listed = read_stations(stations, records, choices, crs, need_position=region is not None)
    table = locate_gauges(listed, opened, snap_radius_m)
    floods = attach_floods(table, records, periods, choices)
    names = _choose_descriptors(table, descriptors, opened)
    kind, factors, notes = _reconcile_flow_kinds(table, flow_kind)
    sites = _usable_sites(table, names, opened)
    observed = floods[flood_columns(periods)].to_numpy(float) * factors[:, None]
    years = floods["n_gauged"].to_numpy(float)
    ids = table.stations["id"].to_numpy()[table.kept]
    gauged = records.maxima[~records.maxima["historic"]].dropna(subset="flow_m3s")
    by_year = gauged.pivot_table("flow_m3s", "id", "year").reindex(ids).to_numpy(float)
    maxima = by_year * factors[table.kept, None]
    gauges = Gauges(ids, sites, periods, observed[table.kept], years[table.kept], maxima)
    terms = {name: default_transform(name, sites.descriptors[name]) for name in names}
    settled, folds = Options(terms, seed=choices.seed), min(_FOLDS, len(gauges))

    def fit(chosen: Gauges) -> Definition:
        return METHODS[method].fit(chosen, settled)

    fold_of = random_folds(len(gauges), folds, choices.seed)
    validation = f"{folds}-fold cross-validation, random folds"
    training = Training(
        method=method,
        at_site=_at_site(records, choices),
        seed=choices.seed,
        gauges=len(gauges),
        inputs=_origins(stations, sources, region),
        left_out=[LeftOut(id=station, reason=reason) for station, reason in table.left_out()],
    )
    facts = {
        "title": f"Fitted to {len(gauges):,} gauges, on {', '.join(names)}",
        "notes": notes + _cautions(table, opened, _doubts(table, floods, records, choices)),
        "flow_kind": kind,
        "region": extent_of(table.lon[table.kept], table.lat[table.kept]),
        "cell_size_m": sites.cell_size_m,
        "min_area_km2": sites.min_area_km2,
        "scores": cross_validate(fit, gauges, fold_of, validation),
        "training": training,
    }
    model = Model(fit(gauges).model_copy(update=facts))
    if output is not None:
        model.save(output)
    return model


def _check_options(method: str, flow_kind: str | None) -> None:
    flow_kinds.check_flow_kind(flow_kind)
    if method not in METHODS:
        raise InputError(f"'{method}' is not a method. {suggestion(method, METHODS)}")


def _choose_descriptors(
    table: GaugeTable, wanted: Sequence[str] | None, region: Region | None
) -> list[str]:
    table.require_count(1 + _SPARE_GAUGES)
    if wanted:
        words = wanted.split(",") if isinstance(wanted, str) else wanted
        return list(dict.fromkeys(_find_descriptor(table, word.strip(), region) for word in words))
    _find_descriptor(table, "AREA", region)
    available = {name: values[table.kept] for name, values in table.descriptors.items()}
    names = default_descriptors(available, extra_layers(region))
    if region is None and (unused := [name for name in available if name not in names]):
        warn(
            f"The model uses {', '.join(names)}, and not {shortlist(unused, 10)}. "
            "To choose for yourself, give --descriptors."
        )
    return names


def _find_descriptor(table: GaugeTable, word: str, region: Region | None) -> str:
    names = {name.lower(): name for name in table.descriptors} | {n: n for n in table.descriptors}
    if found := names.get(word) or names.get(word.lower()):
        return found
    if region is not None:
        raise InputError(f"The region has no descriptor {word}. {suggestion(word, names.values())}")
    raise InputError(
        f"The stations have no column of numbers named {word}. Add it, or give --region. "
        f"They have: {shortlist(table.descriptors, 10) or 'none'}."
    )


def _usable_sites(table: GaugeTable, names: list[str], region: Region | None) -> Sites:
    table.require(names)
    table.require_count(len(names) + _SPARE_GAUGES)
    values = {name: table.descriptors[name][table.kept] for name in names}
    for name in names:
        if not varies(values[name]):
            raise InputError(
                f"{name} is the same at every gauge, so its effect cannot be fitted. "
                "Choose others with --descriptors."
            )
    scale = (region.cell_size_m, region.min_area_km2) if region else (None, None)
    return Sites(values, table.lon[table.kept], table.lat[table.kept], *scale)


def _reconcile_flow_kinds(table: GaugeTable, wanted: str | None) -> tuple[str, Floats, list[str]]:
    """The model's kind of flow, the factor that brings each gauge to it, and notes for the card."""
    factors = np.ones(len(table.stations))
    stated = np.asarray(table.stations["flow_kind"], object)
    if wanted is None:
        kinds = set(stated[table.kept])
        if kinds in ({"peak"}, {"daily"}):
            return kinds.pop(), factors, []
        if kinds >= {"peak", "daily"}:
            note = "The gauges mix peaks and daily means, and none was converted."
        else:
            note = "Not every gauge says whether its flows are peaks or daily means."
        warn(f"{note} The model's flow kind is unknown; --flow-kind peak or daily settles it.")
        return "unknown", factors, [note]
    other = stated == ("daily" if wanted == "peak" else "peak")
    if not np.any(other & table.kept):
        return wanted, factors, []
    area_km2 = table.descriptors.get("AREA", np.full(len(factors), np.nan))
    table.leave_out(other & ~(area_km2 > 0), "converting its flows needs an AREA above 0")
    other &= table.kept
    factors[other] = np.exp(flow_kinds.ln_conversion(area_km2[other], wanted))
    note = (
        f"Gauges of the other kind of flow were converted to {flow_kinds.FLOW_KINDS[wanted]} by "
        f"{flow_kinds.FORMULA}. The scores and intervals leave out that formula's own error."
    )
    return wanted, factors, [note]


def _doubts(
    table: GaugeTable, floods: pd.DataFrame, flows: Flows, choices: Choices
) -> dict[str, Array]:
    """What may be wrong with a gauge that is kept, and which gauges that holds for."""
    historic = floods.index.isin(flows.maxima["id"][flows.maxima["historic"]])
    return {
        "lie below large reservoirs": table.flagged("regulated"),
        "may be on the wrong river; an area_km2 column would settle it": table.flagged(
            "ambiguous_snap"
        ),
        "have historic peaks, which only --fit bulletin17 uses": historic
        & (choices.fit != "bulletin17"),
    }


def _cautions(table: GaugeTable, region: Region | None, doubts: dict[str, Array]) -> list[str]:
    """Warn of doubtful gauges that were kept, and give notes for the card."""
    for doubt, which in doubts.items():
        if len(ids := table.stations["id"][which & table.kept]):
            warn(f"Gauges that were used {doubt}: {shortlist(ids)}.")
    notes = [
        "Neighbouring gauges fall on both sides of random folds, so expect larger errors far "
        "from any gauge."
    ]
    if region is None:
        notes.append("The descriptors came from the stations' table, not from a built region.")
    return notes


def _at_site(records: Flows, choices: Choices) -> str:
    ways = {choices.describe(): len(records.maxima), "quantiles as given": len(records.quantiles)}
    return "; or ".join(way for way, count in ways.items() if count)


def _origins(stations: object, flows: Sequence[FlowSource], region: object) -> list[Origin]:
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
