"""The units that a table states for its areas and descriptors."""

from ungauged.descriptors.catalogue import DESCRIPTORS
from ungauged.errors import InputError, warn
from ungauged.readers.headers import header_key, spellings, split_unit, unit_factors
from ungauged.readers.tables import Table

_SAME_UNIT = {
    "mm": ("mmyr", "mmyear", "mmy", "mma", "mmperyear"),
    "m": ("masl", "metres", "meters"),
    "°C": ("degc",),
    "°": ("deg", "degrees"),
    "%": ("percent",),
    "0-1": ("fraction",),
}


def area_column(table: Table) -> str | None:
    """The header of the catchments' given areas, in any unit. A bare `AREA` is the descriptor."""
    if header := table.find("area_km2"):
        return header
    for header in table.cells.columns:
        words, factors = split_unit(header, "area")
        if "".join(words) in spellings("area") and header_key(header) != "area":
            if factors or table.unit(header):
                return str(header)
            warn(f"{table.label}: '{header}' states no unit, so it is not taken as area_km2.")
    return None


def unit_factor(table: Table, header: str, name: str) -> float:
    """What brings a column to the unit of the descriptor `name`. Only areas are converted."""
    stated, own = table.unit(header), DESCRIPTORS[name.replace("area_km2", "AREA")].unit
    if own == "km²":
        if not stated:
            return min(split_unit(header, "area")[1], default=1.0)
        if header_key(stated) in unit_factors("area"):
            return unit_factors("area")[header_key(stated)]
    elif own == "-" or not stated or _spelt(stated) in (_spelt(own), *_SAME_UNIT.get(own, ())):
        return 1.0
    raise InputError(
        f"{table.label}, column '{header}' is in {stated}, but {name} is in {own}. "
        "Convert it, or correct the header."
    )


def _spelt(unit: str) -> str:
    return header_key(unit) or unit
