"""What the routing found, in words for the user."""

from ungauged.errors import InputError
from ungauged.grid import Grid
from ungauged.readers.grids.dem import HIGHEST_LAND_M
from ungauged.terrain.descent import Filling
from ungauged.terrain.ground import Ground
from ungauged.workflows.layers.interface import Note

_MOST_SPIKES = 0.001


def ground_notes(ground: Ground, name: str, sea_was_sought: bool) -> list[Note]:
    """Notes on the DEM called `name`; an error if it cannot be a DEM in metres."""
    if ground.impossible_cells > _MOST_SPIKES * ground.land_cells:
        raise InputError(
            f"{name} has {ground.impossible_cells:,} cells above {HIGHEST_LAND_M:,} m. "
            "If its heights are not metres, give the DEM's `units` or `scale` in region.yaml."
        )
    if not ground.land_cells and ground.sea_cells:
        raise InputError(f"{name} is all sea. If it is not, set `sea_level: none` in region.yaml.")
    if not ground.land_cells:
        raise InputError(f"{name} holds no heights.")
    is_sunken = sea_was_sought and ground.sunken_cells > 0.01 * ground.land_cells
    cautions = {
        f"Cells of {name} with impossible heights, taken as no data": (
            ground.sentinel_cells + ground.impossible_cells
        ),
        "Cells below 0 m that reach the DEM's edge, kept as land (if they are sea floor, set "
        "`sea_level: 0`)": ground.sunken_cells * is_sunken,
        "Voids too large to bridge, below which rivers are flagged truncated": ground.voids,
    }
    facts = {
        "Cells taken as sea": ground.sea_cells * ground.has_shore,
        "Cells at 0 m with no low ground beside them, taken as no data": (
            ground.sea_cells * (not ground.has_shore)
        ),
        "Cells of small voids, bridged": ground.bridged_cells,
    }
    found = {**cautions, **facts}
    return [Note(f"{what}: {count:,}.", what in cautions) for what, count in found.items() if count]


def filling_note(filling: Filling, ground: Ground, grid: Grid) -> list[Note]:
    if not filling.cells:
        return []
    x, y = grid.centres(*filling.deepest_at)
    text = (
        f"Depressions were filled over {filling.cells / ground.land_cells:.1%} of the land, by up "
        f"to {filling.deepest_m:.3g} m (at x {x:.7g}, y {y:.7g}). Name closed basins in `sinks`."
    )
    return [Note(text)]
