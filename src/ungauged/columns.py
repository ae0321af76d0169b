"""The names of result columns, and how their numbers are shown."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

OK = "ok"
"""The `status` of a row that has an answer. Any other status is the reason that it has none."""
BOUND_SUFFIXES = ("", "_LO", "_HI")
"""What follows a flood's name in the columns of its estimate, lower bound and upper bound."""
FLOW_KINDS = {
    "peak": "instantaneous peaks",
    "daily": "daily means",
    "unknown": "not known to be peaks or daily means",
}
"""What each value of `flow_kind` means."""


class Units(NamedTuple):
    """How flows and areas are shown. They are always worked out, and given, in SI units."""

    flow: str
    flow_tag: str
    """The same in ASCII, for files' metadata and the column `flow_unit`."""
    per_m3s: float
    area: str
    per_km2: float


SI_UNITS = Units("m³/s", "m3/s", 1, "km²", 1)
US_UNITS = Units("ft³/s", "ft3/s", 0.3048**-3, "mi²", 1.609344**-2)


def units_of(site: Mapping[Any, Any]) -> Units:
    """Those of a result's row."""
    return US_UNITS if site.get("flow_unit") == US_UNITS.flow_tag else SI_UNITS


def allowance_phrase(percent: float) -> str:
    """Words to follow a mention of floods; none if they have no allowance."""
    return f", with an allowance of {percent:+g}% for climate change" if percent else ""


def quantile_name(return_period: float) -> str:
    """The column of a period's flood: `Q100` for 100 years."""
    return f"Q{return_period:g}"


def flood_columns(periods: Sequence[float], suffixes: Sequence[str] = ("",)) -> list[str]:
    """The columns of these periods' floods, each with every suffix."""
    return [quantile_name(period) + suffix for period in periods for suffix in suffixes]


def quantile_names(columns: Collection[str]) -> list[str]:
    """Those of a result's columns that are floods with an interval."""
    return [name for name in columns if f"{name}_LO" in columns]


def padded_number(value: float, figures: int = 4) -> str:
    """For the terminal: so many significant figures, but every whole unit; nothing if missing."""
    if not math.isfinite(value):
        return ""
    decimals = figures - 1 - math.floor(math.log10(abs(value))) if value else 0
    return f"{value:.{min(max(decimals, 0), 6)}f}"


def rounded_number(value: float, figures: int = 3) -> str:
    """For a report: so many significant figures and no more; nothing if missing."""
    return f"{float(f'{value:.{figures}g}'):,.10g}" if math.isfinite(value) else ""


def counted(count: int, noun: str) -> str:
    """A count with its noun: `1 gauge`, `1,200 gauges`."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"
