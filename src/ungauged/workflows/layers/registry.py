"""Every family of layers. Each is imported only for a recipe that gives one of its keys."""

from importlib import import_module

from ungauged.grid import Grid
from ungauged.readers.recipe import Layers
from ungauged.workflows.layers.interface import Family, Job

FAMILIES = {
    "climate.climate_jobs": (
        *("annual_rain", "monthly_rain", "daily_rain", "rain_seasonality", "rmed", "max_rain"),
        *("temperature", "monthly_temperature", "temperature_range", "pet", "climate_zone"),
    ),
    "plain.plain_jobs": ("soil_conductivity", "population", "extra"),
    "cover.cover_jobs": ("land_cover", "soil_group", "curve_number"),
    "lakes.lake_jobs": ("lakes", "land_cover"),
    "dams.dam_jobs": ("dams",),
}


def plan_jobs(layers: Layers, grid: Grid) -> list[Job]:
    """Open and check every layer, and list the work to do."""
    needed = [name for name, keys in FAMILIES.items() if any(getattr(layers, k) for k in keys)]
    return [job for name in needed for job in _family(name)(layers, grid)]


def _family(name: str) -> Family:
    module, function = name.split(".")
    return getattr(import_module(f"{__package__}.{module}"), function)
