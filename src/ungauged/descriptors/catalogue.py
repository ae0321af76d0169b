"""Every descriptor, declared once: its name, unit, meaning, bounds, transform and sources."""

from dataclasses import dataclass
from enum import Enum
from typing import Literal

import numpy as np

from ungauged.arrays import Bools, Floats

_FRACTION_ROUNDING = 1e-4


class Bounds(Enum):
    """The values that nature allows, each with the words for one that breaks them."""

    POSITIVE = "must be above 0"
    NOT_NEGATIVE = "cannot be negative"
    FRACTION = "must be a fraction from 0 to 1"
    SIGNED = ""


POSITIVE, NOT_NEGATIVE, FRACTION, SIGNED = Bounds


@dataclass(frozen=True)
class Descriptor:
    """One measure of a catchment."""

    name: str
    unit: str
    meaning: str
    bounds: Bounds
    transform: Literal["log", "sqrt", "linear"]
    """How it enters a model by default. A logarithm gives way where the gauges have 0 or less."""
    layers: tuple[str, ...] = ()
    """Keys of region.yaml, any one of which supplies it. Empty if the DEM is enough."""
    depends_on_cell_size: bool = False
    depends_on_threshold: bool = False
    lowest: float = 0
    """A mark for no data, such as −99, is a value if it is not below this."""
    details: str = ""
    """Sentences that complete its definition in the manual."""


_RAIN = ("annual_rain", "monthly_rain", "daily_rain")

DESCRIPTORS = {
    descriptor.name: descriptor
    for descriptor in (
        Descriptor("AREA", "km²", "Catchment area", POSITIVE, "log"),
        Descriptor(
            "DPLBAR",
            "km",
            "Mean flow path to the outlet",
            NOT_NEGATIVE,
            "log",
            details="It is over all cells, as in the Flood Estimation Handbook.",
        ),
        Descriptor("LDP", "km", "Longest flow path to the outlet", NOT_NEGATIVE, "log"),
        Descriptor(
            "DPSBAR",
            "m/km",
            "Mean slope along the flow direction",
            SIGNED,
            "log",
            depends_on_cell_size=True,
            details="It is taken on the unfilled DEM, and a step uphill counts as 0.",
        ),
        Descriptor("DPLBAR_NET", "km", "Mean flow path from river cells", NOT_NEGATIVE, "log"),
        Descriptor(
            "DPSBAR_NET",
            "m/km",
            "Mean slope of river cells",
            SIGNED,
            "log",
            depends_on_cell_size=True,
            depends_on_threshold=True,
        ),
        Descriptor(
            "SLOPE",
            "%",
            "Mean terrain slope",
            NOT_NEGATIVE,
            "log",
            depends_on_cell_size=True,
            details="It is by Horn's weights.",
        ),
        Descriptor("ALTBAR", "m", "Mean height", SIGNED, "linear", lowest=-450),
        Descriptor("RELIEF", "m", "Highest less lowest height", NOT_NEGATIVE, "log"),
        Descriptor("ASPBAR", "°", "Mean aspect, clockwise from north", NOT_NEGATIVE, "log"),
        Descriptor(
            "CONCAVE",
            "0-1",
            "Share of hollow ground",
            FRACTION,
            "linear",
            depends_on_cell_size=True,
            details="These cells lie below the mean of their four neighbours. "
            "Permeable rock makes few.",
        ),
        Descriptor(
            "FLOODPLAIN",
            "0-1",
            "Share under 2 m above its river",
            FRACTION,
            "log",
            depends_on_cell_size=True,
            depends_on_threshold=True,
        ),
        Descriptor("SHAPE", "-", "AREA / LDP²", NOT_NEGATIVE, "log"),
        Descriptor(
            "PERIMETER",
            "km",
            "Length of the outline",
            NOT_NEGATIVE,
            "log",
            details="It is by Cauchy-Crofton, and a straight side errs by −5% to +3%.",
        ),
        Descriptor(
            "GRAVELIUS", "-", "Perimeter over that of a circle of equal area", NOT_NEGATIVE, "log"
        ),
        Descriptor(
            "MCL",
            "km",
            "Main channel length",
            NOT_NEGATIVE,
            "log",
            details="It follows the larger branch at each fork, and then the longest path.",
        ),
        Descriptor("MCS", "m/km", "Main channel slope", SIGNED, "linear"),
        Descriptor("ORDER", "-", "Strahler order", NOT_NEGATIVE, "log", depends_on_threshold=True),
        Descriptor(
            "DRAINFREQ",
            "1/km²",
            "First-order streams per area",
            NOT_NEGATIVE,
            "log",
            depends_on_threshold=True,
        ),
        Descriptor(
            "DRAINFREQ_400",
            "1/km²",
            "The same, for rivers that begin at 400 km²",
            NOT_NEGATIVE,
            "log",
            details="A larger `min_area_km2` takes the place of 400.",
        ),
        Descriptor("CENTROID_LON", "°", "Longitude of the centroid", SIGNED, "linear", lowest=-180),
        Descriptor("CENTROID_LAT", "°", "Latitude of the centroid", SIGNED, "linear"),
        Descriptor("SAAR", "mm", "Mean annual rain", POSITIVE, "log", layers=_RAIN),
        Descriptor(
            "RFSD",
            "mm",
            "Standard deviation of annual rain over the catchment",
            NOT_NEGATIVE,
            "sqrt",
            layers=_RAIN,
            details="It is 0 for a constant, or inside one cell of the layer.",
        ),
        Descriptor(
            "PSEAS",
            "%",
            "Seasonality of rain",
            NOT_NEGATIVE,
            "log",
            layers=("rain_seasonality", "monthly_rain", "daily_rain"),
            details="This is WorldClim's BIO15. A short record's chance wet months raise it.",
        ),
        Descriptor(
            "WETDAYS",
            "days",
            "Days a year with 0.1 mm of rain or more",
            NOT_NEGATIVE,
            "log",
            layers=("wet_days",),
            details="A count from a higher threshold would raise the floods of `world`.",
        ),
        Descriptor(
            "RMED",
            "mm",
            "Median annual maximum 1-day rain",
            POSITIVE,
            "log",
            layers=("rmed", "daily_rain"),
        ),
        Descriptor(
            "P10", "mm", "10-year 1-day rain", POSITIVE, "log", layers=("max_rain", "daily_rain")
        ),
        Descriptor(
            "P100", "mm", "100-year 1-day rain", POSITIVE, "log", layers=("max_rain", "daily_rain")
        ),
        Descriptor(
            "TMEAN",
            "°C",
            "Mean temperature",
            SIGNED,
            "linear",
            layers=("temperature", "monthly_temperature"),
        ),
        Descriptor(
            "TRANGE",
            "°C",
            "Annual range of temperature",
            NOT_NEGATIVE,
            "log",
            layers=("temperature_range", "monthly_temperature"),
            details="This is WorldClim's BIO7. "
            "Monthly means give their range plus an assumed 10 °C.",
        ),
        Descriptor(
            "TCOLD",
            "°C",
            "Mean of the coldest month",
            SIGNED,
            "linear",
            layers=("monthly_temperature",),
        ),
        Descriptor(
            "PET",
            "mm",
            "Annual potential evaporation",
            NOT_NEGATIVE,
            "log",
            layers=("pet", "monthly_temperature"),
        ),
        Descriptor("FOREST", "0-1", "Share of forest", FRACTION, "linear", layers=("land_cover",)),
        Descriptor(
            "AGRI",
            "0-1",
            "Share of farmland",
            FRACTION,
            "linear",
            layers=("land_cover",),
            details="It includes sown pasture where the legend tells that from other grass.",
        ),
        Descriptor(
            "CROP",
            "0-1",
            "Share of farmland other than pasture",
            FRACTION,
            "sqrt",
            layers=("land_cover",),
        ),
        Descriptor(
            "URBAN",
            "0-1",
            "Share of built-up land",
            FRACTION,
            "sqrt",
            layers=("land_cover",),
            details="Any density counts, unlike in Britain's URBEXT.",
        ),
        Descriptor(
            "WATER",
            "0-1",
            "Share of open water",
            FRACTION,
            "sqrt",
            layers=("land_cover",),
            details="Rivers are included.",
        ),
        Descriptor(
            "FARL",
            "0-1",
            "Attenuation by lakes; 1 is none",
            FRACTION,
            "log",
            layers=("lakes", "land_cover"),
        ),
        Descriptor(
            "CN",
            "-",
            "Curve number",
            POSITIVE,
            "log",
            layers=("curve_number", "land_cover"),
            details="It is for average wetness.",
        ),
        Descriptor(
            "KSAT",
            "cm/h",
            "Saturated conductivity of the soil",
            NOT_NEGATIVE,
            "log",
            layers=("soil_conductivity",),
        ),
        Descriptor(
            "DAMCAP",
            "10⁶ m³",
            "Capacity of the reservoirs upstream",
            NOT_NEGATIVE,
            "sqrt",
            layers=("dams",),
        ),
        Descriptor(
            "POPDENS", "1/km²", "Population density", NOT_NEGATIVE, "sqrt", layers=("population",)
        ),
        Descriptor(
            "HOLDRIDGE",
            "1-38",
            "Dominant life zone",
            NOT_NEGATIVE,
            "log",
            layers=("climate_zone", "monthly_temperature"),
        ),
    )
}


def bounds_of(name: str) -> Bounds:
    """A user's own descriptor may take any value."""
    return DESCRIPTORS[name].bounds if name in DESCRIPTORS else SIGNED


def unit_of(name: str) -> str:
    """That of a user's own descriptor is not known."""
    return DESCRIPTORS[name].unit if name in DESCRIPTORS else ""


def impossible(name: str, values: Floats) -> dict[str, Bools]:
    """The reason that some of `values` cannot be the descriptor `name`, with their mask."""
    bounds = bounds_of(name)
    if bounds is SIGNED:
        return {}
    if bounds is FRACTION:
        is_beyond = np.abs(values - 0.5) > 0.5 + _FRACTION_ROUNDING
    else:
        is_beyond = values <= 0 if bounds is POSITIVE else values < 0
    return {f"{name} {bounds.value}": is_beyond}
