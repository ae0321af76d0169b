"""What is known of every year at a gauge: flow intervals and perception thresholds."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from ungauged.arrays import Bools, Floats, Ints
from ungauged.frequency.bulletin17 import CROWDED, NoFit, crowding_chance
from ungauged.wording import worded

EARLIEST_YEAR, LATEST_YEAR = -20_000, 2_200
_CONTRADICTED = 1e-6
_GREAT_SHARE = 0.1
"""A threshold is assumed only at a flood that at most this share of the gauged years reach."""


class PerceptionThreshold(NamedTuple):
    """In these years, every flood of this size or more was recorded. Infinite if none was."""

    first_year: int
    last_year: int
    flow_m3s: float


@dataclass
class IntervalRecord:
    """Arrays with a place for every year. Flows are in m³/s."""

    years: Ints
    flows: Floats
    """NaN in a year with no listed flood."""
    lower: Floats
    upper: Floats
    """The flood lay between `lower` and this. A year of which nothing is known has 0 and ∞."""
    gauged: Bools
    threshold: Floats
    """The least flood that would have been measured; infinite if none would have been."""
    unused_historic: int = 0
    cautions: list[str] = field(default_factory=list)

    @property
    def listed(self) -> Bools:
        return ~np.isnan(self.flows)

    @property
    def missing(self) -> Bools:
        return (self.lower == 0) & np.isinf(self.upper)

    @property
    def censored(self) -> Bools:
        """The years whose flood is known only to be less than some flow."""
        return (self.lower == 0) & (self.upper > 0) & ~self.missing

    @property
    def ceiling(self) -> Floats:
        """The greatest flood that would have been measured."""
        return np.where((self.lower > 0) & np.isinf(self.upper), self.lower, np.inf)

    def thresholds(self) -> list[PerceptionThreshold]:
        """The runs of years that share a threshold which is neither 0 nor infinite."""
        starts = np.flatnonzero(np.r_[True, self.threshold[1:] != self.threshold[:-1]])
        ends = np.r_[starts[1:], len(self.years)] - 1
        return [
            PerceptionThreshold(int(self.years[start]), int(self.years[end]), float(flow))
            for start, end, flow in zip(starts, ends, self.threshold[starts], strict=True)
            if 0 < flow < np.inf
        ]


def interval_record(
    maxima: pd.DataFrame, stated: Sequence[PerceptionThreshold], period: tuple[int, int] | None
) -> IntervalRecord:
    """One station's annual maxima, with its thresholds and its historic period filled in.

    A later threshold overrides an earlier one. The period serves the years that none covers.
    """
    record = _listed_floods(
        maxima, [*(year for row in stated for year in row[:2]), *(period or ())]
    )
    undecided = ~record.gauged
    for threshold in stated:
        undecided &= ~_apply(record, threshold)
    _drop_historic(record, record.listed & ~undecided & np.isinf(record.threshold))
    _check_thresholds(record)
    if period:
        within = undecided & (record.years >= period[0]) & (record.years <= period[1])
        _assume_threshold(record, within, is_period_stated=True)
        undecided &= ~within
    for run in _runs(undecided):
        if (run & record.listed).any():
            _assume_threshold(record, run, is_period_stated=False)
    record.upper = np.where(record.listed | (record.threshold == 0), record.upper, record.threshold)
    is_less = record.listed & (record.lower == 0)
    record.threshold[is_less] = np.maximum(record.threshold, record.upper)[is_less]
    record.threshold[record.missing] = np.inf
    return _trimmed(record)


def _listed_floods(maxima: pd.DataFrame, other_years: list[int]) -> IntervalRecord:
    years = maxima["year"].to_numpy(int)
    first, last = min([years.min(), *other_years]), max([years.max(), *other_years])
    if first < EARLIEST_YEAR or last > LATEST_YEAR + len(years):
        raise NoFit(f"its years run from {first} to {last}, which cannot be")

    def by_year(values: Floats, blank: float) -> Floats:
        spread = np.full(last - first + 1, blank, float)
        spread[years - first] = values
        return spread

    flows = maxima["flow_m3s"].to_numpy(float)
    lower, upper = maxima["lower_m3s"].to_numpy(float), maxima["upper_m3s"].to_numpy(float)
    gauged = by_year(~maxima["historic"].to_numpy(bool), 0) > 0
    return IntervalRecord(
        years=np.arange(first, last + 1),
        flows=by_year(flows, np.nan),
        lower=by_year(np.where(np.isnan(lower), flows, lower), 0),
        upper=by_year(np.where(np.isnan(upper), flows, upper), np.inf),
        gauged=gauged,
        threshold=np.where(gauged, 0, np.inf),
    )


def _apply(record: IntervalRecord, threshold: PerceptionThreshold) -> Bools:
    """Set a stated threshold, and give the years that it covers.

    It holds for gauged years too, as at a crest-stage gauge, unless one measured a smaller flood.
    """
    within = (record.years >= threshold.first_year) & (record.years <= threshold.last_year)
    is_smaller = record.gauged & (record.lower > 0) & (record.upper < threshold.flow_m3s)
    record.threshold[within] = threshold.flow_m3s
    if (within & is_smaller).any() or np.isinf(threshold.flow_m3s):
        record.threshold[within & record.gauged] = 0
    return within


def _check_thresholds(record: IntervalRecord) -> None:
    """A threshold that is too low, as in a wrong unit, would fill the past with small floods."""
    for flow in np.unique(record.threshold[~record.gauged]):
        if not 0 < flow < np.inf:
            continue
        years = ~record.gauged & (record.threshold == flow)
        is_great = record.lower[record.gauged] >= flow
        listed = int(np.sum(record.lower[years] >= flow))
        chance = crowding_chance(is_great, listed, int(years.sum()))
        doubt = (
            f"the threshold of {flow:,.5g} m³/s was reached in {is_great.sum()} of {len(is_great)} "
            f"gauged years, but in only {listed} of its {years.sum()} other years"
        )
        if chance < _CONTRADICTED:
            raise NoFit(f"{doubt}; check it and its unit")
        if chance < CROWDED:
            record.cautions.append(f"{doubt}, so it may be too low, and the curve with it")


def _assume_threshold(record: IntervalRecord, years: Bools, *, is_period_stated: bool) -> None:
    """Take the least historic peak of these ungauged years for their threshold.

    Unless the years were stated, they reach from the gauged record only as far as a historic
    peak, which errs high. A peak too ordinary to be the threshold is dropped, and the next tried.
    """
    gauged_years, gauged_flows = record.years[record.gauged], record.lower[record.gauged]
    covered, flow = years & is_period_stated, record.lower.max()
    while (peaks := years & record.listed).any():
        known = [*record.years[peaks], gauged_years[0], gauged_years[-1]]
        reach = is_period_stated | ((record.years >= min(known)) & (record.years <= max(known)))
        least = record.lower[peaks].min()
        is_great = gauged_flows >= least
        chance = crowding_chance(is_great, int(peaks.sum()), int(np.sum(years & reach)))
        if chance >= CROWDED and (is_period_stated or is_great.mean() <= _GREAT_SHARE):
            covered, flow = years & reach, least
            break
        _drop_historic(record, peaks & (record.lower == least))
    record.threshold[covered] = flow
    if len(unlisted := record.years[covered & ~record.listed]):
        mend = "" if is_period_stated else worded(" (<thresholds> can say what is known)")
        record.cautions.append(
            f"the {len(unlisted):,} unlisted year(s) from {unlisted[0]} to {unlisted[-1]} are "
            f"taken to be below {flow:,.5g} m³/s{mend}"
        )


def _drop_historic(record: IntervalRecord, peaks: Bools) -> None:
    record.flows[peaks], record.lower[peaks], record.upper[peaks] = np.nan, 0, np.inf
    record.unused_historic += int(peaks.sum())


def _runs(marked: Bools) -> Iterator[Bools]:
    """A mask for each run of marked years."""
    run = np.cumsum(~marked)
    return (marked & (run == number) for number in np.unique(run[marked]))


def _trimmed(record: IntervalRecord) -> IntervalRecord:
    """From the first year of which something is known to the last."""
    known = np.flatnonzero(record.listed | ~record.missing)
    for name in ("years", "flows", "lower", "upper", "gauged", "threshold"):
        setattr(record, name, getattr(record, name)[known[0] : known[-1] + 1])
    return record
