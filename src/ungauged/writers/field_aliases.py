"""Headings, with units, for the columns of a table of sites."""

import re

import pandas as pd

from ungauged.descriptors.catalogue import DESCRIPTORS

FLOW_UNIT = "m³/s"
_QUANTILE = re.compile(r"Q([1-9][\d.e+]*)")
_FIXED = {
    "next_id": "next_id: reach downstream",
    "lon": "lon (°, WGS 84)",
    "lat": "lat (°, WGS 84)",
    "snap_m": "snap_m: moved to the river by (m)",
    "level": "level of the interval (%)",
}


def shown_unit(unit: str) -> str:
    """The unit as it follows a number in a legend: nothing for a ratio or a class."""
    return "" if unit in ("-", "0-1", "1-38") else unit


def return_periods_of(table: pd.DataFrame) -> dict[str, float]:
    """The years of each column of floods. A `Q95` without limits is a descriptor of the user's."""
    matches = (_QUANTILE.fullmatch(name) for name in table if f"{name}_LO" in table)
    return {match[0]: float(match[1]) for match in matches if match}


def aliases_of(table: pd.DataFrame) -> dict[str, str]:
    """Each begins with the column's name, which is what the manual and expressions use."""
    aliases = dict(_FIXED)
    for name, known in DESCRIPTORS.items():
        aliases[name] = f"{name}: {known.meaning}" + (f" ({known.unit})" * (known.unit != "-"))
    for name, years in return_periods_of(table).items():
        parts = {"": f"{years:g}-year flood", "_LO": "lower limit", "_HI": "upper limit"}
        aliases |= {name + end: f"{name}{end}: {text} ({FLOW_UNIT})" for end, text in parts.items()}
    return {name: aliases[name] for name in table if name in aliases}
