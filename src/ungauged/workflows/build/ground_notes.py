"""What a build tells the user of the DEM's sea, voids and damage."""

from ungauged.errors import InputError
from ungauged.grid import Grid
from ungauged.readers.grids.dem import HIGHEST_LAND_M
from ungauged.terrain.ground import Ground
from ungauged.workflows.build.jobs import Note

_MOST_IMPOSSIBLE_SHARE = 0.001


def ground_notes(ground: Ground, name: str, grid: Grid, sea_was_sought: bool) -> list[Note]:
    """Notes on the DEM called `name`; an error if it cannot be a DEM in metres."""
    if ground.impossible_cells > _MOST_IMPOSSIBLE_SHARE * ground.land_cells:
        raise InputError(
            f"{name} has {ground.impossible_cells:,} cells above {HIGHEST_LAND_M:,} m.",
            "If its heights are not metres, give the DEM's `units` or `scale` in region.yaml.",
        )
    if not ground.land_cells and ground.sea_cells:
        raise InputError(
            f"{name} is all sea.", "If it is not, set `sea_level: none` in region.yaml."
        )
    if not ground.land_cells:
        raise InputError(f"{name} holds no heights.")
    notes = []

    def note(what: str, count: int, *, is_caution: bool = False) -> None:
        if count:
            notes.append(Note(f"{what}: {count:,}.", is_caution))

    note(
        f"Cells of {name} with impossible heights, taken as no data",
        ground.sentinel_cells + ground.impossible_cells,
        is_caution=True,
    )
    if sea_was_sought and ground.sunken_cells > 0.01 * ground.land_cells:
        note(
            "Cells below 0 m that reach the DEM's edge, kept as land (if they are sea floor, set "
            "`sea_level: 0`)",
            ground.sunken_cells,
            is_caution=True,
        )
    note(
        "Voids too large to bridge, below which rivers are flagged truncated",
        ground.voids,
        is_caution=True,
    )
    if ground.has_shore:
        note("Cells taken as sea", ground.sea_cells)
    else:
        note("Cells at 0 m with no low ground beside them, taken as no data", ground.sea_cells)
    note("Cells of small voids, bridged", ground.bridged_cells)
    return notes
