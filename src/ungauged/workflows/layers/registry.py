"""Every family of layers."""

from ungauged.grid import Grid
from ungauged.readers.recipe import Layers
from ungauged.workflows.layers.interface import Family, Job
from ungauged.workflows.layers.plain import plain_jobs

FAMILIES: list[Family] = [
    plain_jobs,
]


def plan_jobs(layers: Layers, grid: Grid) -> list[Job]:
    """Open and check every layer, and list the work to do."""
    return [job for family in FAMILIES for job in family(layers, grid)]
