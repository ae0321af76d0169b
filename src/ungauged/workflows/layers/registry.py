"""Every family of layers."""

from ungauged.grid import Grid
from ungauged.readers.recipe import Layers
from ungauged.workflows.layers.climate import climate_jobs
from ungauged.workflows.layers.cover import cover_jobs
from ungauged.workflows.layers.dams import dam_jobs
from ungauged.workflows.layers.interface import Family, Job
from ungauged.workflows.layers.lakes import lake_jobs
from ungauged.workflows.layers.plain import plain_jobs

FAMILIES: list[Family] = [
    climate_jobs,
    plain_jobs,
    cover_jobs,
    lake_jobs,
    dam_jobs,
]


def plan_jobs(layers: Layers, grid: Grid) -> list[Job]:
    """Open and check every layer, and list the work to do."""
    return [job for family in FAMILIES for job in family(layers, grid)]
