"""Training a regional model on gauges."""

from collections.abc import Collection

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
from ungauged.api.gauges import FlowSources, at_site_options, flow_input
from ungauged.api.model import Model, load_model
from ungauged.api.region import Region, stored_region
from ungauged.errors import InputError, suggestion
from ungauged.frequency.daily_to_peak import check_flow_kind
from ungauged.frequency.options import LEAST_YEARS
from ungauged.frequency.pooling import GROWTH_METHODS
from ungauged.frequency.screening import ScreeningRules
from ungauged.frequency.short_records import SHORTEST_YEARS
from ungauged.models.fitting import TrainingOptions
from ungauged.models.methods import DEFAULT_METHOD, METHOD_SETTINGS, METHODS
from ungauged.models.regression.least_squares import SELECTIONS
from ungauged.models.regression.weights import WEIGHTS
from ungauged.models.zhao.fit import MOST_ENSEMBLE_FOLDS
from ungauged.readers.tables.table import TableSource
from ungauged.validation.folds import ValidationOptions
from ungauged.workflows.train import TrainingJob, train_model
from ungauged.workflows.training_data import GaugeInput

_WORDS: dict[str, Collection[str]] = {
    "weights": WEIGHTS,
    "selection": SELECTIONS,
    "growth": GROWTH_METHODS,
}


@with_shared_entries
def train(
    stations: TableSource | None,
    flows: FlowSources,
    *,
    region: FilePath | Region | None = None,
    crs: str | None = None,
    snap_radius_m: float | None = None,
    method: str | None = None,
    base: FilePath | Model | None = None,
    descriptors: Names | None = None,
    weights: str | None = None,
    selection: str | None = None,
    group_by: str | None = None,
    clusters: int | str | None = None,
    growth: str | None = None,
    ensemble: int | str | None = None,
    validation: Names | None = None,
    folds: int | None = None,
    block_km: float | None = None,
    block_degrees: float | None = None,
    residuals_by: Names | None = None,
    importance: bool = False,
    compare: bool = False,
    return_periods: Numbers | None = None,
    flow_kind: str | None = None,
    store_gauges: bool = True,
    report: FilePath | None = None,
    output: FilePath | None = None,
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
) -> Model:
    """Fit a regional model to gauges, and score it on gauges that it has not seen.

    Parameters
    ----------
    {stations}
    {flows}
    {gauge_region}
    method : str, optional
        "gaussian-process" (the default), "power-law", "shifted-power-law", "index-flood",
        "zhao-power-law", "zhao-svr", "zhao-forest" or "world". If the gauges are too few for it,
        they correct the built-in "world", as `base` does, with a warning.
    base : str, path or Model, optional
        A model for the gauges to correct, in place of a `method`: "world", a published model or a
        file. One gauge is enough. Records count from 3 years unless `min_years` is changed, and
        ready quantiles may be of any return periods that the model covers.
    descriptors : list of str, optional
        Which to use, each as "NAME", "log(NAME)", "sqrt(NAME)", "logit(NAME)" or "linear(NAME)".
        By default the usual ones among those at hand.
    weights : {"ols", "wls", "gls"}, optional
        For "power-law" and "index-flood": ordinary (the default), weighted or generalised least
        squares.
    selection : {"none", "stepwise", "best-subset"}, optional
        How the regressions choose among the descriptors. By default they keep all.
    group_by : str, optional
        For the regressions: a column of the stations, "holdridge" or "kmeans", to fit an
        equation to each group. By default there is one group.
    clusters : int or "auto", optional
        The number of K-means clusters. By default the Davies-Bouldin index chooses it.
    growth : str, optional
        For "index-flood": how growth curves are pooled, as in `growth_curves`. By default "median".
    ensemble : int, optional
        For the Zhao methods: average the fits to this many folds. By default there is one fit.
    validation : list of str, optional
        Any of "random", "blocked", "leave-one-out" and columns of the stations to leave out by;
        or "none". By default the first two.
    folds : int, optional
        The number of random or blocked folds. By default 10.
    block_km : float, optional
        The side of a block, in km. By default it suits the spread of the gauges.
    block_degrees : float, optional
        The same, in degrees of longitude and latitude.
    residuals_by : list of str, optional
        Columns of the stations to sum up the errors by, besides classes of area.
    importance : bool, default False
        Measure each input's worth by shuffling it. A `report` does so too.
    compare : bool, default False
        Rank every method on the same folds. The model is still that of `method`.
    {gauge_periods}
    flow_kind : {"peak", "daily"}, optional
        Gauges that state no kind are taken to be of this one, and those of the other kind are
        converted. By default the kind that all the gauges state.
    store_gauges : bool, default True
        List the gauges, used and left out, in the model's file.
    report : path, optional
        An .html file to write a report to.
    output : path, optional
        A .json file to save the model in as well.
    {fitting}
    {reading}
    {to_peak}

    Returns
    -------
    Model
        The model, with its `scores`, `residuals`, `held_out`, `left_out` and, if they were asked
        for, `importance` and `comparison`.

    Raises
    ------
    InputError
        If no gauge can be used, or a keyword does not suit the method.

    Examples
    --------
    >>> model = ungauged.train("stations.csv", "amax.csv", method="power-law", descriptors="AREA")
    >>> model.descriptors, len(model.gauges)
    (('AREA',), 12)
    """
    given = coerced(locals())
    if base is not None:
        _refuse_with_base(given)
    shortest_years = _shortest_years(given)
    if base is not None and shortest_years < LEAST_YEARS:
        given["min_years"] = ScreeningRules.min_years
    method = method or DEFAULT_METHOD
    at_site, options = at_site_options(given), _training_options(method, given)
    check_flow_kind(flow_kind)
    job = options_from(
        TrainingJob,
        given,
        method=method,
        base=None if base is None else load_model(base)._definition,
        shortest_years=shortest_years,
        at_site=at_site,
        options=options,
        validation=_validation_options(given),
        settings={name: str(given[name]) for name in METHOD_SETTINGS if given[name] is not None},
    )
    return Model(*train_model(gauge_input(given), job))


def gauge_input(arguments: Arguments) -> GaugeInput:
    """The stations, flows and region among a function's coerced arguments."""
    if arguments["region"] is None:
        refuse_unused(arguments, ["snap_radius_m"], "<region>")
    return GaugeInput(
        arguments["stations"],
        flow_input(arguments),
        None if arguments["region"] is None else stored_region(arguments["region"]),
        arguments["crs"],
        arguments["snap_radius_m"],
    )


def _refuse_with_base(arguments: Arguments) -> None:
    for name in ("method", "descriptors", "compare", *METHOD_SETTINGS):
        if arguments[name]:
            raise InputError(
                "A base model is corrected, not fitted afresh.", f"Drop <{name}> or <base>."
            )


def _shortest_years(arguments: Arguments) -> int:
    """The shortest record that may correct a base model."""
    years: int = arguments["min_years"]
    if years in (None, ScreeningRules.min_years):
        return SHORTEST_YEARS
    if years < SHORTEST_YEARS and arguments["base"] is not None:
        raise InputError(
            f"{years} years are too few to use.", f"Give <min_years> of {SHORTEST_YEARS} or more."
        )
    return years


def _training_options(method: str, arguments: Arguments) -> TrainingOptions:
    if method not in METHODS:
        raise InputError(f"'{method}' is not a method. {suggestion(method, METHODS)}")
    settings = {name: arguments[name] for name in METHOD_SETTINGS if arguments[name] is not None}
    for name, value in settings.items():
        if name not in METHODS[method].settings:
            takers = [f"<method={key}>" for key, other in METHODS.items() if name in other.settings]
            raise InputError(
                f"The method {method} would ignore a setting.",
                f"Drop <{name}>, or give {' or '.join(takers)}.",
            )
        if name in _WORDS:
            settings[name] = str(value).strip().lower()
            if settings[name] not in _WORDS[name]:
                choices = suggestion(str(value), _WORDS[name])
                raise InputError(f"'{value}' is not offered.", f"Change <{name}>. {choices}")
    if "group_by" in METHODS[method].settings and not _is_kmeans(settings.get("group_by", "")):
        refuse_unused(settings, ["clusters"], "<group_by=kmeans>")
    elif "group_by" in settings:
        settings["group_by"] = "kmeans"
    if settings.get("clusters") == "auto":
        del settings["clusters"]
    options = options_from(TrainingOptions, settings | {"seed": arguments["seed"]})
    if options.clusters is not None and options.clusters < 1:
        raise InputError(
            f"There cannot be {options.clusters} clusters.",
            "Give <clusters> as a whole number from 1, or auto.",
        )
    if not 1 <= options.ensemble <= MOST_ENSEMBLE_FOLDS:
        raise InputError(
            f"An ensemble cannot have {options.ensemble} folds.",
            f"Give <ensemble> from 1 to {MOST_ENSEMBLE_FOLDS}.",
        )
    return options


def _is_kmeans(word: str) -> bool:
    return word.strip().lower().replace("-", "") == "kmeans"


def _validation_options(arguments: Arguments) -> ValidationOptions:
    options = options_from(ValidationOptions, arguments, ways=arguments["validation"] or ())
    for name in ("compare", "importance", "residuals_by", "report"):
        if arguments[name] and not options.names:
            raise InputError(
                "No gauges are held out.", f"Drop <{name}>, which needs them, or <validation=none>."
            )
    return options
