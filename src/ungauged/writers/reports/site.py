"""The report of `describe` and `predict`: what a checker needs to trace each number, and sign."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd

from ungauged.arrays import Floats
from ungauged.columns import (
    BOUND_SUFFIXES,
    FLOW_KINDS,
    OK,
    SI_UNITS,
    Units,
    quantile_names,
    rounded_number,
    units_of,
)
from ungauged.coordinates import as_crs, extent_text, offset_m, transform_points
from ungauged.descriptors.catalogue import DESCRIPTORS
from ungauged.errors import warn
from ungauged.flags import MEANINGS
from ungauged.models.area_ratio import LARGEST_RATIO
from ungauged.models.definition import Definition, Predictor, TrainingGauge
from ungauged.storage.region_folder import StoredRegion
from ungauged.writers.outlines import catchment_outlines
from ungauged.writers.reports import provenance
from ungauged.writers.reports.model_summary import NO_UNITS, has_range, in_a_list, model_summary
from ungauged.writers.reports.page import PageFile
from ungauged.writers.reports.site_curve import frequency_curve, hydrograph_curve
from ungauged.writers.reports.site_map import Locator, catchment_map

if TYPE_CHECKING:
    from ungauged.workflows.hydrograph import Hydrograph

MOST_SECTIONS = 500
NEAREST_GAUGES = 5
GAUGE_AREA_FACTOR = 3
"""A gauge on the river is shown if its area is within this factor of the site's."""
_SAME_AREA = 0.02
_LOCATOR_PIXELS, _OVERVIEW_PIXELS = (190, 160), (720, 400)
_MOST_LABELLED_SITES = 60
_ORDINATE_TIMES = (0, 0.25, 0.5, 0.75, 1, 1.25, 1.5, 2, 2.5, 3, 4, 5)
"""Those of a hydrograph that are listed, as multiples of its time to peak."""
Site: TypeAlias = dict[Any, Any]
Rows: TypeAlias = list[list[str]]


@dataclass(frozen=True)
class RiverGauge:
    """A gauge up or down a site's river."""

    gauge: TrainingGauge
    area_ratio: float
    """Its catchment's area over the site's."""
    return_periods: Floats
    flows: Floats
    """From its own record, in the report's unit and kind of flow."""


@dataclass(frozen=True)
class Report:
    """A table of sites and where it came from."""

    table: pd.DataFrame
    options: Mapping[str, object]
    """The command line's options that give this table."""
    title_block: Mapping[str, str]
    model: Definition | None = None
    region: StoredRegion | None = None
    nodes: Any = None
    river_gauges: Mapping[int, RiverGauge] = field(default_factory=dict)
    """By the site's row, as is the next."""
    hydrographs: "Mapping[int, Hydrograph | str]" = field(default_factory=dict)
    """Text is why a site has none."""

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
        verb = "predict" if self.model else "describe"
        options = {**self.options, "output": file.path}
        file.fill(
            {
                "title": "Flood estimate" if self.model else "Catchment description",
                "date": f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
                "title_block": self.title_block,
                "count": len(sites),
                "flow_unit": self._units.flow,
                "limit": MOST_SECTIONS if len(answered) > MOST_SECTIONS else None,
                "summary": self._summary(sites),
                "overview": self._overview(sites, answered),
                "flags": _flags(";".join(self.table["flags"])),
                "sections": sections,
                "locator": self._locator.drawing if self.region and sections else None,
                "extent": extent_text(self.region.grid) if self.region else "",
                "model": self._about_model(),
                "region": provenance.region_sources(self.region) if self.region else None,
                "command": provenance.command(verb, self.region, options),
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

    @cached_property
    def _locator(self) -> Locator:
        assert self.region
        return Locator(self.region, _LOCATOR_PIXELS)

    @cached_property
    def _model_gauges(self) -> pd.DataFrame:
        """Those that have a position."""
        gauges = self.model.gauge_table() if self.model else pd.DataFrame(columns=["lon", "lat"])
        return gauges.dropna(subset=["lon", "lat"])

    def _summary(self, sites: list[Site]) -> Rows:
        flows = [name + bound for name in self._quantiles[-1:] for bound in BOUND_SUFFIXES]
        heads = [f"{flows[0]} ({self._units.flow})", "lower", "upper"] if flows else []
        return [["site", f"area ({self._units.area})", *heads, "status and flags"]] + [
            [
                _label(site),
                rounded_number(site.get("AREA", np.nan) * self._units.per_km2),
                *(rounded_number(site[name]) for name in flows),
                _status(site),
            ]
            for site in sites
        ]

    def _overview(self, sites: list[Site], answered: list[int]) -> dict[str, Any] | None:
        """A batch's sites on a map of the region."""
        if self.region is None or len(sites) == 1 or not answered:
            return None
        locator = Locator(self.region, _OVERVIEW_PIXELS, self.nodes[answered])
        is_labelled = len(answered) <= _MOST_LABELLED_SITES
        marks = [
            (_text(sites[index]["id"]) if is_labelled else "", *locator.outlet(self.nodes[index]))
            for index in answered
        ]
        return {**locator.drawing, "sites": marks}

    def _section(self, site: Site, index: int) -> dict[str, Any]:
        gauges = _nearest_gauges(self._model_gauges, site)
        flows = np.array(
            [[site[q + bound] for bound in BOUND_SUFFIXES] for q in self._quantiles], float
        )
        periods = np.array([float(name[1:]) for name in self._quantiles])
        rows = [
            [f"{period:g}", rounded_number(100 / period), *map(rounded_number, row)]
            for period, row in zip(periods, flows, strict=True)
        ]
        river_gauge, gauged = self.river_gauges.get(index), None
        if river_gauge:
            scaled = river_gauge.flows / river_gauge.area_ratio
            gauged = np.column_stack([river_gauge.return_periods, river_gauge.flows, scaled])
        allowance_factor = 1 + site.get("allowance_percent", 0) / 100
        return {
            "label": _label(site),
            "facts": _facts(site, self.region),
            "flags": _flags(site["flags"]),
            "note": _text(site.get("note")),
            "unchecked": self._unchecked(site),
            "map": self._map(index, gauges),
            "floods": rows,
            "without_allowance": rounded_number(flows[-1, 0] / allowance_factor) if rows else "",
            "curve": frequency_curve(periods, flows, gauged, allowance_factor) if rows else None,
            "river_gauge": river_gauge and _about_river_gauge(river_gauge, self._units),
            "hydrograph": _about_hydrograph(self.hydrographs.get(index), self._units),
            "gauges": _gauge_rows(gauges, self._units),
            **self._descriptors(site),
        }

    def _unchecked(self, site: Site) -> str:
        """Sentences on the checks that the region, the site or the model lacks the means for."""
        checks = []
        if self.region and pd.isna(site.get("area_km2")):
            checks.append("the catchment's area (no known area was given)")
        if model := self.model:
            if model.region is None or not np.isfinite(site["lon"]):
                lack = "the site has no position" if model.region else "the model states none"
                checks.append(f"the model's region ({lack})")
            if self.region and not (model.cell_size_m or model.min_area_km2):
                checks.append("the model's cell size (it states none)")
            if self._model_gauges.empty or self.region is None:
                lack = "the model holds none" if self._model_gauges.empty else "no region"
                checks.append(f"agreement with a gauge on the river ({lack})")
        of_region = _text(site.get("unchecked"))
        opening = "Also not checked" if of_region else "Not checked"
        return f"{of_region} {opening}: {in_a_list(checks)}.".strip() if checks else of_region

    def _map(self, index: int, gauges: pd.DataFrame) -> dict[str, Any] | None:
        if self.region is None:
            return None
        node = int(self.nodes[index])
        (outline,) = catchment_outlines(self.region, self.nodes[index : index + 1])
        return {
            **catchment_map(self.region, node, outline, gauges),
            "located": (self._locator.outline(outline), *self._locator.outlet(node)),
        }

    def _descriptors(self, site: Site) -> dict[str, Rows]:
        """A batch of floods lists only what the model reads, to keep each site short."""
        used = self.model.descriptors if self.model else {}
        held = self.region.info.descriptors if self.region else DESCRIPTORS
        others = [name for name in held if name in site and name not in used]
        return {
            "inputs": [_input_row(name, site, predictor) for name, predictor in used.items()],
            "others": [] if used and len(self.table) > 1 else [_row(name, site) for name in others],
        }

    def _about_model(self) -> dict[str, Any] | None:
        if self.model is None:
            return None
        first = self._first
        return {
            **model_summary(self.model, float(self._quantiles[-1][1:])),
            "level": f"{first.get('level', np.nan):g}",
            "kind": FLOW_KINDS[first.get("flow_kind", self.model.flow_kind)],
            "allowance": f"{percent:+g}" if (percent := first.get("allowance_percent")) else "",
            "gauge_kind": FLOW_KINDS[self.model.flow_kind],
            "gauge_area_factor": GAUGE_AREA_FACTOR if self.region else None,
            "holds_gauges": not self._model_gauges.empty,
        }


def _text(value: Any) -> str:
    return "" if pd.isna(value) else str(value)


def _label(site: Site) -> str:
    return ": ".join(filter(None, [_text(site["id"]), _text(site.get("name"))]))


def _status(site: Site) -> str:
    """Why a site has no answer, or else its flags."""
    return site["status"] if site["status"] != OK else site["flags"].replace(";", ", ") or OK


def _flags(joined: str) -> list[tuple[str, str]]:
    """Each kind of flag once, with the descriptors that it concerns, and its meaning."""
    concerned: dict[str, list[str]] = {}
    for flag in dict.fromkeys(filter(None, joined.split(";"))):
        word, *names = flag.split(":", 1)
        concerned.setdefault(word, []).extend(names)
    return [
        (f"{word}:{', '.join(names)}" if names else word, MEANINGS[word])
        for word, names in concerned.items()
    ]


def _facts(site: Site, region: StoredRegion | None) -> list[tuple[str, str]]:
    facts = []
    if np.isfinite(site["lon"]):
        facts.append(
            ("Outlet", f"latitude {site['lat']:.5f}, longitude {site['lon']:.5f} (WGS 84)")
        )
    if region:
        if (crs := as_crs(region.grid.crs)).is_projected:
            place = np.array([site["lon"]]), np.array([site["lat"]])
            x, y = transform_points(*place, "EPSG:4326", region.grid.crs)
            facts.append(("On the grid", f"{x[0]:.0f}, {y[0]:.0f} ({crs.name})"))
        facts.append(("Moved", f"{site['snap_m']:,.0f} m from the point given"))
    units = units_of(site)
    if area := rounded_number(site.get("AREA", np.nan) * units.per_km2, 4):
        stated_area = rounded_number(site.get("area_km2", np.nan), 4)
        remark = f" (given as {stated_area} km²)" if stated_area else ""
        facts.append(("Catchment", f"{area} {units.area}{remark}"))
    return facts


def _row(name: str, site: Site) -> list[str]:
    descriptor = DESCRIPTORS.get(name)
    value = rounded_number(site.get(name, np.nan), 6 if name.startswith("CENTROID") else 4)
    unit = descriptor.unit if value and descriptor and descriptor.unit not in NO_UNITS else ""
    return [name, descriptor.meaning if descriptor else "", value or "no data", unit]


def _input_row(name: str, site: Site, predictor: Predictor) -> list[str]:
    """A descriptor beside the model's range, both in the descriptor's standard unit."""
    ends = (rounded_number(end / (predictor.scale or 1)) for end in (predictor.min, predictor.max))
    outside = f"out_of_range:{name}" in site["flags"].split(";")
    row = [name, "", site[name], ""] if isinstance(site.get(name), str) else _row(name, site)
    span = " to ".join(ends) if has_range(name, predictor) else "any"
    return [*row, span, "outside" if outside else ""]


def _about_river_gauge(river_gauge: RiverGauge, units: Units) -> dict[str, Any]:
    gauge, ratio = river_gauge.gauge, river_gauge.area_ratio
    is_at_site = abs(ratio - 1) <= _SAME_AREA
    side = "downstream" if ratio > 1 else "upstream"
    return {
        "label": _label(gauge.model_dump()),
        "where": "at the site" if is_at_site else f"{side}, with {ratio:.0%} of the site's area",
        "area": f"{rounded_number((gauge.area_km2 or np.nan) * units.per_km2)} {units.area}",
        "years": gauge.years,
        "period": f"{river_gauge.return_periods[-1]:g}",
        "flow": rounded_number(river_gauge.flows[-1]),
        "scaled": "" if is_at_site else rounded_number(river_gauge.flows[-1] / ratio),
        "is_rough": max(ratio, 1 / ratio) > LARGEST_RATIO,
    }


def _about_hydrograph(
    flood: "Hydrograph | str | None", units: Units
) -> dict[str, Any] | str | None:
    if flood is None or isinstance(flood, str):
        return flood
    times_h, flows = flood.table["time_h"].to_numpy(), flood.table.iloc[:, 1:4].to_numpy(float)
    listed_h = flood.time_to_peak_h * np.array(_ORDINATE_TIMES)
    volume = f"{rounded_number(flood.volume_m3 * units.per_m3s)} {units.flow.removesuffix('/s')}"
    depth = (
        f"{rounded_number(flood.runoff_mm, 2)} mm"
        if units == SI_UNITS
        else f"{rounded_number(flood.runoff_mm / 25.4, 2)} in"
    )
    return {
        "period": f"{flood.table['return_period'].iloc[0]:g}",
        "curve": hydrograph_curve(times_h, flows),
        "facts": [
            ("Peak", f"{rounded_number(flows[:, 0].max())} {units.flow}"),
            ("Time to peak", f"{rounded_number(flood.time_to_peak_h, 2)} hours"),
            ("Concentration", f"{rounded_number(flood.tc_h, 2)} hours, by {flood.tc_method}"),
            ("Volume", f"{volume}, or {depth} over the catchment"),
        ],
        "ordinates": [
            ["hours", *map(rounded_number, listed_h)],
            [units.flow, *map(rounded_number, np.interp(listed_h, times_h, flows[:, 0]))],
        ],
        "cautions": flood.cautions,
        "flags": _flags(flood.table["flags"].iloc[0]),
    }


def _nearest_gauges(gauges: pd.DataFrame, site: Site) -> pd.DataFrame:
    if gauges.empty or not np.isfinite(site["lon"]):
        return gauges.head(0)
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
