"""Gauges' own records: reading them, fitting frequency curves and pooling growth curves."""

import re
import unicodedata
from collections.abc import Iterable
from functools import cache
from typing import TypeAlias

import pandas as pd

from ungauged.api.arguments import (
    Arguments,
    FilePath,
    Names,
    Numbers,
    coerced,
    options_from,
    refuse_unused,
)
from ungauged.api.docstrings import with_shared_entries
from ungauged.errors import InputError
from ungauged.frequency.bulletin17 import Bulletin17Options
from ungauged.frequency.bulletin17c import Bulletin17COptions
from ungauged.frequency.distributions import DISTRIBUTIONS
from ungauged.frequency.options import FIT_TITLES, AtSiteOptions, FitOptions, check_min_years
from ungauged.frequency.return_periods import check_level
from ungauged.frequency.screening import ScreeningRules
from ungauged.package_data import read_yaml
from ungauged.readers.flows.annual_maxima import Flows
from ungauged.readers.flows.files import FlowInput, FlowSource
from ungauged.readers.flows.options import ReadingOptions
from ungauged.readers.tables.table import TableSource
from ungauged.workflows.at_site import FrequencyOutputs, frequency_analysis
from ungauged.workflows.growth import GrowthOptions, pool_gauges

FlowSources: TypeAlias = FlowSource | Iterable[FlowSource]


@with_shared_entries
def read_flows(
    sources: FlowSources,
    *,
    units: str | None = None,
    flow_column: str | None = None,
    id_column: str | None = None,
    date_column: str | None = None,
    year_column: str | None = None,
    ignore_columns: Names = (),
    layout: str | None = None,
    area_km2: float | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    year_starts: int = 1,
    min_days: int = 330,
    keep_floods: Names = (),
    drop_floods: Names = (),
    to_peak: str | None = None,
) -> Flows:
    """Read annual maxima, time series or ready quantiles, from tables or agencies' files.

    Parameters
    ----------
    sources : path, DataFrame, Flows or a list of those
        Files, folders or globs, frames, or earlier results.
    {reading}
    {to_peak}

    Returns
    -------
    Flows
        The annual maxima, daily series, quantiles and stations, in m³/s.

    Raises
    ------
    InputError
        If a file cannot be read, or leaves open something that a keyword must settle.

    Examples
    --------
    >>> table = pd.DataFrame({"year": [2001, 2002], "peak (l/s)": [1500, 2500]})
    >>> ungauged.read_flows(table).maxima["flow_m3s"].tolist()
    [1.5, 2.5]
    """
    given = coerced(locals())
    return flow_input(given | {"flows": given["sources"]}).read()


@with_shared_entries
def fit_frequency(
    flows: FlowSources,
    *,
    return_periods: Numbers | None = None,
    level: float = 90,
    output: FilePath | None = None,
    plot: FilePath | None = None,
    ratio_diagram: FilePath | None = None,
    distribution: str | None = None,
    fit: str = "lmoments",
    candidates: Names | None = None,
    criterion: str | None = None,
    min_years: int = 10,
    regional_skew: float | None = None,
    regional_skew_mse: float | None = None,
    historic_period: tuple[int, int] | None = None,
    thresholds: TableSource | None = None,
    significance: float | None = None,
    worst_share: float | None = None,
    max_runoff_z: float | None = None,
    max_discordancy: float | None = None,
    seed: int = 0,
    units: str | None = None,
    flow_column: str | None = None,
    id_column: str | None = None,
    date_column: str | None = None,
    year_column: str | None = None,
    ignore_columns: Names = (),
    layout: str | None = None,
    area_km2: float | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    year_starts: int = 1,
    min_days: int = 330,
    keep_floods: Names = (),
    drop_floods: Names = (),
    to_peak: str | None = None,
) -> pd.DataFrame:
    """Fit a flood frequency curve to each gauge's annual maxima.

    Parameters
    ----------
    {flows}
    {gauge_periods}
    {level}
    {table_output}
    ratio_diagram : path, optional
        A .png, .svg or .pdf file for the L-moment ratio diagram.
    {fitting}
    {reading}
    {to_peak}

    Returns
    -------
    DataFrame
        A row for each gauge: `id`, `status`, `n_years`, `largest_m3s`, `QMED`, `distribution`,
        test statistics, `note`, then `Q2`, `Q2_LO`, `Q2_HI`, ... in m³/s. `status` is "ok", or
        the reason that the gauge has no floods.

    Raises
    ------
    InputError
        If no file can be read, or the keywords contradict one another.

    Examples
    --------
    >>> floods = ungauged.fit_frequency("amax.csv", distribution="gev", return_periods=100)
    >>> floods.loc[0, ["id", "status", "distribution"]].tolist()
    ['G0', 'ok', 'gev']
    """
    given = coerced(locals())
    at_site, outputs = at_site_options(given), options_from(FrequencyOutputs, given)
    return frequency_analysis(flow_input(given), given["return_periods"], at_site, outputs)


@with_shared_entries
def growth_curves(
    flows: FlowSources,
    *,
    stations: TableSource | None = None,
    group_by: str | None = None,
    classes: Numbers | None = None,
    methods: Names | None = None,
    return_periods: Numbers | None = None,
    output: FilePath | None = None,
    plot: FilePath | None = None,
    distribution: str | None = None,
    fit: str = "lmoments",
    candidates: Names | None = None,
    criterion: str | None = None,
    min_years: int = 10,
    regional_skew: float | None = None,
    regional_skew_mse: float | None = None,
    historic_period: tuple[int, int] | None = None,
    thresholds: TableSource | None = None,
    significance: float | None = None,
    worst_share: float | None = None,
    max_runoff_z: float | None = None,
    max_discordancy: float | None = None,
    seed: int = 0,
    units: str | None = None,
    flow_column: str | None = None,
    id_column: str | None = None,
    date_column: str | None = None,
    year_column: str | None = None,
    ignore_columns: Names = (),
    layout: str | None = None,
    area_km2: float | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    year_starts: int = 1,
    min_days: int = 330,
    keep_floods: Names = (),
    drop_floods: Names = (),
    to_peak: str | None = None,
) -> pd.DataFrame:
    """Pool gauges into growth curves, Q / QMED, and test whether they belong together.

    Parameters
    ----------
    {flows}
    stations : path or DataFrame, optional
        The gauges to pool. By default all that have flows.
    group_by : str, optional
        The stations' column that names their groups. By default there is one group.
    classes : list of float, optional
        The limits at which to cut `group_by`, if it holds numbers, in that column's unit.
    methods : list of str, optional
        Any of "mean", "weighted-mean", "median", "station-year" and "regional-lmoments". By
        default all.
    return_periods : float or list of float, optional
        In years. By default 2, 5, 10, 20, 25, 50 and 100.
    {table_output}
    {fitting}
    {reading}
    {to_peak}

    Returns
    -------
    DataFrame
        A row for each group and method, with `H1`, `Z_glo`, ... and the growth factors `G2`,
        `G100`, ... Its ``attrs["left_out"]`` gives, by id, why a gauge is in no pool.

    Raises
    ------
    InputError
        If no gauge can be pooled, or the stations lack the column `group_by`.

    Examples
    --------
    >>> curves = ungauged.growth_curves("amax.csv", methods="median")
    >>> curves["group"].item(), curves["n_stations"].item()
    ('all', 12)
    """
    given = coerced(locals())
    at_site = at_site_options(given)
    given["methods"] = _all_spelled("pooling method", given["methods"] or ())
    return pool_gauges(flow_input(given), at_site, options_from(GrowthOptions, given))


def flow_input(arguments: Arguments) -> FlowInput:
    """The `flows` among a function's coerced arguments, with the keywords of `read_flows`."""
    options = options_from(ReadingOptions, arguments)
    return FlowInput(arguments["flows"], options, thresholds=arguments.get("thresholds"))


def at_site_options(arguments: Arguments) -> AtSiteOptions:
    """The keywords that fit and screen gauges, checked. With a `level`, fits get intervals."""
    rules, seed = options_from(ScreeningRules, arguments), arguments.get("seed") or 0
    check_min_years(rules.min_years)
    if seed < 0:
        raise InputError(f"The seed {seed} is negative.", "Give <seed> of 0 or more.")
    if arguments.get("level") is not None:
        check_level(arguments["level"])
    fit = _spelled("way to fit", arguments.get("fit") or "lmoments")
    if fit != "bulletin17c":
        refuse_unused(arguments, ["thresholds"], "<fit=bulletin17c>")
    if fit in ("bulletin17", "bulletin17c"):
        return AtSiteOptions(_bulletin17(arguments, fit), rules, seed)
    return AtSiteOptions(_fit_options(arguments, fit), rules, seed)


def _bulletin17(arguments: Arguments, fit: str) -> Bulletin17Options:
    if _spelled("distribution", arguments["distribution"] or "lp3") != "lp3":
        raise InputError(
            f"{FIT_TITLES[fit]} fits only log-Pearson III.",
            "Drop <distribution>, or choose another <fit>.",
        )
    refuse_unused(arguments, ("candidates", "criterion"), "<distribution=best>")
    if arguments["regional_skew"] is None:
        refuse_unused(arguments, ["regional_skew_mse"], "<regional_skew>")
    if fit == "bulletin17":
        return options_from(Bulletin17Options, arguments)
    # The table of thresholds is read with the flows.
    with_limits = arguments.get("level") is not None
    return options_from(Bulletin17COptions, arguments, thresholds={}, with_limits=with_limits)


def _fit_options(arguments: Arguments, fit: str) -> FitOptions:
    of_bulletin = ("regional_skew", "regional_skew_mse", "historic_period")
    refuse_unused(arguments, of_bulletin, "<fit=bulletin17c> or <fit=bulletin17>")
    distribution = _spelled("distribution", arguments["distribution"] or "glo")
    if distribution != "best":
        refuse_unused(arguments, ("candidates", "criterion"), "<distribution=best>")
    candidates = DISTRIBUTIONS if arguments["candidates"] is None else arguments["candidates"]
    return options_from(
        FitOptions,
        arguments,
        distribution=distribution,
        candidates=_all_spelled("distribution", candidates),
        criterion=_spelled("criterion", arguments["criterion"] or "anderson-darling"),
        fit=fit,
        p_value=any(arguments.get(name) is not None for name in ("level", "significance")),
    )


def _spelled(kind: str, word: str) -> str:
    """Our own name for a choice, from any of its usual ones."""
    known = _spellings()[kind]
    for name, others in known.items():
        if _plain(word) in map(_plain, [name, *others]):
            return name
    raise InputError(f"'{word}' is not a {kind} that is offered. Choose from: {', '.join(known)}.")


def _all_spelled(kind: str, words: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(_spelled(kind, word) for word in words))


@cache
def _spellings() -> dict[str, dict[str, list[str]]]:
    known = read_yaml("spellings.yaml")
    for name, distribution in DISTRIBUTIONS.items():
        known["distribution"].setdefault(name, []).append(distribution.title)
    return known


def _plain(word: str) -> str:
    letters = unicodedata.normalize("NFKD", str(word)).lower().replace("ized", "ised")
    return re.sub("[^a-z0-9]", "", letters)
