"""Joining stations to their catchments and floods, with a reason for each that is left out."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ungauged.arrays import Array, Floats
from ungauged.descriptors.catalogue import DESCRIPTORS
from ungauged.errors import InputError
from ungauged.frequency.at_site import adopt_quantiles, fit_maxima
from ungauged.frequency.distributions import DISTRIBUTIONS
from ungauged.frequency.periods import checked_periods
from ungauged.models.interface import DEFAULT_RETURN_PERIODS
from ungauged.models.limits import impossible
from ungauged.readers.flows import FlowRecords
from ungauged.readers.sites import lon_lat, read_sites
from ungauged.readers.tables import TableSource
from ungauged.workflows.region import Region

DISTRIBUTION = DISTRIBUTIONS["glo"]
_AREA_TOLERANCE = 0.1


@dataclass
class GaugeTable:
    """Stations on their way into training. Every array has one entry a station."""

    stations: pd.DataFrame
    """As `read_sites` gives them."""
    lon: Floats
    lat: Floats
    descriptors: dict[str, Floats]
    flags: Array
    status: Array
    """`ok`, or the first reason found for leaving the station out."""
    strays: dict[str, str] = field(default_factory=dict)
    """Ids that have flows and no station, with the reason."""

    @property
    def kept(self) -> Array:
        return np.asarray(self.status == "ok")

    def leave_out(self, which: Array, reason: str | Array) -> None:
        self.status = np.where(self.kept & which, np.asarray(reason, object), self.status)

    def flagged(self, word: str) -> Array:
        return np.array([word in flags.split(";") for flags in self.flags], bool)

    def left_out(self) -> list[tuple[str, str]]:
        """Each id that is not used, and why."""
        own = zip(self.stations["id"][~self.kept], self.status[~self.kept], strict=True)
        return [*own, *self.strays.items()]

    def require(self, names: Iterable[str]) -> None:
        """Leave out the stations that lack a sound value of any of these descriptors."""
        for name in names:
            self.leave_out(np.isnan(self.descriptors[name]), f"{name} is missing")
            for reason, which in impossible(name, self.descriptors[name]).items():
                self.leave_out(which, reason)

    def require_count(self, least: int) -> None:
        """Stop unless `least` stations remain, giving the commonest reasons for the loss."""
        if self.kept.sum() >= least:
            return
        reasons = Counter(self.status[~self.kept]).most_common(3)
        causes = "; ".join(f"{reason} ({count})" for reason, count in reasons)
        raise InputError(
            f"Only {self.kept.sum()} of {len(self.status)} gauges can be used, and this model "
            f"needs {least}. " + (f"Left out: {causes}." if causes else "Add gauges.")
        )


def locate_gauges(
    source: TableSource, region: Region | None, crs: str | None, snap_radius_m: float | None
) -> GaugeTable:
    """Read stations and take their descriptors from the region, or else from their columns."""
    stations = read_sites(source, crs, need_position=region is not None)
    if region is None:
        described, (lon, lat) = stations, lon_lat(stations)
        numeric = stations.select_dtypes("number").columns
        names = [name for name in numeric if name not in ("x", "y", "area_km2")]
    else:
        points = stations.filter(["id", "x", "y", "area_km2"])
        described = region.describe(points, crs=stations.attrs["crs"], snap_radius_m=snap_radius_m)
        lon, lat = (described[name].to_numpy(float) for name in ("lon", "lat"))
        names = list(region.descriptors)
    descriptors = {name: described[name].to_numpy(float) for name in names}
    flags = described["flags"].fillna("") if "flags" in described else [""] * len(stations)
    status = stations["status"].to_numpy(object)
    table = GaugeTable(stations, lon, lat, descriptors, np.array(flags, object), status)
    table.leave_out(described["status"].to_numpy() != "ok", described["status"].to_numpy())
    table.leave_out(stations["id"].duplicated(keep=False).to_numpy(), "two stations have this id")
    _screen_catchments(table)
    return table


def _screen_catchments(table: GaugeTable) -> None:
    table.leave_out(table.flagged("truncated"), "the DEM's edge or a void cuts its catchment")
    if "AREA" in table.descriptors and "area_km2" in table.stations:
        found, given = table.descriptors["AREA"], table.stations["area_km2"].to_numpy(float)
        reasons = [
            f"AREA is {ours:,.1f} km², over 10% from its given area of {theirs:,.1f} km²"
            for ours, theirs in zip(found, given, strict=True)
        ]
        table.leave_out(np.abs(found - given) > _AREA_TOLERANCE * given, np.array(reasons))
    table.leave_out(table.flagged("area_mismatch"), "AREA is over 10% from its given area")


def extra_layers(region: Region | None) -> list[str]:
    """The descriptors that the user added to a region."""
    return [name for name in region.descriptors if name not in DESCRIPTORS] if region else []


def training_periods(records: FlowRecords, wanted: Sequence[float] | None) -> tuple[float, ...]:
    """The periods wanted; else those of the ready quantiles, or the defaults that they span."""
    if wanted is not None:
        return checked_periods(wanted)
    shares = records.quantiles.notna().mean()
    given = [float(period) for period in shares.index[shares >= 0.5]]
    if not given:
        return DEFAULT_RETURN_PERIODS
    spanned = [period for period in DEFAULT_RETURN_PERIODS if given[0] <= period <= given[-1]]
    return checked_periods(spanned if spanned and len(records.maxima) else given)


def attach_floods(
    table: GaugeTable, records: FlowRecords, periods: Sequence[float], min_years: int
) -> pd.DataFrame:
    """Each station's `n_years` and floods. Stations that have none are left out."""
    parts = [
        fit_maxima(records.maxima, periods, DISTRIBUTION, min_years),
        adopt_quantiles(records.quantiles, periods),
    ]
    floods = pd.concat([part for part in parts if len(part)] or parts[:1])
    floods.loc[list(records.faults), "status"] = list(records.faults.values())
    ids = table.stations["id"].tolist()
    table.strays = _unmatched(floods.index.tolist(), ids, "no station has this id")
    unrecorded = _unmatched(ids, floods.index.tolist(), "no flows have this id")
    floods = floods.reindex(ids)
    status = np.array([unrecorded.get(*pair) for pair in floods["status"].items()], object)
    table.leave_out(status != "ok", status)
    return floods


def _unmatched(ids: list[str], others: list[str], reason: str) -> dict[str, str]:
    """The ids that `others` lacks, naming any that differs only as spreadsheets change ids."""

    def loose(text: str) -> str:
        return text.lower().removesuffix(".0").lstrip("0")

    exact, near = set(others), {loose(other): other for other in others}
    hint = "; it differs from '{}' only in zeros or letter case, so make them the same"
    return {
        text: reason + (hint.format(near[loose(text)]) if loose(text) in near else "")
        for text in ids
        if text not in exact
    }
