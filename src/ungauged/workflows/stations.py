"""A table of stations, completed from what their flow files say of them."""

import os
from dataclasses import replace

import numpy as np
import pandas as pd

from ungauged.errors import held_warnings, warn
from ungauged.readers.flows.annual_maxima import Flows
from ungauged.readers.flows.doubtful_floods import checked_floods
from ungauged.readers.flows.files import FlowInput
from ungauged.readers.flows.options import ReadingOptions
from ungauged.readers.points import WGS84, read_sites
from ungauged.readers.tables.table import TableSource
from ungauged.wording import shortlist


def read_stations(
    source: TableSource | None,
    flows: Flows,
    reading: ReadingOptions,
    crs: str | None = None,
    *,
    need_position: bool = False,
) -> pd.DataFrame:
    """What `read_sites` gives, with blanks in position, area and kind of flow filled.

    With no `source`, the stations are all those that have flows.
    """
    if source is None:
        source, crs = flows.stations[["id", "lon", "lat"]], None
    elif isinstance(source, str | os.PathLike):
        source = reading.table_path(source)
    is_located = flows.stations["lon"].notna().any()
    sites = read_sites(source, crs, need_position=need_position and not is_located)
    filed = flows.stations.set_index("id").reindex(sites["id"]).set_axis(sites.index)
    _fill_positions(sites, filed)
    if filed["area_km2"].notna().any():
        for name in ("area_km2", "AREA"):
            sites[name] = (
                sites[name].fillna(filed["area_km2"]) if name in sites else filed["area_km2"]
            )
    sites["flow_kind"] = _flow_kinds(sites, filed["flow_kind"])
    return sites


def with_stated_areas(flows: FlowInput, stations: TableSource | None, crs: str | None) -> FlowInput:
    """The input, with the stations' areas if its flows are depths of runoff."""
    if stations is None or not (flows.options.unit and flows.options.unit.is_depth):
        return flows
    source = stations if isinstance(stations, pd.DataFrame) else flows.options.table_path(stations)
    with held_warnings():
        sites = read_sites(source, crs, need_position=False).drop_duplicates("id").set_index("id")
    return replace(flows, areas_km2=sites["AREA"].dropna().to_dict() if "AREA" in sites else {})


def with_areas(flows: Flows, sites: pd.DataFrame, reading: ReadingOptions) -> Flows:
    """The flows with the sites' areas, and with their floods checked against those."""
    areas = sites.drop_duplicates("id").set_index("id")
    known = flows.stations["id"].map(areas.get("AREA", {}))
    flows = replace(flows, stations=flows.stations.assign(area_km2=known.astype(float)))
    return checked_floods(flows, reading)


def unmatched(ids: list[str], others: list[str], reason: str) -> dict[str, str]:
    """The ids that `others` lacks, naming any that differs only as spreadsheets change ids."""

    def loose(text: str) -> str:
        return text.lower().removesuffix(".0").lstrip("0")

    exact = set(others)
    near = {loose(other): other for other in others}
    hint = "; it differs from '{}' only in zeros or letter case, so make them the same"
    return {
        text: reason + (hint.format(near[loose(text)]) if loose(text) in near else "")
        for text in ids
        if text not in exact
    }


def _fill_positions(sites: pd.DataFrame, filed: pd.DataFrame) -> None:
    blank = sites[["x", "y"]].isna().any(axis=1) & filed[["lon", "lat"]].notna().all(axis=1)
    if not blank.any():
        return
    x, y = filed["lon"][blank].tolist(), filed["lat"][blank].tolist()
    if sites.attrs["crs"] != WGS84:
        from ungauged.coordinates import transformer

        x, y = transformer(WGS84, sites.attrs["crs"]).transform(x, y)
    sites.loc[blank, ["x", "y"]] = np.column_stack([x, y])


def _flow_kinds(sites: pd.DataFrame, filed: pd.Series) -> pd.Series:
    """The table's word stands, except over peaks, which must not be raised to peaks again.

    Flows are known as peaks only from a format that holds nothing else, or by conversion.
    """
    stated = sites.get("flow_kind", pd.Series("", sites.index))
    for ours, theirs in (("daily", "peak"), ("peak", "daily")):
        if len(ids := sites["id"][(stated == ours) & (filed == theirs)]):
            warn(
                f"The stations say {ours} and the flows say {theirs} for {shortlist(ids)}. "
                "Those flows are taken as peaks, and are not raised."
            )
    stands = (stated == "peak") | ((stated == "daily") & (filed != "peak"))
    return stated.where(stands, filed.fillna("unknown"))
