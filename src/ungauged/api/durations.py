"""Flow-duration-frequency curves, at gauges and at ungauged sites."""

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
from ungauged.api.gauges import FlowSources, flow_input
from ungauged.api.model import Model, configured
from ungauged.api.region import Region, stored_region
from ungauged.api.train import gauge_input
from ungauged.errors import InputError
from ungauged.frequency.durations import PeakRules, checked_durations
from ungauged.frequency.options import check_min_years
from ungauged.frequency.return_periods import DEFAULT_RETURN_PERIODS, checked_periods
from ungauged.models.durations.fit import METHODS
from ungauged.readers.tables.table import TableSource
from ungauged.workflows.durations import curves_at_sites, gauge_curve_table, train_duration_model
from ungauged.workflows.points import PointQuery


@with_shared_entries
def duration_curves(
    flows: FlowSources,
    *,
    durations: Numbers | None = None,
    return_periods: Numbers | None = None,
    recession_days: int = 7,
    fall_to: float = 0.7,
    min_years: int = 10,
    anomalies: bool = False,
    output: FilePath | None = None,
    plot: FilePath | None = None,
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
    """Give the mean flows and volumes of floods of several durations, at gauges with daily flows.

    Parameters
    ----------
    {flows}
    {peaks_over_threshold}
    anomalies : bool, default False
        Give instead the anomaly of the 1-day peaks, in percent, in each span of five years.
    {table_output}
    {reading}
    {no_peaks}

    Returns
    -------
    DataFrame
        A row for each gauge and `duration_days`, with the fitted tail, mean flows `Q2`, ... in
        m³/s, and volumes `V2`, ... in 10⁶ m³.

    Raises
    ------
    InputError
        If the files hold no daily flows.

    Examples
    --------
    >>> curves = ungauged.duration_curves("daily.csv", units="m3/s", durations=[1, 7])
    >>> curves["duration_days"].unique().tolist()
    [1, 7]
    """
    given = coerced(locals())
    rules, periods = _peak_rules(given), _periods(given)
    return gauge_curve_table(
        flow_input(given), rules, periods, anomalies, given["output"], given["plot"]
    )


@with_shared_entries
def train_durations(
    stations: TableSource | None,
    flows: FlowSources,
    *,
    region: FilePath | Region | None = None,
    crs: str | None = None,
    snap_radius_m: float | None = None,
    descriptors: Names | None = None,
    method: str | None = None,
    durations: Numbers | None = None,
    return_periods: Numbers | None = None,
    recession_days: int = 7,
    fall_to: float = 0.7,
    min_years: int = 10,
    output: FilePath | None = None,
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
    """Fit gauges' duration curves to their descriptors, and score that by leave-one-out.

    Parameters
    ----------
    {stations}
    {flows}
    {gauge_region}
    descriptors : list of str, optional
        Which to use. By default AREA and SLOPE.
    method : {"chain", "direct"}, optional
        How the curves' parameters are regressed. By default whichever cross-validates better.
    {peaks_over_threshold}
    output : path, optional
        A .json file to save the model in as well.
    {reading}
    {no_peaks}

    Returns
    -------
    Model
        A model for `predict_durations`. Elsewhere it gives the 1-day floods.

    Raises
    ------
    InputError
        If too few gauges have sound daily flows and descriptors.

    Examples
    --------
    >>> model = ungauged.train_durations("stations.csv", "daily.csv", units="m3/s")
    >>> model.descriptors
    ('AREA', 'SLOPE')
    """
    given = coerced(locals())
    rules, periods = _peak_rules(given), _periods(given)
    if method not in (None, *METHODS):
        raise InputError(f"'{method}' is not a method of duration curves. Give chain or direct.")
    if len(rules.durations) < 2:
        raise InputError("A regional model needs a duration over 1 day.", "Add one to <durations>.")
    if periods[0] < 2:
        raise InputError(f"Regional curves begin at 2 years, not {periods[0]:g}. Drop that period.")
    names, methods = given["descriptors"] or ("AREA", "SLOPE"), [method] if method else METHODS
    gauges = gauge_input(given)
    return Model(*train_duration_model(gauges, names, methods, rules, periods, given["output"]))


@with_shared_entries
def predict_durations(
    sites: TableSource | tuple[float, float],
    model: Model | FilePath,
    *,
    region: FilePath | Region | None = None,
    return_periods: Numbers | None = None,
    level: float = 90,
    area_km2: float | None = None,
    crs: str | None = None,
    snap_radius_m: float | None = None,
    output: FilePath | None = None,
    plot: FilePath | None = None,
) -> pd.DataFrame:
    """Estimate the mean flows and volumes of floods of several durations, at ungauged sites.

    Parameters
    ----------
    sites : (float, float), path or DataFrame
        With a `region`, points as for `Region.predict`. Without one, a table of descriptors.
    model : Model or path
        A model from `train_durations`.
    region : Region or path, optional
        A built region, which supplies the descriptors.
    {model_periods}
    {level}
    {snapping}
    {table_output}

    Returns
    -------
    DataFrame
        What `predict` gives, for each `duration_days`, with volumes `V2`, ... in 10⁶ m³.

    Raises
    ------
    InputError
        If the model has no duration curves, or a point is given without a region.

    Examples
    --------
    >>> model = ungauged.train_durations("stations.csv", "daily.csv", units="m3/s", durations=30)
    >>> ungauged.predict_durations("sites.csv", model)["duration_days"].tolist()
    [1, 30, 1, 30]
    """
    given = coerced(locals())
    query = PointQuery(given["sites"], given["area_km2"], crs, given["snap_radius_m"])
    if region is None:
        refuse_unused(given, ("area_km2", "snap_radius_m"), "<region>")
        if not query.is_batch:
            raise InputError("A point has no descriptors by itself.", "Give <region>.")
    stored = None if region is None else stored_region(region)
    return curves_at_sites(query, configured(model, given), stored, given["output"], given["plot"])


def _peak_rules(arguments: Arguments) -> PeakRules:
    if arguments["to_peak"] is not None:
        raise TypeError("'to_peak' is not a keyword of duration curves.")
    rules = options_from(PeakRules, arguments, durations=checked_durations(arguments["durations"]))
    check_min_years(rules.min_years)
    return rules


def _periods(arguments: Arguments) -> tuple[float, ...]:
    periods = arguments["return_periods"]
    return checked_periods(DEFAULT_RETURN_PERIODS if periods is None else periods)
