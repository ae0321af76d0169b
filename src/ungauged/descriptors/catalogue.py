"""Every descriptor's name, unit, meaning and sources."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Descriptor:
    """One measure of a catchment."""

    name: str
    unit: str
    meaning: str
    layers: tuple[str, ...] = ()
    """Keys of region.yaml, any one of which supplies it. Empty if the DEM is enough."""
    depends_on_cell_size: bool = False
    depends_on_threshold: bool = False


_RAIN = ("annual_rain", "monthly_rain", "daily_rain")
_CELL = {"depends_on_cell_size": True}
_NET = {"depends_on_threshold": True}

DESCRIPTORS = {
    descriptor.name: descriptor
    for descriptor in (
        Descriptor("AREA", "km²", "Catchment area"),
        Descriptor("DPLBAR", "km", "Mean flow path to the outlet"),
        Descriptor("LDP", "km", "Longest flow path to the outlet"),
        Descriptor("DPSBAR", "m/km", "Mean slope along the flow direction", (), **_CELL),
        Descriptor("DPLBAR_NET", "km", "Mean flow path from river cells"),
        Descriptor("DPSBAR_NET", "m/km", "Mean slope of river cells", (), **_CELL, **_NET),
        Descriptor("SLOPE", "%", "Mean terrain slope", (), **_CELL),
        Descriptor("ALTBAR", "m", "Mean height"),
        Descriptor("RELIEF", "m", "Highest less lowest height"),
        Descriptor("ASPBAR", "°", "Mean aspect, clockwise from north"),
        Descriptor("CONCAVE", "0-1", "Share of hollow ground", (), **_CELL),
        Descriptor("FLOODPLAIN", "0-1", "Share under 2 m above its river", (), **_CELL, **_NET),
        Descriptor("SHAPE", "-", "AREA / LDP²"),
        Descriptor("PERIMETER", "km", "Length of the outline"),
        Descriptor("GRAVELIUS", "-", "Perimeter over that of a circle of equal area"),
        Descriptor("MCL", "km", "Main channel length"),
        Descriptor("MCS", "m/km", "Main channel slope"),
        Descriptor("ORDER", "-", "Strahler order", (), **_NET),
        Descriptor("DRAINFREQ", "1/km²", "First-order streams per area", (), **_NET),
        Descriptor("DRAINFREQ_400", "1/km²", "The same, for rivers that begin at 400 km²"),
        Descriptor("CENTROID_LON", "°", "Longitude of the centroid"),
        Descriptor("CENTROID_LAT", "°", "Latitude of the centroid"),
        Descriptor("SAAR", "mm", "Mean annual rain", _RAIN),
        Descriptor("RFSD", "mm", "Standard deviation of annual rain over the catchment", _RAIN),
        Descriptor("PSEAS", "%", "Seasonality of rain", ("rain_seasonality", *_RAIN[1:])),
        Descriptor("RMED", "mm", "Median annual maximum 1-day rain", ("rmed", "daily_rain")),
        Descriptor("P10", "mm", "10-year 1-day rain", ("max_rain", "daily_rain")),
        Descriptor("P100", "mm", "100-year 1-day rain", ("max_rain", "daily_rain")),
        Descriptor("TMEAN", "°C", "Mean temperature", ("temperature", "monthly_temperature")),
        Descriptor(
            "TRANGE",
            "°C",
            "Annual range of temperature",
            ("temperature_range", "monthly_temperature"),
        ),
        Descriptor("TCOLD", "°C", "Mean of the coldest month", ("monthly_temperature",)),
        Descriptor("PET", "mm", "Annual potential evaporation", ("pet", "monthly_temperature")),
        Descriptor("FOREST", "0-1", "Share of forest", ("land_cover",)),
        Descriptor("AGRI", "0-1", "Share of farmland", ("land_cover",)),
        Descriptor("CROP", "0-1", "Share of farmland other than pasture", ("land_cover",)),
        Descriptor("URBAN", "0-1", "Share of built-up land", ("land_cover",)),
        Descriptor("WATER", "0-1", "Share of open water", ("land_cover",)),
        Descriptor("FARL", "0-1", "Attenuation by lakes; 1 is none", ("lakes", "land_cover")),
        Descriptor("CN", "-", "Curve number", ("curve_number", "land_cover")),
        Descriptor("KSAT", "cm/h", "Saturated conductivity of the soil", ("soil_conductivity",)),
        Descriptor("DAMCAP", "10⁶ m³", "Capacity of the reservoirs upstream", ("dams",)),
        Descriptor("POPDENS", "1/km²", "Population density", ("population",)),
        Descriptor(
            "HOLDRIDGE", "1-38", "Dominant life zone", ("climate_zone", "monthly_temperature")
        ),
    )
}
