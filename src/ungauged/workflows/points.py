"""Answers for sites: points on a region, or rows of a table of descriptors."""

import math
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from ungauged.arrays import Array, Floats
from ungauged.columns import OK
from ungauged.coordinates import LON_LAT, lon_lat
from ungauged.descriptors.catalogue import DESCRIPTORS
from ungauged.errors import InputError
from ungauged.flags import LEAST_FARL, MEANINGS, Flags, is_regulated, unchecked
from ungauged.models.estimator import Sites
from ungauged.readers.points import read_sites
from ungauged.readers.roads import Crossings
from ungauged.readers.tables.path import TablePath
from ungauged.readers.tables.table import TableSource
from ungauged.storage.region_folder import StoredRegion
from ungauged.workflows.estimate import (
    MODEL_FLAGS,
    ConfiguredModel,
    SiteTable,
    coded,
    labelled_columns,
    sites_at,
    warn_of_failures,
)
from ungauged.workflows.outlets import Outlets, Points, find_outlets
from ungauged.workflows.published import with_published
from ungauged.workflows.report import NO_REPORT, ReportOptions, write_region_report
from ungauged.writers.reports.page import PageFile
from ungauged.writers.tables import Outlines, TableFile, site_file


@dataclass(frozen=True)
class PointQuery:
    """The arguments of `Region.describe`."""

    points: TableSource | tuple[float, float] | Crossings
    area_km2: float | None = None
    crs: str | None = None
    snap_radius_m: float | None = None
    catchments: bool = False
    output: Path | None = None
    report: ReportOptions = NO_REPORT

    @property
    def is_batch(self) -> bool:
        return isinstance(self.points, str | PathLike | pd.DataFrame | Crossings)

    @property
    def source(self) -> object:
        """What the points are read from, which no output may replace."""
        return self.points.roads if isinstance(self.points, Crossings) else self.points

    @property
    def command_options(self) -> dict[str, object]:
        """The same, as the command line's options."""
        where = source_options("points", self.points) if self.is_batch else {"at": self.points}
        if isinstance(self.points, Crossings):
            where = {
                "crossings": self.points.roads,
                "road-layer": self.points.layer,
                "name-column": self.points.name_column,
            }
        return {**where, "area": self.area_km2, "crs": self.crs, "snap-radius": self.snap_radius_m}


def answer_points(
    region: StoredRegion, query: PointQuery, model: ConfiguredModel | None = None
) -> pd.DataFrame:
    """Answer a query, and write its file. A `model` adds its floods to the table."""
    file = site_file(query.output, query.source)
    query.report.check(file)
    table, outlets = locate_points(region, query)
    if model:
        table = with_published(model.with_floods(table), model)
    if not query.is_batch and table.status[0] != OK:
        raise InputError(f"No answer for this point: {table.status[0]}.")
    warn_of_failures(table)
    # Advice on what to run next is for whoever runs it, and so stays out of a report.
    frame = (model.with_advice(table, region) if model else table).frame()
    outlines = None
    if query.catchments or (isinstance(file, TableFile) and file.holds_outlines):
        from ungauged.writers.outlines import catchment_outlines

        outlines = Outlines(catchment_outlines(region, outlets.node), region.grid.crs)
    if isinstance(file, PageFile):
        write_region_report(file, region, table, model, query.report, query.command_options)
    elif file:
        file.write(frame, outlines)
    return outlines.joined_to(frame) if outlines and query.catchments else frame


def predict_table(
    table: TableSource,
    model: ConfiguredModel,
    crs: str | None,
    output: Path | None,
    report: ReportOptions = NO_REPORT,
) -> pd.DataFrame:
    """The floods at sites whose descriptors a table gives, written to `output` if that is named."""
    file = site_file(output, table)
    report.check(file)
    definition = model.definition
    sites = read_sites(table, crs, need_position=False)
    if absent := [name for name in definition.required_descriptors if name not in sites]:
        source = "the table" if isinstance(table, pd.DataFrame) else table
        raise InputError(
            f"The model {definition.name} needs {', '.join(map(_with_unit, absent))}, "
            f"which {source} lacks.",
            "Add a column for each, or choose another model.",
        )
    answered = model.with_floods(_site_table(coded(sites, definition), model.inputs))
    answered = with_published(answered, model)
    warn_of_failures(answered)
    labels = {name: sites[name].to_numpy() for name in labelled_columns(definition)}
    frame = answered.frame().assign(**labels)
    if isinstance(file, PageFile):
        from ungauged.writers.reports.site import Report

        options = {**source_options("table", table), "crs": crs, **model.command_options}
        Report(frame, options, report.title_block, definition).write(file)
    elif file:
        file.write(frame)
    return frame


def locate_points(region: StoredRegion, query: PointQuery) -> tuple[SiteTable, Outlets]:
    """Snap the points, and look up their descriptors and flags."""
    points, labels = _many_points(region, query) if query.is_batch else _one_point(query)
    outlets = find_outlets(region, points, query.snap_radius_m)
    sites, flags = sites_at(region, outlets.node, (outlets.lon, outlets.lat))
    ids = labels.pop("id")
    notes = labels.pop("note", "") + " " + outlets.note
    remarks = {
        **labels,
        "note": np.array([note.strip() for note in notes], object),
        "unchecked": np.full(len(ids), region.unchecked, object),
    }
    flags = {**flags, **outlets.flags}
    table = SiteTable(
        ids, sites, outlets.snap_m, outlets.status, flags, remarks, nodes=outlets.node
    )
    return table, outlets


def source_options(option: str, source: object) -> dict[str, object]:
    """The command line's options that name a table and say how to read it."""
    settings = ("decimal", "encoding", "sheet") if isinstance(source, TablePath) else ()
    return {option: source, **{name: getattr(source, name) for name in settings}}


def _many_points(region: StoredRegion, query: PointQuery) -> tuple[Points, dict[str, Array]]:
    if query.area_km2 is not None:
        raise InputError("One area cannot guide many points.", "Give them a column area_km2.")
    if isinstance(query.points, Crossings):
        from ungauged.workflows.crossings import crossing_points

        if query.snap_radius_m is not None:
            raise InputError("A crossing is never moved.", "Drop <snap_radius_m>.")
        return crossing_points(region, query.points, query.crs)
    assert not isinstance(query.points, tuple)
    rows = read_sites(query.points, query.crs)
    labels = {name: rows[name].to_numpy() for name in ("id", "name", "area_km2") if name in rows}
    points = Points(
        rows["x"].to_numpy(float),
        rows["y"].to_numpy(float),
        rows.attrs["crs"],
        labels.get("area_km2", np.full(len(rows), np.nan)),
        rows["status"].to_numpy(object),
    )
    return points, labels


def _one_point(query: PointQuery) -> tuple[Points, dict[str, Array]]:
    assert isinstance(query.points, tuple)
    x, y = query.points
    labels: dict[str, Array] = {"id": np.array(["1"], object)}
    if query.area_km2 is not None:
        if not 0 < query.area_km2 < math.inf:
            raise InputError(f"The area is {query.area_km2:g}.", "Give it in km², above 0.")
        labels["area_km2"] = np.array([query.area_km2], float)
    area_km2 = labels.get("area_km2", np.array([np.nan]))
    status = np.array([OK], object)
    return Points(np.array([x]), np.array([y]), query.crs or LON_LAT, area_km2, status), labels


def _with_unit(name: str) -> str:
    return f"{name} ({DESCRIPTORS[name].unit})" if name in DESCRIPTORS else name


def _site_table(rows: pd.DataFrame, inputs: list[str]) -> SiteTable:
    names = [name for name in rows if name in DESCRIPTORS or name in inputs]
    descriptors = {
        name: pd.to_numeric(rows[name], errors="coerce").to_numpy(float) for name in names
    }
    place = lon_lat(rows["x"].to_numpy(float), rows["y"].to_numpy(float), rows.attrs["crs"])
    remarks = {
        name: rows[name].to_numpy() for name in ("name", "note", "unchecked") if name in rows
    }
    sentence = unchecked(descriptors, ["the catchment itself (no region)"])
    remarks.setdefault("unchecked", np.full(len(rows), sentence, object))
    return SiteTable(
        id=rows["id"].to_numpy(object),
        sites=Sites(descriptors, *place),
        snap_m=np.full(len(rows), np.nan),
        status=rows["status"].to_numpy(object),
        flags={**_descriptor_flags(descriptors), **_carried_flags(rows)},
        remarks=remarks,
    )


def _descriptor_flags(descriptors: dict[str, Floats]) -> Flags:
    """The cautions that a region would raise for these descriptors."""
    flags = {}
    if {"DAMCAP", "AREA"} <= descriptors.keys():
        rain_mm = np.nan_to_num(descriptors.get("SAAR", 0.0))
        flags["regulated"] = is_regulated(descriptors["DAMCAP"], descriptors["AREA"], rain_mm)
    if "FARL" in descriptors:
        flags["attenuated"] = descriptors["FARL"] < LEAST_FARL
    return flags


def _carried_flags(rows: pd.DataFrame) -> Flags:
    """The cautions in a table that `describe` wrote: they hold for floods made from it too."""
    if "flags" not in rows:
        return {}
    words = rows["flags"].fillna("").astype(str).str.get_dummies(";")
    kept = MEANINGS.keys() - MODEL_FLAGS
    return {word: words[word].to_numpy(bool) for word in words if word.partition(":")[0] in kept}
