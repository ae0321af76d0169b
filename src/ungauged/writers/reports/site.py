"""The report of `describe` and `predict`: what a reviewer needs to trace each number."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ungauged.columns import (
    BOUND_SUFFIXES,
    FLOW_KINDS,
    OK,
    Units,
    quantile_names,
    rounded_number,
    units_of,
)
from ungauged.coordinates import as_crs, offset_m, transform_points
from ungauged.descriptors.catalogue import DESCRIPTORS
from ungauged.errors import warn
from ungauged.flags import MEANINGS
from ungauged.models.card import card
from ungauged.models.definition import Definition, Predictor
from ungauged.storage.region_folder import StoredRegion
from ungauged.wording import command_line
from ungauged.writers.reports.page import PageFile
from ungauged.writers.reports.site_curve import frequency_curve

MOST_SECTIONS = 50
NEAREST_GAUGES = 5
Site: TypeAlias = dict[Any, Any]
Rows: TypeAlias = list[list[str]]


@dataclass(frozen=True)
class Report:
    """A table of sites and where it came from."""

    table: pd.DataFrame
    options: Mapping[str, object]
    """The command line's options that give this table. None and False are left out."""
    title_block: Mapping[str, str]
    model: Definition | None = None
    region: StoredRegion | None = None
    nodes: Any = None
    hydrographs: Mapping[int, Any] = field(default_factory=dict)

    def write(self, file: PageFile) -> None:
        sites = self.table.to_dict("records")
        answered = [index for index, site in enumerate(sites) if site["status"] == OK]
        if len(answered) > MOST_SECTIONS:
            warn(
                f"{file.path} lists all {len(sites):,} sites, but only the first {MOST_SECTIONS} "
                "with an answer have a section.",
                "Split the file to get the others.",
            )
        sections = {index: self._section(sites[index], index) for index in answered[:MOST_SECTIONS]}
        file.fill(
            {
                "title": "Flood estimate" if self.model else "Catchment description",
                "date": f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
                "title_block": self.title_block,
                "count": len(sites),
                "flow_unit": self._units.flow,
                "limit": MOST_SECTIONS if len(answered) > MOST_SECTIONS else None,
                "summary": self._summary(sites),
                "flags": _flags(";".join(self.table["flags"])),
                "sections": sections,
                "model": self._about_model(),
                "region": _about_region(self.region) if self.region else None,
                "command": self._command(file),
            }
        )

    @property
    def _quantiles(self) -> list[str]:
        return quantile_names(self.table.columns) if self.model else []

    @property
    def _first(self) -> Site:
        return next(iter(self.table.head(1).to_dict("records")), {})

    @property
    def _units(self) -> Units:
        return units_of(self._first)

    def _summary(self, sites: list[Site]) -> Rows:
        flows = [name + bound for name in self._quantiles[-1:] for bound in BOUND_SUFFIXES]
        heads = [f"{flows[0]} ({self._units.flow})", "lower", "upper"] if flows else []
        return [["site", f"area ({self._units.area})", *heads, "status and flags"]] + [
            [
                _label(site),
                rounded_number(site.get("AREA", np.nan) * self._units.per_km2, 4),
                *(rounded_number(site[name]) for name in flows),
                "; ".join(filter(None, [site["status"], *site["flags"].split(";")])),
            ]
            for site in sites
        ]

    def _section(self, site: Site, index: int) -> dict[str, Any]:
        gauges = _nearest_gauges(self.model, site)
        flows = np.array(
            [[site[q + bound] for bound in BOUND_SUFFIXES] for q in self._quantiles], float
        )
        periods = np.array([float(name[1:]) for name in self._quantiles])
        rows = [
            [f"{period:g}", rounded_number(100 / period), *map(rounded_number, row)]
            for period, row in zip(periods, flows, strict=True)
        ]
        return {
            "label": _label(site),
            "facts": _facts(site, self.region),
            "flags": _flags(site["flags"]),
            "note": _text(site.get("note")),
            "unchecked": _text(site.get("unchecked")),
            "map": self._map(index, gauges),
            "floods": rows,
            "curve": frequency_curve(periods, flows) if rows else None,
            "hydrograph": self.hydrographs.get(index),
            "gauges": _gauge_rows(gauges, self._units),
            **self._descriptors(site),
        }

    def _map(self, index: int, gauges: pd.DataFrame) -> dict[str, Any] | None:
        if self.region is None:
            return None
        from ungauged.writers.outlines import catchment_outlines
        from ungauged.writers.reports.site_map import catchment_map

        (outline,) = catchment_outlines(self.region, self.nodes[index : index + 1])
        return catchment_map(self.region, int(self.nodes[index]), outline, gauges)

    def _descriptors(self, site: Site) -> dict[str, Rows]:
        used = self.model.descriptors if self.model else {}
        held = self.region.info.descriptors if self.region else DESCRIPTORS
        return {
            "inputs": [_input_row(name, site, predictor) for name, predictor in used.items()],
            "others": [_row(name, site) for name in held if name in site and name not in used],
        }

    def _about_model(self) -> dict[str, Any] | None:
        if self.model is None:
            return None
        first = self._first
        return {
            "name": self.model.name,
            "title": self.model.title,
            "scored": bool(self.model.scores),
            "card": card(self.model),
            "level": f"{first.get('level', np.nan):g}",
            "kind": FLOW_KINDS[first.get("flow_kind", self.model.flow_kind)],
            "allowance": f"{percent:+g}" if (percent := first.get("allowance_percent")) else "",
            "gauge_kind": FLOW_KINDS[self.model.flow_kind],
        }

    def _command(self, file: PageFile) -> str:
        words = ["predict" if self.model else "describe"]
        words += [str(self.region.path)] if self.region else []
        for option, value in {**self.options, "output": file.path.name}.items():
            if value is not None and value is not False:
                words += [f"--{option}", *_words(value)]
        return command_line(words)


def _words(value: object) -> list[str]:
    if isinstance(value, tuple):
        return [word for part in value for word in _words(part)]
    if isinstance(value, pd.DataFrame):
        return ["TABLE_GIVEN_IN_PYTHON"]
    if isinstance(value, os.PathLike):
        return [os.fspath(value)]
    if isinstance(value, float):
        return [str(value).removesuffix(".0")]
    return [] if value is True else [str(value)]


def _text(value: Any) -> str:
    return "" if pd.isna(value) else str(value)


def _label(site: Site) -> str:
    return ": ".join(filter(None, [_text(site["id"]), _text(site.get("name"))]))


def _flags(joined: str) -> list[tuple[str, str]]:
    words = dict.fromkeys(filter(None, joined.split(";")))
    return [(word, MEANINGS[word.partition(":")[0]]) for word in words]


def _facts(site: Site, region: StoredRegion | None) -> list[tuple[str, str]]:
    facts = []
    if np.isfinite(site["lon"]):
        facts.append(
            ("Outlet", f"longitude {site['lon']:.5f}, latitude {site['lat']:.5f} (WGS 84)")
        )
    if region:
        if (crs := as_crs(region.grid.crs)).is_projected:
            place = np.array([site["lon"]]), np.array([site["lat"]])
            x, y = transform_points(*place, "EPSG:4326", region.grid.crs)
            facts.append(("On the grid", f"{x[0]:.0f}, {y[0]:.0f} ({crs.name})"))
        facts.append(("Moved", f"{site['snap_m']:,.0f} m from the point given, to the river"))
    units = units_of(site)
    if area := rounded_number(site.get("AREA", np.nan) * units.per_km2, 4):
        stated_area = rounded_number(site.get("area_km2", np.nan), 4)
        remark = f" (given as {stated_area} km²)" if stated_area else ""
        facts.append(("Catchment", f"{area} {units.area}{remark}"))
    return facts


def _row(name: str, site: Site) -> list[str]:
    descriptor = DESCRIPTORS.get(name)
    value = (
        rounded_number(site.get(name, np.nan), 6 if name.startswith("CENTROID") else 4) or "no data"
    )
    unit = descriptor.unit if descriptor and descriptor.unit != "-" else ""
    return [name, descriptor.meaning if descriptor else "", value, unit]


def _input_row(name: str, site: Site, predictor: Predictor) -> list[str]:
    """A descriptor beside the model's range, both in the descriptor's standard unit."""
    ends = (
        rounded_number(end / (predictor.scale or 1), 4) for end in (predictor.min, predictor.max)
    )
    outside = f"out_of_range:{name}" in site["flags"].split(";")
    row = [name, "", site[name], ""] if isinstance(site.get(name), str) else _row(name, site)
    return [*row, " to ".join(ends), "outside" if outside else ""]


def _nearest_gauges(model: Definition | None, site: Site) -> pd.DataFrame:
    if model is None or not np.isfinite(site["lon"]):
        return pd.DataFrame(columns=["lon", "lat"])
    gauges = model.gauge_table().dropna(subset=["lon", "lat"])
    if gauges.empty:
        return gauges
    here = np.full(len(gauges), site["lon"]), np.full(len(gauges), site["lat"])
    offsets = offset_m(here, (gauges["lon"].to_numpy(float), gauges["lat"].to_numpy(float)))
    return gauges.assign(km=np.hypot(*offsets.T) / 1000).nsmallest(NEAREST_GAUGES, "km")


def _gauge_rows(gauges: pd.DataFrame, units: Units) -> Rows:
    if gauges.empty:
        return []
    floods = [name for name in gauges if str(name).startswith("Q")]
    shown = {"km": "distance (km)", "area_km2": f"area ({units.area})", "years": "years"}
    shown |= {str(name): f"{name} ({units.flow})" for name in (floods[0], floods[-1])}
    factors = [1, units.per_km2, 1, units.per_m3s, units.per_m3s][: len(shown)]
    numbers = gauges[list(shown)].to_numpy(float, na_value=np.nan) * factors
    labels = map(_label, gauges.to_dict("records"))
    return [["gauge", *shown.values()]] + [
        [f"▲{number} {label}", *map(rounded_number, row)]
        for number, (label, row) in enumerate(zip(labels, numbers, strict=True), 1)
    ]


def _about_region(region: StoredRegion) -> dict[str, Any]:
    info = region.info
    return {
        "grid": f"Cells of {info.cell_size_m:.3g} m in {as_crs(info.grid.crs).name}, with rivers "
        f"from {info.min_area_km2:g} km². Built by ungauged {info.tool_version}.",
        "inputs": _inputs(info.inputs),
        "credits": info.credits,
        "notes": info.notes,
    }


def _inputs(value: Any, key: str = "") -> Rows:
    """A manifest's nested inputs as rows of key and value."""
    if isinstance(value, dict):
        return [row for name, part in value.items() for row in _inputs(part, f"{key} {name}")]
    key = key.removeprefix(" layers").removesuffix(" path")
    text = ", ".join(map(str, value)) if isinstance(value, list) else _text(value)
    return [[key.strip(), text]] if text else []
