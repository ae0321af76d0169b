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
from ungauged.models.gauges import Gauges
from ungauged.models.interface import Sites
from ungauged.models.methods import DEFAULT_METHOD, METHODS
from ungauged.models.validation import cross_validate, random_folds
from ungauged.readers.tables import TableSource, shortlist
from ungauged.storage.model_file import check_replaceable
from ungauged.workflows.at_gauges import as_sources, flood_columns, periods_for, read_gauges
from ungauged.workflows.descriptor_choice import Wishes, choose_descriptors
from ungauged.workflows.flows import Flows, FlowSource
from ungauged.workflows.gauge_options import Choices, GaugeOptions, settle
from ungauged.workflows.gauge_table import GaugeTable, attach_floods, locate_gauges
from ungauged.workflows.model import Model
from ungauged.workflows.region import Region, open_region
from ungauged.workflows.station_details import read_stations

_FOLDS = 10


def train(
    stations: TableSource | None,
    flows: FlowSource | Sequence[FlowSource],
    *,
    region: str | os.PathLike[str] | Region | None = None,
    method: str | None = None,
    descriptors: Sequence[str] | None = None,
    weights: str | None = None,
    selection: str | None = None,
    group_by: str | None = None,
    clusters: int | str | None = None,
    growth: str | None = None,
    ensemble: int | str | None = None,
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
    method = method or DEFAULT_METHOD
    given: dict[str, object] = {"weights": weights, "selection": selection, "group_by": group_by}
    given |= {"clusters": clusters, "growth": growth, "ensemble": ensemble}
    own = {key: str(value) for key, value in given.items() if value is not None}
    _check_options(method, flow_kind, own)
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
    kind, factors, notes = _reconcile_flow_kinds(table, flow_kind)
    wishes = Wishes(descriptors, own, choices.seed)
    values, settled = choose_descriptors(table, METHODS[method], wishes, opened)
    names, kept = list(settled.terms), table.kept
    scale = (opened.cell_size_m, opened.min_area_km2) if opened else (None, None)
    sites = Sites({k: v[kept] for k, v in values.items()}, table.lon[kept], table.lat[kept], *scale)
    observed = floods[flood_columns(periods)].to_numpy(float) * factors[:, None]
    years = floods["n_gauged"].to_numpy(float)
    ids = table.stations["id"].to_numpy()[table.kept]
    gauged = records.maxima[~records.maxima["historic"]].dropna(subset="flow_m3s")
    by_year = gauged.pivot_table("flow_m3s", "id", "year").reindex(ids).to_numpy(float)
    maxima = by_year * factors[table.kept, None]
    gauges = Gauges(ids, sites, periods, observed[table.kept], years[table.kept], maxima)
    folds = min(_FOLDS, len(gauges))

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


def _check_options(method: str, flow_kind: str | None, own: dict[str, str]) -> None:
    flow_kinds.check_flow_kind(flow_kind)
    if method not in METHODS:
        raise InputError(f"'{method}' is not a method. {suggestion(method, METHODS)}")
    for key in own:
        if key not in METHODS[method].choices:
            takers = [name for name, each in METHODS.items() if key in each.choices]
            mend = f", or give --method {' or '.join(takers)}" if takers else ""
            raise InputError(
                f"The method {method} takes no --{key.replace('_', '-')}. Drop it{mend}."
            )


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
