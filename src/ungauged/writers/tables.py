"""Tables of sites, in the format that a file's suffix names."""

import json
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from ungauged.errors import InputError
from ungauged.storage.atomic import whole_file
from ungauged.writers import geopackage
from ungauged.writers.publish import check_output
from ungauged.writers.qgis_styles.files import carry_users_styles, store_styles
from ungauged.writers.qgis_styles.layers import catchments_style, flood_tags, outlets_style
from ungauged.writers.reports.page import PAGE_SUFFIXES, PageFile

_DECIMALS = {"lon": 7, "lat": 7, "snap_m": 1}
_SITE_MARKS = ("id", "snap_m", "status", "flags")
_LIKE_A_FORMULA = re.compile(r"(?![+-]?\d+(\.\d+)?\Z)(\s*[=+\-@]|[\t\r])")


@dataclass(frozen=True)
class Outlines:
    """A catchment's polygon, or None, for each row of a table."""

    polygons: list[Any]
    crs: str

    def joined_to(self, table: pd.DataFrame) -> Any:
        """The table as a GeoDataFrame."""
        import geopandas

        return geopandas.GeoDataFrame(table, geometry=self.polygons, crs=self.crs)


def site_file(path: str | PathLike[str] | None, source: object) -> "TableFile | PageFile | None":
    """Where a table of sites goes: into a report if the name ends in .html."""
    if path is None:
        return None
    if Path(path).suffix.lower() in PAGE_SUFFIXES:
        return PageFile(Path(path), [source], "site_report")
    return TableFile(Path(path), source)


class TableFile:
    """A file that a table may be written to. Make it before the work, so that it refuses early."""

    def __init__(self, path: Path, *sources: object, marks: Sequence[str] = ()) -> None:
        """`sources` are what the table is made from; those that are files are never replaced.

        A table that is not of places gives `marks`: columns by which an earlier one is known.
        """
        suffixes = [key for key, kind in _FORMATS.items() if not (marks and kind.holds_outlines)]
        if path.suffix.lower() not in suffixes:
            if not marks:
                suffixes.append(".html")
            raise InputError(
                f"Cannot tell what to write to {path}.", f"End its name with {', '.join(suffixes)}."
            )
        self.path = path
        self._format = _FORMATS[path.suffix.lower()]
        self.holds_outlines = self._format.holds_outlines
        is_ours = partial(_begins_as_ours, marks=marks) if marks else self._format.is_ours
        check_output(path, sources, is_ours)

    def write(self, table: pd.DataFrame, outlines: Outlines | None = None) -> None:
        with whole_file(self.path) as draft:
            self._format.write(draft, _rounded(table), outlines)
            if self._format is _FORMATS[".gpkg"]:
                carry_users_styles(self.path, draft)


def _rounded(table: pd.DataFrame) -> pd.DataFrame:
    """Numbers cut to the seven figures that a region stores, and places to a centimetre."""
    cut = {
        name: column.round(_DECIMALS[name])
        if name in _DECIMALS
        else [float(f"{value:.7g}") for value in column.tolist()]
        for name, column in table.select_dtypes("floating").items()
    }
    return table.assign(**cut)


def _as_text(value: object) -> object:
    """Mark with an apostrophe the text that a spreadsheet would run as a formula."""
    return f"'{value}" if isinstance(value, str) and _LIKE_A_FORMULA.match(value) else value


def _write_csv(path: Path, table: pd.DataFrame, _: Outlines | None) -> None:
    texts = {
        name: column.map(_as_text) for name, column in table.select_dtypes(exclude="number").items()
    }
    safe = table.assign(**texts).rename(columns=_as_text)
    safe.to_csv(path, index=False, float_format="%.10g", lineterminator="\r\n")


def _write_json(path: Path, table: pd.DataFrame, _: Outlines | None) -> None:
    table = table.replace([math.inf, -math.inf], math.nan)  # JSON has no word for them.
    records = table.astype(object).where(table.notna(), None).to_dict("records")
    path.write_text(json.dumps(records, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")


def _outlets(table: pd.DataFrame) -> Any:
    import geopandas

    points = geopandas.points_from_xy(table["lon"], table["lat"], crs="EPSG:4326")
    points[table["lon"].isna().to_numpy()] = None
    return geopandas.GeoDataFrame(table, geometry=points)


def _write_geojson(path: Path, table: pd.DataFrame, outlines: Outlines | None) -> None:
    geopackage.write_geojson(path, outlines.joined_to(table) if outlines else _outlets(table))


def _write_geopackage(path: Path, table: pd.DataFrame, outlines: Outlines | None) -> None:
    outlets = _outlets(table)
    tags = flood_tags(table)
    styles = {"outlets": outlets_style(table)}
    geopackage.write_layer(
        path, "outlets", outlets.to_crs(outlines.crs) if outlines else outlets, "Point", tags
    )
    if outlines:
        geopackage.write_layer(path, "catchments", outlines.joined_to(table), "MultiPolygon", tags)
        styles["catchments"] = catchments_style(table)
    store_styles(path, styles)


def _begins_as_ours(path: Path, marks: Sequence[str] = _SITE_MARKS) -> bool:
    with path.open("rb") as file:
        start = file.read(4096)
    pattern = ".*".join(rf"\b{mark}\b" for mark in marks)
    return re.search(pattern.encode(), start, re.DOTALL) is not None


def _holds_only_our_layers(path: Path) -> bool:
    return geopackage.holds_only(path, {"outlets", "catchments"})


@dataclass(frozen=True)
class _Format:
    write: Callable[[Path, pd.DataFrame, Outlines | None], None]
    is_ours: Callable[[Path], bool]
    holds_outlines: bool = False


_FORMATS = {
    ".csv": _Format(_write_csv, _begins_as_ours),
    ".json": _Format(_write_json, _begins_as_ours),
    ".geojson": _Format(_write_geojson, _begins_as_ours, holds_outlines=True),
    ".gpkg": _Format(_write_geopackage, _holds_only_our_layers, holds_outlines=True),
}
