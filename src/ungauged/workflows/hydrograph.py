"""A design hydrograph at one site, and TR-55's peak beside it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from ungauged.columns import BOUND_SUFFIXES, SI_UNITS, quantile_name
from ungauged.errors import InputError, suggestion
from ungauged.hydrographs import dimensionless, tr55
from ungauged.hydrographs.timing import LAG_EQUATION_KM2, Timing, timing_of
from ungauged.storage.region_folder import StoredRegion
from ungauged.wording import worded
from ungauged.workflows.estimate import ConfiguredModel
from ungauged.workflows.points import PointQuery, answer_points
from ungauged.writers.figures.file import FIGURE_SUFFIXES, FigureFile
from ungauged.writers.figures.hydrograph import draw_hydrograph
from ungauged.writers.tables import TableFile

_STORMS = ("P10", "P100")
_TR55_COLUMNS = ["case", "CN", "tc_h", "rain_mm", "runoff_mm", "peak_m3s"]
_ONE_BURST = (
    "The shape is that of one short burst of rain, with no base flow. On a catchment this large, "
    "real floods last longer and hold more water: do not size storage from this volume."
)


@dataclass(frozen=True)
class Hydrograph:
    """A design flood's flow against time, as `Region.hydrograph` gives it.

    Attributes
    ----------
    table : DataFrame
        What is written: `time_h`, `flow_m3s`, `flow_lo_m3s` and `flow_hi_m3s` (`_cfs` in US units),
        then `return_period`, `model`, `level`, `allowance_percent` and `flags`.
    site : DataFrame
        The site's row, as `Region.predict` gives it.
    peak_m3s : float
        The model's estimate, with any allowance.
    volume_m3 : float
        The area under the estimate's hydrograph.
    runoff_mm : float
        That volume as a depth over the catchment.
    tc_h, lag_h, time_to_peak_h : float
        The time of concentration, the lag and the time to peak, in hours.
    tc_method : str
        Where the time of concentration came from.
    tr55 : DataFrame
        TR-55's second opinion, with any allowance in its peak: `case` ("now" or "after"), `CN`,
        `tc_h`, `rain_mm`, `runoff_mm` and `peak_m3s`. It is empty without a storm and a CN.
    cautions : tuple of str
        What limits these figures, besides the site's flags.
    """

    table: pd.DataFrame
    site: pd.DataFrame
    peak_m3s: float
    volume_m3: float
    runoff_mm: float
    tc_h: float
    lag_h: float
    time_to_peak_h: float
    tc_method: str
    tr55: pd.DataFrame
    cautions: tuple[str, ...]


@dataclass(frozen=True)
class HydrographOptions:
    """The keywords of `Region.hydrograph` that do not concern the site or the model."""

    return_period: float
    tc_h: float | None = None
    storm: float | str | None = None
    storm_type: str = "II"
    cn: float | None = None
    cn_after: float | None = None
    output: Path | None = None
    plot: Path | None = None

    def __post_init__(self) -> None:
        if self.tc_h is not None and not 0 < self.tc_h < math.inf:
            raise InputError(f"{self.tc_h:g} is not a time.", "Give <tc_h> in hours, above 0.")
        for name, number in (("cn", self.cn), ("cn_after", self.cn_after)):
            if number is not None and not tr55.LEAST_CURVE_NUMBER <= number <= 100:
                raise InputError(
                    f"TR-55 takes no curve number of {number:g}.", f"Give <{name}> from 40 to 100."
                )
        if self.storm_type.upper() not in tr55.STORM_TYPES:
            choices = suggestion(self.storm_type, tr55.STORM_TYPES)
            raise InputError(
                f"'{self.storm_type}' is not a storm type.", f"Change <storm_type>. {choices}"
            )


def hydrograph_at(
    region: StoredRegion, query: PointQuery, model: ConfiguredModel, options: HydrographOptions
) -> Hydrograph:
    """Work out the hydrograph, and write its files."""
    paths = [path for path in (options.output, options.plot) if path]
    figures = [
        FigureFile(path, ())
        for path in paths
        if path is options.plot or path.suffix.lower() in FIGURE_SUFFIXES
    ]
    tables = [
        TableFile(path, marks=("time_h",))
        for path in paths
        if all(path != figure.path for figure in figures)
    ]
    site = answer_points(region, query, as_peaks(model))
    hydrograph = hydrograph_of(site, model, options)
    for table in tables:
        table.write(hydrograph.table)
    for figure in figures:
        draw_hydrograph(figure, hydrograph.table, site.iloc[0].to_dict())
    return hydrograph


def as_peaks(model: ConfiguredModel) -> ConfiguredModel:
    """A hydrograph's top is an instantaneous peak, so daily means are converted."""
    kind = "peak" if model.definition.flow_kind == "daily" else None
    return replace(model, options=replace(model.options, flow_kind=kind))


def hydrograph_of(
    row: pd.DataFrame, model: ConfiguredModel, options: HydrographOptions
) -> Hydrograph:
    """The hydrograph of one answered site, whose floods include that of the return period."""
    site: dict[Any, Any] = row.iloc[0].to_dict()
    curve_number = options.cn or _known(site, "CN")
    timing = _timing(site, curve_number, options)
    times_h, shares = dimensionless.shape(timing.to_peak_h)
    name = quantile_name(options.return_period)
    unit = "m3s" if model.units == SI_UNITS else "cfs"
    flows = {f"flow{end.lower()}_{unit}": site[name + end] * shares for end in BOUND_SUFFIXES}
    facts = {
        "return_period": options.return_period,
        "model": site["model"],
        "level": site["level"],
        "allowance_percent": model.allowance,
        "flags": site["flags"],
    }
    peak_m3s = site[name] / model.units.per_m3s
    volume_m3 = dimensionless.volume_m3(times_h, peak_m3s * shares)
    second_opinion, cautions = _second_opinion(site, curve_number, options)
    second_opinion["peak_m3s"] *= 1 + model.allowance / 100
    if site["AREA"] > LAG_EQUATION_KM2:
        cautions.insert(0, _ONE_BURST)
    if site["flow_kind"] != "peak":
        cautions.insert(0, "The model's floods are not known to be peaks, so this may be too low.")
    return Hydrograph(
        table=pd.DataFrame({"time_h": times_h, **flows, **facts}),
        site=row,
        peak_m3s=peak_m3s,
        volume_m3=volume_m3,
        runoff_mm=volume_m3 / site["AREA"] / 1000,
        tc_h=timing.concentration_h,
        lag_h=timing.lag_h,
        time_to_peak_h=timing.to_peak_h,
        tc_method=timing.method,
        tr55=second_opinion,
        cautions=tuple(cautions),
    )


def _known(site: Mapping[str, Any], name: str) -> float | None:
    return float(site[name]) if site.get(name, math.nan) > 0 else None


def _timing(
    site: Mapping[str, Any], curve_number: float | None, options: HydrographOptions
) -> Timing:
    if options.tc_h:
        return Timing(options.tc_h, "the value given")
    if not site["LDP"] > 0:
        raise InputError("The catchment is one cell, and has no flow path.", "Give <tc_h>.")
    return timing_of(site, curve_number)


def _storm_mm(site: Mapping[str, Any], options: HydrographOptions) -> float | None:
    """The storm that was named, or else the region's own of this return period."""
    if options.storm is None:
        return _known(site, f"P{options.return_period:g}")
    word = str(options.storm).strip().upper()
    if word in _STORMS:
        if (depth_mm := _known(site, word)) is None:
            raise InputError(f"The region has no {word} here.", "Give <storm> as a depth in mm.")
        return depth_mm
    try:
        depth_mm = float(word)
    except ValueError:
        depth_mm = math.nan
    if not 0 < depth_mm < math.inf:
        raise InputError(
            f"'{options.storm}' is not a storm.", "Give <storm> as P10, P100 or a depth in mm."
        )
    return depth_mm


def _second_opinion(
    site: Mapping[str, Any], curve_number: float | None, options: HydrographOptions
) -> tuple[pd.DataFrame, list[str]]:
    """TR-55's peaks, and what limits them. What was asked for and cannot be given is an error."""
    rain_mm = _storm_mm(site, options)
    is_asked = options.storm is not None or options.cn_after is not None
    nothing = pd.DataFrame(columns=_TR55_COLUMNS)
    if rain_mm is None or curve_number is None:
        lacking, setting = ("design storm", "storm") if rain_mm is None else ("CN", "cn")
        if is_asked:
            raise InputError(
                f"TR-55 needs a {lacking}, which the region lacks.", f"Give <{setting}>."
            )
        return nothing, []
    if site["AREA"] > tr55.LARGEST_AREA_KM2 and not is_asked:
        return nothing, []
    shortest_h, longest_h = tr55.CONCENTRATION_RANGE_H
    rows, cautions = [], []
    for case, number in (("now", curve_number), ("after", options.cn_after)):
        if number is None:
            continue
        tc_h = max(_timing(site, number, options).concentration_h, shortest_h)
        if tc_h > longest_h or number < tr55.LEAST_CURVE_NUMBER:
            cause = (
                f"TR-55 gives no peak for Tc = {tc_h:.3g} h and CN = {number:.0f}: it stops at "
                f"{longest_h:g} h and CN {tr55.LEAST_CURVE_NUMBER}."
            )
            return nothing, [cause]
        peak = tr55.storm_peak(site["AREA"], number, rain_mm, tc_h, options.storm_type.upper())
        rows.append((case, number, tc_h, rain_mm, peak.runoff_mm, peak.peak_m3s))
        if peak.abstraction_ratio > tr55.ABSTRACTION_RANGE[1]:
            cautions.append(f"At CN {number:.0f} the storm is too small for TR-55's curves.")
    cautions.append(
        f"TR-55 takes the storm to be of the USA's type {options.storm_type.upper()}. "
        + worded("Choose <storm_type> to suit your rain: type II gives up to four times IA's peak.")
    )
    if site["AREA"] > tr55.LARGEST_AREA_KM2:
        cautions.append(f"TR-55 is meant for catchments under {tr55.LARGEST_AREA_KM2:g} km².")
    if options.storm is None or str(options.storm).strip().upper() in _STORMS:
        cautions.append("The storm is a 1-day total; that of any 24 hours is about 13% greater.")
    return pd.DataFrame(rows, columns=_TR55_COLUMNS), cautions
