"""From a recipe's DEM to its rivers, with notes on what was found."""

from ungauged.errors import InputError, warn
from ungauged.readers.dem import HIGHEST_LAND_M, Dem
from ungauged.readers.recipe import Recipe
from ungauged.terrain.descent import find_directions
from ungauged.terrain.engine import Engine
from ungauged.terrain.ground import Ground, survey

_MOST_SPIKES = 0.001


def default_min_area_km2(cell_size_m: float) -> float:
    """0.5 km², but at least 10 cells and at most 5,000, to one figure."""
    cell_km2 = (cell_size_m / 1000) ** 2
    return float(f"{min(max(0.5, 10 * cell_km2), 5000 * cell_km2):.1g}")


def route(engine: Engine, dem: Dem, recipe: Recipe) -> tuple[Ground, list[str]]:
    """Store the land's heights and flow directions. Also give notes for the user."""
    ground = survey(engine, dem.read, recipe.sea_level)
    notes = _check_ground(ground, dem.raster.name, recipe)
    filling = find_directions(engine, ground.tiles)
    if filling.cells:
        x, y = engine.grid.centres(*filling.deepest_at)
        notes.append(
            f"Depressions were filled over {filling.cells / ground.land_cells:.1%} of the land, "
            f"by up to {filling.deepest_m:.3g} m (at x {x:.7g}, y {y:.7g})."
        )
    return ground, notes


def _check_ground(ground: Ground, name: str, recipe: Recipe) -> list[str]:
    if ground.impossible_cells > _MOST_SPIKES * ground.land_cells:
        raise InputError(
            f"{name} has {ground.impossible_cells:,} cells above {HIGHEST_LAND_M:,} m. "
            "If its heights are not metres, give the DEM's `units` or `scale` in region.yaml."
        )
    if not ground.land_cells:
        why = (
            "is all sea. If not, set `sea_level: none`" if ground.sea_cells else "holds no heights"
        )
        raise InputError(f"{name} {why}.")
    cautions = []
    if masked := ground.sentinel_cells + ground.impossible_cells:
        cautions.append(f"{masked:,} cells of {name} hold impossible heights, taken as no data.")
    if ground.sunken_cells > 0.01 * ground.land_cells and recipe.sea_level is None:
        cautions.append(
            f"{ground.sunken_cells:,} cells below 0 m reach the DEM's edge, and were kept as land. "
            "If they are sea floor, set `sea_level: 0` in region.yaml."
        )
    if ground.voids:
        cautions.append(
            f"Voids too large to bridge: {ground.voids:,}. Rivers below them are flagged truncated."
        )
    for caution in cautions:
        warn(caution)
    found = {
        "cells of still water near 0 m were taken as sea.": ground.sea_cells,
        "cells in small voids were bridged.": ground.bridged_cells,
    }
    return cautions + [f"{cells:,} {what}" for what, cells in found.items() if cells]
