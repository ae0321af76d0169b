"""The style and the field headings of each layer of floods, descriptors and flags."""

import math
import re
from collections.abc import Callable, Iterable

import pandas as pd

from ungauged.columns import Units, allowance_phrase, units_of
from ungauged.descriptors.catalogue import DESCRIPTORS
from ungauged.flags import BITS
from ungauged.writers.colour_scales import (
    FLOW_COLOURS,
    OTHER_COLOURS,
    Step,
    even_breaks,
    log_breaks,
    steps_at,
)
from ungauged.writers.qgis_styles import qml
from ungauged.writers.qgis_styles.qml import Fields, Label, Rule, Symbol

_QUANTILE = re.compile(r"Q([1-9][\d.e+]*)")
_FIXED_ALIASES = {
    "next_id": "next_id: reach downstream",
    "lon": "lon (°, WGS 84)",
    "lat": "lat (°, WGS 84)",
    "snap_m": "snap_m: moved to the river by (m)",
    "level": "level of the interval (%)",
    "allowance_percent": "allowance for climate change (%)",
    "AREA_MI2": "AREA_MI2: Catchment area (mi²)",
}
_RED, _AMBER, _SAND, _GREY, _BLUE = "#e3342f", "#f5a623", "#d9c9a3", "#999999", "#2260ab"
_VIOLET = "#8f7fbf"
_IS_TRUNCATED = "\"flags\" LIKE '%truncated%'"
_IS_REGULATED = f"\"flags\" LIKE '%regulated%' AND NOT {_IS_TRUNCATED}"
_HAS_OTHER_FLAG = f"\"flags\" <> '' AND NOT {_IS_TRUNCATED} AND NOT \"flags\" LIKE '%regulated%'"
_TRUNCATED = "truncated: flows may be far too low"
_REGULATED = "regulated: reservoirs are ignored"
_OTHER_FLAG = "other flags"
# A catchment smaller than about 2 mm square on the screen would only blur the picture.
_IS_VISIBLE = '"AREA" >= (coalesce(@map_scale, 0) / 500000) ^ 2'
_DASHES_WITHIN_SCALE = 100_000
_LABELS_WITHIN_SCALE = 75_000


def shown_unit(unit: str) -> str:
    """The unit as it follows a number in a legend: nothing for a ratio or a class."""
    return "" if unit in ("-", "0-1", "1-38") else unit


def return_periods_of(table: pd.DataFrame) -> dict[str, float]:
    """The years of each column of floods. A `Q95` without limits is a descriptor of the user's."""
    matches = (_QUANTILE.fullmatch(name) for name in table if f"{name}_LO" in table)
    return {match[0]: float(match[1]) for match in matches if match}


def aliases_of(table: pd.DataFrame) -> dict[str, str]:
    """Each begins with the column's name, which is what the manual and expressions use."""
    aliases, flow_unit = dict(_FIXED_ALIASES), _units(table).flow
    for name, descriptor in DESCRIPTORS.items():
        unit = "" if descriptor.unit == "-" else f" ({descriptor.unit})"
        aliases[name] = f"{name}: {descriptor.meaning}{unit}"
    for name, years in return_periods_of(table).items():
        parts = {"": f"{years:g}-year flood", "_LO": "lower limit", "_HI": "upper limit"}
        aliases |= {name + end: f"{name}{end}: {text} ({flow_unit})" for end, text in parts.items()}
    return {name: aliases[name] for name in table if name in aliases}


def _units(table: pd.DataFrame) -> Units:
    return units_of(table.iloc[0].to_dict() if len(table) else {})


def flow_steps(low: float, high: float, units: Units) -> list[Step]:
    """The log scale that all the flow layers of a map share, so that they can be compared."""
    return steps_at(log_breaks(low, high), FLOW_COLOURS, units.flow)


def descriptor_style(low: float, high: float, unit: str) -> str:
    """For a raster; on a log scale if its values are positive and span over two decades."""
    cut = log_breaks if 0 < low < high / 100 else even_breaks
    return qml.stepped_raster(steps_at(cut(low, high), OTHER_COLOURS, shown_unit(unit)))


def flags_style(values: Iterable[int]) -> str:
    """For a raster with these sums of bits, and with their unions, which its overviews hold."""
    sums = {0}
    for value in set(values):
        sums |= {value | other for other in sums}
    words = {value: [word for word, bit in BITS.items() if value & bit] for value in sorted(sums)}
    return qml.paletted_raster(
        (value, _flag_colour(raised), ", ".join(raised) or "no flag")
        for value, raised in words.items()
    )


def _flag_colour(words: list[str]) -> str:
    if "truncated" in words:
        return _RED
    if "regulated" in words:
        return _AMBER
    if "out_of_range" in words:
        return _SAND
    return _VIOLET if words else _BLUE


def reaches_style(table: pd.DataFrame, steps: list[Step]) -> str:
    """Lines by flow. The gravest flags lie under them as a band; the others break the line."""
    dashes = qml.line("#ffffff", 0.5, 30, dashes_mm="0.8;3.2")
    rules = [
        *_flow_rules(table, steps, _river_line),
        Rule(_TRUNCATED, _IS_TRUNCATED, qml.line(_RED, 1.6, 1)),
        Rule(_REGULATED, _IS_REGULATED, qml.line(_AMBER, 1.6)),
        Rule(
            "broken line: other flags", _HAS_OTHER_FLAG, dashes, within_scale=_DASHES_WITHIN_SCALE
        ),
    ]
    whole = Rule(_heading(table), _IS_VISIBLE, children=rules)
    return qml.ruled_features([whole], Fields(aliases_of(table), '"id"', _flow_label(table)))


def _flow_label(table: pd.DataFrame) -> Label:
    """The flood that is drawn, to three figures, and a word of warning where it is truncated."""
    flow = f'"{_drawn_flood(table)}"'
    figures = f"round({flow}, if({flow} > 0, max(0, 2 - floor(log10({flow}))), 0))"
    text = f"{figures} || ' {_units(table).flow}' || if({_IS_TRUNCATED}, ' (truncated)', '')"
    priority = 'clamp(0, 3 + 2 * log10("AREA"), 10)'
    return Label(text, along_lines=True, within_scale=_LABELS_WITHIN_SCALE, priority=priority)


def _river_line(colour: str, rank: float) -> Symbol:
    return qml.line(colour, round(0.3 + 0.75 * rank**2, 2), 2 + round(20 * rank))


def _outlet_dot(colour: str, rank: float) -> Symbol:
    return qml.marker(colour, round(2.4 + 1.6 * rank, 2), 2)


def outlets_style(table: pd.DataFrame) -> str:
    """Named dots, by flow if the table has floods, with a ring around those that are flagged."""
    rules = [
        Rule(_TRUNCATED, _IS_TRUNCATED, qml.marker(_RED, 5.8, 1)),
        Rule(_REGULATED, _IS_REGULATED, qml.marker(_AMBER, 5.8)),
        Rule(_OTHER_FLAG, _HAS_OTHER_FLAG, qml.marker(_SAND, 5.8)),
    ]
    if column := _drawn_flood(table):
        steps = flow_steps(table[column].min(), table[column].max(), _units(table))
        rules = [Rule(_heading(table), children=_flow_rules(table, steps, _outlet_dot)), *rules]
    else:
        rules = [
            Rule("outlet", "\"status\" = 'ok'", _outlet_dot(_BLUE, 0.5)),
            Rule("no catchment: see status", "\"status\" <> 'ok'", _outlet_dot(_GREY, 0)),
            *rules,
        ]
    return qml.ruled_features(rules, Fields(aliases_of(table), _title(table), Label(_title(table))))


def catchments_style(table: pd.DataFrame) -> str:
    """Outlines with a faint fill, so that nested catchments and the map below them show."""
    rules = [
        Rule("catchment", "ELSE", qml.fill("#142260ab", "#3d4852", 0.35)),
        Rule(_TRUNCATED, _IS_TRUNCATED, qml.fill("#14e3342f", _RED, 0.6, 2)),
        Rule(_REGULATED, _IS_REGULATED, qml.fill("#14f5a623", _AMBER, 0.6, 1)),
    ]
    return qml.ruled_features(rules, Fields(aliases_of(table), _title(table)))


def outline_style(title: str) -> str:
    """Flooded ground, with that below a truncated or regulated river set apart."""
    rules = [
        Rule(title, "ELSE", qml.fill("#802a93c1", "#002a93c1", 0)),
        Rule(_TRUNCATED, _IS_TRUNCATED, qml.fill("#80e3342f", "#00e3342f", 0, 2)),
        Rule(_REGULATED, _IS_REGULATED, qml.fill("#80f5a623", "#00f5a623", 0, 1)),
    ]
    return qml.ruled_features(rules, Fields({}, '"flags"'))


def lakes_style() -> str:
    """Level ground under a flood, which is taken for water that is always there."""
    rule = Rule("lake: level in the DEM", "ELSE", qml.fill("#80708090", "#00708090", 0))
    return qml.ruled_features([rule], Fields({}, '"flags"'))


def stretches_style() -> str:
    """Thin lines, which stand out where a stretch has no stage."""
    rules = [
        Rule("stretch", f"{_IS_VISIBLE} AND \"status\" = 'ok'", qml.line(_BLUE, 0.2)),
        Rule("no stage: see status", "\"status\" <> 'ok'", qml.line(_RED, 0.6)),
    ]
    return qml.ruled_features(rules, Fields({}, '"id"'))


def _title(table: pd.DataFrame) -> str:
    return 'coalesce(nullif("name", \'\'), "id")' if "name" in table else '"id"'


def _drawn_flood(table: pd.DataFrame) -> str | None:
    """The column of the return period nearest to 100 years."""
    years = return_periods_of(table)
    return min(years, key=lambda name: abs(math.log(years[name] / 100)), default=None)


def _heading(table: pd.DataFrame) -> str:
    tags = flood_tags(table)
    allowance = allowance_phrase(float(tags.get("ALLOWANCE_PERCENT", 0)))
    about = f"flow kind {tags.get('FLOW_KIND')}, model {tags.get('MODEL')}"
    return f"{_drawn_flood(table)}, {about}{allowance}"


def flood_tags(table: pd.DataFrame) -> dict[str, str]:
    """The metadata of a layer of floods, as in the rasters; none for a table without floods."""
    if "flow_kind" not in table or table.empty or not _drawn_flood(table):
        return {}
    first = table.iloc[0]
    tags = {
        "MODEL": str(first["model"]),
        "FLOW_KIND": str(first["flow_kind"]),
        "FLOW_UNIT": _units(table).flow_tag,
        "LEVEL_PERCENT": f"{first['level']:g}",
    }
    if "allowance_percent" in first:
        tags["ALLOWANCE_PERCENT"] = f"{first['allowance_percent']:g}"
    return tags


def _flow_rules(
    table: pd.DataFrame, steps: list[Step], draw: Callable[[str, float], Symbol]
) -> list[Rule]:
    flow = f'"{_drawn_flood(table)}"'
    rules = []
    for step in steps:
        tests = [f"{flow} > {step.low}"] if math.isfinite(step.low) else [f"{flow} IS NOT NULL"]
        if math.isfinite(step.high):
            tests.append(f"{flow} <= {step.high}")
        rules.append(Rule(step.label, " AND ".join(tests), draw(step.colour, step.rank)))
    return [*rules, Rule("no estimate: see status", f"{flow} IS NULL", draw(_GREY, 0))]
