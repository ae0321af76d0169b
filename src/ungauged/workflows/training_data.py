"""Joining stations to their catchments and floods, with a reason for each that is left out."""

import hashlib
import os
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from ungauged.arrays import Array, Floats
from ungauged.columns import OK, flood_columns
from ungauged.descriptors.catalogue import DESCRIPTORS, impossible
from ungauged.errors import InputError, TooFewGaugesError, suggestion
from ungauged.frequency.at_site import fit_maxima
from ungauged.frequency.options import LEAST_YEARS, AtSiteOptions, FitOptions
from ungauged.models.definition import Origin
from ungauged.network.snapping import AREA_TOLERANCE
from ungauged.readers.flows.annual_maxima import Flows, only_stations
from ungauged.readers.flows.files import FlowInput
from ungauged.readers.points import lon_lat
from ungauged.readers.tables.table import TableSource
from ungauged.storage.region_folder import StoredRegion
from ungauged.workflows.at_site import floods_at_gauges, with_slight_evidence
from ungauged.workflows.points import PointQuery, locate_points
from ungauged.workflows.stations import read_stations, unmatched, with_stated_areas

_GEV = FitOptions("gev", min_years=LEAST_YEARS, p_value=False)


@dataclass(frozen=True)
class GaugeInput:
    """Where a model's gauges, their flows and their descriptors come from."""

    stations: TableSource | None
    flows: FlowInput
    region: StoredRegion | None = None
    crs: str | None = None
    snap_radius_m: float | None = None

    def read_flows(self, *outputs: Path | None, uses_part_years: bool = False) -> Flows:
        flows = with_stated_areas(self.flows, self.stations, self.crs)
        return flows.read(*outputs, uses_part_years=uses_part_years)

    def locate(self, records: Flows) -> "GaugeTable":
        """Read the stations, and find their descriptors."""
        need_position = self.region is not None
        listed = read_stations(
            self.stations, records, self.flows.options, self.crs, need_position=need_position
        )
        return locate_gauges(listed, self.region, self.snap_radius_m)

    def origins(self) -> list[Origin]:
        """The inputs, as a model records them."""
        inputs: list[tuple[str, object]] = [("stations", self.stations)]
        inputs += [("flows", source) for source in self.flows.sources]
        inputs.append(("thresholds", self.flows.thresholds))
        inputs.append(("region", self.region and self.region.path))
        return [_origin(role, source) for role, source in inputs if source is not None]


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
    outside: Sequence[str] = ()
    """The ids of the stations that lie outside the region."""
    without_station: dict[str, str] = field(default_factory=dict)
    """Ids that have flows and no station, with the reason."""

    @property
    def kept(self) -> Array:
        return np.asarray(self.status == OK)

    def leave_out(self, which: Array, reason: str | Array) -> None:
        self.status = np.where(self.kept & which, np.asarray(reason, object), self.status)

    def areas(self) -> pd.DataFrame:
        """The `id` and `AREA` of the stations that are kept."""
        return self.stations[["id"]].assign(AREA=self.descriptors.get("AREA", np.nan))[self.kept]

    def flagged(self, word: str) -> Array:
        return np.array([word in flags.split(";") for flags in self.flags], bool)

    def left_out(self) -> list[tuple[str, str]]:
        """Each id that is not used, and why."""
        of_stations = zip(self.stations["id"][~self.kept], self.status[~self.kept], strict=True)
        return [*of_stations, *self.without_station.items()]

    def column(self, word: str, setting: str) -> tuple[str, pd.Series]:
        """The descriptor or stations' column that a setting names, with blanks as NaN."""
        listed = self.stations.drop(columns=["x", "y", "status"])
        columns = dict(listed.items()) | {k: pd.Series(v) for k, v in self.descriptors.items()}
        name = word if word in columns else {n.lower(): n for n in columns}.get(word.lower())
        if name is None:
            raise InputError(
                f"The gauges have no column {word}. {suggestion(word, columns)}",
                f"Change <{setting}>.",
            )
        column = columns[name]
        if not pd.api.types.is_numeric_dtype(column):
            column = column.astype(object).where(column != "")
        return name, column

    def require(self, names: Iterable[str], gaps: Collection[str] = ()) -> None:
        """Leave out the stations that lack a sound value of these; `gaps` may be missing."""
        for name in names:
            if name not in gaps:
                self.leave_out(np.isnan(self.descriptors[name]), f"{name} is missing")
            for reason, which in impossible(name, self.descriptors[name]).items():
                self.leave_out(which, reason)

    def require_count(self, least: int) -> None:
        """Stop unless `least` stations remain, giving the commonest reasons for the loss."""
        if self.kept.sum() >= least:
            return
        reasons = Counter(self.status[~self.kept]).most_common(3)
        causes = "; ".join(f"{reason} ({count})" for reason, count in reasons)
        raise TooFewGaugesError(
            f"Only {self.kept.sum()} of {len(self.status)} gauges can be used, and this model "
            f"needs {least}. " + (f"Left out: {causes}." if causes else "Add gauges.")
        )


def locate_gauges(
    stations: pd.DataFrame, region: StoredRegion | None, snap_radius_m: float | None
) -> GaugeTable:
    """Take the stations' descriptors from the region, or else from their columns."""
    outside = []
    if region is None:
        described = stations
        lon, lat = lon_lat(stations)
        numeric = stations.select_dtypes("number").columns
        names = [name for name in numeric if name not in ("x", "y", "area_km2")]
    else:
        points = stations.filter(["id", "x", "y", "area_km2"])
        query = PointQuery(points, crs=stations.attrs["crs"], snap_radius_m=snap_radius_m)
        sites, outlets = locate_points(region, query)
        described = sites.frame()
        outside = stations["id"][outlets.is_outside].tolist()
        lon, lat = (described[name].to_numpy(float) for name in ("lon", "lat"))
        names = list(region.info.descriptors)
    descriptors = {name: described[name].to_numpy(float) for name in names}
    flags = described["flags"].fillna("") if "flags" in described else [""] * len(stations)
    status = stations["status"].to_numpy(object)
    table = GaugeTable(stations, lon, lat, descriptors, np.array(flags, object), status, outside)
    table.leave_out(described["status"].to_numpy() != OK, described["status"].to_numpy())
    table.leave_out(stations["id"].duplicated(keep=False).to_numpy(), "two stations have this id")
    _screen_catchments(table)
    return table


def _screen_catchments(table: GaugeTable) -> None:
    table.leave_out(table.flagged("truncated"), "the DEM's edge or a void cuts its catchment")
    if "AREA" in table.descriptors and "area_km2" in table.stations:
        area_km2 = table.descriptors["AREA"]
        stated_km2 = table.stations["area_km2"].to_numpy(float)
        reasons = [
            f"AREA is {ours:,.1f} km², over 10% from its given area of {theirs:,.1f} km²"
            for ours, theirs in zip(area_km2, stated_km2, strict=True)
        ]
        table.leave_out(
            np.abs(area_km2 - stated_km2) > AREA_TOLERANCE * stated_km2, np.array(reasons)
        )
    table.leave_out(table.flagged("area_mismatch"), "AREA is over 10% from its given area")


def extra_layers(region: StoredRegion | None) -> list[str]:
    """The descriptors that the user added to a region."""
    return [name for name in region.info.descriptors if name not in DESCRIPTORS] if region else []


def attach_floods(
    table: GaugeTable,
    flows: Flows,
    periods: Sequence[float],
    at_site: AtSiteOptions,
    shortest_years: int | None = None,
) -> pd.DataFrame:
    """Each station's row of `floods_at_gauges`. Stations that have no floods are left out.

    Only those still kept are fitted, so that screening compares the gauges of this model alone.
    """
    ids, recorded = table.stations["id"].tolist(), flows.stations["id"].tolist()
    table.without_station = unmatched(recorded, ids, "no station has this id")
    unrecorded = unmatched(ids, recorded, "no flows have this id")
    sound = only_stations(flows, table.stations["id"][table.kept])
    floods = floods_at_gauges(sound, periods, at_site)
    if shortest_years:
        floods = with_slight_evidence(floods, sound, periods, at_site, shortest_years)
    floods = floods.reindex(ids)
    status = np.array([unrecorded.get(*pair) for pair in floods["status"].items()], object)
    table.leave_out(status != OK, status)
    return floods


def observed_floods(
    flows: Flows, fitted: pd.DataFrame, periods: Sequence[float], min_years: int
) -> pd.DataFrame:
    """`Q2`, ... and the `reason` for any blank, by id, for each record that is long enough.

    Q2 is the median annual maximum and the others are of the gauge's own GEV by L-moments.
    Ready quantiles stand as they are in `fitted`, the table of `floods_at_gauges`.
    """
    columns = flood_columns(periods)
    readable = flows.stations["id"][flows.stations["status"] == OK]
    maxima = gauged_maxima(flows)
    curves = fit_maxima(maxima[maxima["id"].isin(readable)], periods, _GEV)
    curves = curves[curves["n_years"] >= min_years]
    if "Q2" in columns:
        curves = curves.assign(Q2=curves["QMED"])
    reason = np.where(curves["status"] == OK, "its own flood is zero", curves["status"])
    from_maxima = curves[columns].where(curves[columns] > 0).assign(reason=reason)
    ready = fitted.loc[(fitted["fit"] == "given") & (fitted["status"] == OK), columns]
    return pd.concat(
        [
            part
            for part in (from_maxima, ready.assign(reason="no such quantile was given"))
            if len(part)
        ]
        or [from_maxima]
    )


def gauged_maxima(flows: Flows) -> pd.DataFrame:
    """The annual maxima of the years in which each gauge ran."""
    return flows.maxima[~flows.maxima["historic"]].dropna(subset="flow_m3s")


def _origin(role: str, source: object) -> Origin:
    """A name without its folder, which would tie the model's file to one machine."""
    if not isinstance(source, str | os.PathLike):
        return Origin(role=role, name="a table in memory")
    path = Path(source).absolute()
    digest = hashlib.sha256(path.read_bytes()).hexdigest() if path.is_file() else None
    return Origin(role=role, name=path.name, sha256=digest)
