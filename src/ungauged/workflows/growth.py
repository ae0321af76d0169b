"""Growth curves pooled over groups of gauges."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from ungauged.columns import OK, flood_columns
from ungauged.errors import InputError, suggestion, warn
from ungauged.frequency import pooling
from ungauged.frequency.at_site import fit_gauges
from ungauged.frequency.distributions import DISTRIBUTIONS
from ungauged.frequency.heterogeneity import regional_tests
from ungauged.frequency.options import AtSiteOptions, FitOptions
from ungauged.frequency.return_periods import DEFAULT_RETURN_PERIODS, checked_periods
from ungauged.readers.flows.annual_maxima import Flows, only_stations
from ungauged.readers.flows.files import FlowInput
from ungauged.readers.tables.table import TableSource
from ungauged.workflows.at_site import floods_at_gauges, with_thresholds
from ungauged.workflows.stations import read_stations, unmatched, with_areas, with_stated_areas
from ungauged.writers.figures.file import FigureFile
from ungauged.writers.figures.frequency import Panel, Trace, check_panel_count, write_curves
from ungauged.writers.figures.gauges import curve_periods
from ungauged.writers.tables import TableFile

_FIRST_COLUMNS = ("group", "method", "distribution", "n_stations", "station_years")
_AVERAGES = ("mean", "weighted-mean", "median")


@dataclass(frozen=True)
class GrowthOptions:
    """The keywords of `growth_curves` that concern the pools."""

    stations: TableSource | None = None
    group_by: str | None = None
    classes: Sequence[float] | None = None
    methods: tuple[str, ...] = ()
    return_periods: Sequence[float] = DEFAULT_RETURN_PERIODS
    output: Path | None = None
    plot: Path | None = None


def pool_gauges(flows: FlowInput, at_site: AtSiteOptions, options: GrowthOptions) -> pd.DataFrame:
    """The table of `growth_curves`, written and drawn as asked."""
    periods = checked_periods(options.return_periods)
    inputs = [options.stations, *flows.inputs]
    file = options.output and TableFile(options.output, *inputs, marks=_FIRST_COLUMNS)
    figure = options.plot and FigureFile(options.plot, inputs)
    records = with_stated_areas(flows, options.stations, None).read(options.output, options.plot)
    at_site = with_thresholds(at_site, flows, records)
    pooled = _Pooling.of(at_site, options.methods)
    sites = read_stations(options.stations, records, flows.options)
    sites.loc[sites["id"].duplicated(keep=False), "status"] = "two stations have this id"
    groups = _groups(sites, options.group_by, options.classes)
    records = with_areas(records, sites, flows.options)
    floods = floods_at_gauges(only_stations(records, sites["id"]), periods, at_site, groups=groups)
    left_out = _left_out(floods, sites, groups, records)
    members = groups.drop(list(left_out), errors="ignore")
    pools = {
        str(name): records.maxima[records.maxima["id"].isin(ids.index)]
        for name, ids in members.groupby(members, observed=True)
    }
    _check_pools(sites[sites["id"].isin(members.index)], left_out)
    if figure:
        check_panel_count(figure, len(pools))
    parts = {name: pooled.rows(maxima, floods, periods) for name, maxima in pools.items()}
    table = pd.concat(parts, names=["group"]).reset_index()
    table.attrs["left_out"] = left_out
    if file:
        file.write(table)
    if figure:
        panels = [pooled.panel(name, pools[name], parts[name], periods) for name in pools]
        top = 1.6 * table.filter(regex=r"^G\d").max(axis=None)
        write_curves(figure, [replace(panel, top=max(1.5, top)) for panel in panels])
    return table


@dataclass(frozen=True)
class _Pooling:
    """The averages take each gauge's own curve. The other methods fit `distribution` afresh."""

    at_site: AtSiteOptions
    methods: tuple[str, ...]
    gauge_distribution: str
    distribution: str

    @classmethod
    def of(cls, at_site: AtSiteOptions, wanted: tuple[str, ...]) -> "_Pooling":
        fitted = at_site.method.distribution if isinstance(at_site.method, FitOptions) else "lp3"
        usual = [m for m in pooling.GROWTH_METHODS if (m, fitted) != ("regional-lmoments", "lp3")]
        methods = wanted or tuple(usual)
        return cls(at_site, methods, fitted, "glo" if fitted == "best" else fitted)

    def factors(
        self, maxima: pd.DataFrame, floods: pd.DataFrame, periods: Sequence[float]
    ) -> pd.DataFrame:
        distribution = DISTRIBUTIONS[self.distribution]
        return pooling.growth_curves(maxima, periods, self.methods, distribution, floods)

    def rows(
        self, maxima: pd.DataFrame, floods: pd.DataFrame, periods: Sequence[float]
    ) -> pd.DataFrame:
        factors = self.factors(maxima, floods, periods).rename(columns="G{:g}".format)
        names = [
            self.gauge_distribution if m in _AVERAGES else self.distribution for m in self.methods
        ]
        facts = pd.DataFrame({"distribution": names}, factors.index)
        facts = facts.assign(**regional_tests(maxima, self.at_site.seed))
        return facts.astype({"n_stations": int, "station_years": int}).join(factors)

    def panel(
        self, name: str, maxima: pd.DataFrame, rows: pd.DataFrame, periods: Sequence[float]
    ) -> Panel:
        dense = curve_periods(periods)
        floods = fit_gauges(maxima, dense, self.at_site.method)
        if (floods["status"] != OK).any():  # A curve falls to nothing before the first period.
            dense = tuple(period for period in dense if period >= periods[0])
            floods = fit_gauges(maxima, dense, self.at_site.method)
        gauge_factors = floods[flood_columns(dense)].div(floods["QMED"], axis=0).to_numpy()
        at = np.array(dense)
        first = rows.iloc[0]
        count = first["n_stations"]
        noun = "gauge" if count == 1 else "gauges"
        caption = f"{count:,} {noun}, {first['station_years']:,} years"
        if pd.notna(first["H1"]):
            caption += f"; H₁ = {first['H1']:.1f}, {homogeneity(first['H1'])}"
        return Panel(
            title=f"Growth curves: {name}",
            caption=f"{caption}. At each gauge: {self.at_site.describe()}",
            flow_label="Growth factor, Q / QMED",
            lines=[
                Trace(method, at, row.to_numpy())
                for method, row in self.factors(maxima, floods, dense).iterrows()
            ],
            background=[Trace("each gauge", at, row) for row in gauge_factors],
        )


def homogeneity(h1: float) -> str:
    """How Hosking and Wallis (1997) read H₁: under 1, from 1 to 2, and from 2 up."""
    if h1 < 1:
        return "acceptably homogeneous"
    return "possibly heterogeneous" if h1 < 2 else "heterogeneous"


def _groups(sites: pd.DataFrame, by: str | None, classes: Sequence[float] | None) -> pd.Series:
    """Each station's group by id, or NaN."""
    sites = sites[sites["status"] == OK].set_index("id")
    if by is None:
        if classes:
            raise InputError(
                "There is no column to cut.",
                "<classes> has no use without <group_by>. Name the column.",
            )
        return pd.Series("all", sites.index)
    columns = {name.lower(): name for name in sites.columns.drop(["x", "y", "status"])}
    if by.lower() not in columns:
        raise InputError(f"The stations have no column '{by}'. {suggestion(by, columns.values())}")
    values = sites[columns[by.lower()]]
    if not pd.api.types.is_numeric_dtype(values):
        if classes:
            raise InputError(f"The column '{by}' holds text.", "<classes> needs numbers.")
        return values.where(values != "")
    if not classes:
        return values.astype("category").cat.rename_categories("{:.15g}".format)
    limits = sorted(set(classes))
    if not np.isfinite(limits).all():
        raise InputError(
            "A limit is not finite.", "<classes> takes finite numbers, such as 100,1000."
        )
    names = [
        f"{by} below {limits[0]:g}",
        *(f"{by} {low:g} to {high:g}" for low, high in pairwise(limits)),
        f"{by} from {limits[-1]:g}",
    ]
    return pd.cut(values, [-np.inf, *limits, np.inf], right=False, labels=names)


def _left_out(
    floods: pd.DataFrame, sites: pd.DataFrame, groups: pd.Series, flows: Flows
) -> dict[str, str]:
    """Where a gauge has several faults, the last is reported."""
    ids, recorded = sites["id"].tolist(), flows.stations["id"].tolist()
    reasons = unmatched(ids, recorded, "no flows have this id")
    reasons |= unmatched(recorded, ids, "no station has this id")
    reasons |= dict.fromkeys(groups.index[groups.isna()], "it has no group")
    reasons |= dict.fromkeys(floods.index[floods["QMED"] <= 0], "its median flood is zero")
    reasons |= dict.fromkeys(floods.index[floods["fit"] == "given"], "it has no annual maxima")
    for status in (floods["status"], sites.set_index("id")["status"]):
        reasons |= status[status != OK].to_dict()
    return reasons


def _check_pools(members: pd.DataFrame, left_out: dict[str, str]) -> None:
    first = next((f"{station}: {reason}" for station, reason in left_out.items()), "")
    if members.empty:
        raise InputError(f"No gauge can be pooled. The first is {first}.")
    if left_out:
        warn(f"Gauges left out of the pools: {len(left_out):,}. The first is {first}.")
    if {"peak", "daily"} <= set(members["flow_kind"]):
        warn("The gauges mix peaks and daily means, whose growth curves differ.")
