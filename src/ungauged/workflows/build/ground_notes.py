"""What a build tells the user of the DEM's sea, voids and damage."""

import numpy as np

from ungauged.arrays import Array
from ungauged.errors import InputError
from ungauged.grid import Grid
from ungauged.readers.grids.dem import HIGHEST_LAND_M
from ungauged.terrain.damage.findings import Fault
from ungauged.terrain.ground import Ground
from ungauged.workflows.build.jobs import Note

_MOST_IMPOSSIBLE_SHARE = 0.001
_PLACES_NAMED = 5
_WHAT_WAS_DONE = {
    Fault.WIDE_STRIPE: "Seams too wide to mend, below which rivers are flagged truncated",
    Fault.LARGE_VOID: "Voids too large to bridge, below which rivers are flagged truncated",
    Fault.FALSE_COAST: "False coasts of 0 m or -99 m, below which rivers are flagged truncated",
    Fault.THIN_STRIPE: "Seams of zeros or no data, mended from the ground on either side",
    Fault.ZERO_LAKE: "Lakes written as 0 m or -99 m, given heights from their shores",
    Fault.FILLER_PATCH: "Patches of 0 m or -99 m among high ground, taken as no data",
    Fault.SPIKE: "Spikes and pits, mended from the ground round them",
    Fault.SMALL_VOID: "Small voids, bridged",
}


def ground_notes(ground: Ground, name: str, grid: Grid, sea_was_sought: bool) -> list[Note]:
    """Notes on the DEM called `name`; an error if it cannot be a DEM in metres."""
    if ground.impossible_cells > _MOST_IMPOSSIBLE_SHARE * ground.land_cells:
        raise InputError(
            f"{name} has {ground.impossible_cells:,} cells above {HIGHEST_LAND_M:,} m.",
            "If its heights are not metres, give the DEM's `units` or `scale` in region.yaml, "
            "or as <layers=dem.units=ft>.",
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
    if ground.has_shore:
        note("Cells taken as sea", ground.sea_cells)
    else:
        note("Cells at 0 m with no low ground beside them, taken as no data", ground.sea_cells)
    return notes + _finding_notes(ground.findings, grid)


def _finding_notes(findings: Array, grid: Grid) -> list[Note]:
    """For each kind of fault: what was done, how often, and where the largest lie."""
    notes = []
    for fault, what in _WHAT_WAS_DONE.items():
        if len(alike := findings[findings["fault"] == fault]):
            largest = alike[np.lexsort((alike["first"], -alike["cells"]))[:_PLACES_NAMED]]
            places = "; ".join(_place(finding, grid) for finding in largest)
            lead = "The largest: " if len(alike) > _PLACES_NAMED else "Where: "
            cells = int(alike["cells"].sum())
            size = "1 cell" if cells == 1 else f"{cells:,} cells"
            text = f"{what}: {len(alike):,} ({size}). {lead}{places}."
            notes.append(Note(text, is_caution=fault != Fault.SMALL_VOID))
    return notes


def _place(finding: np.void, grid: Grid) -> str:
    def point(cell: int) -> str:
        x, y = grid.centres(*divmod(cell, grid.columns))
        return f"x {x:.8g}, y {y:.8g}"

    if finding["first"] == finding["last"] or finding["fault"] == Fault.SPIKE:
        return f"at {point(finding['first'])}"
    level = "" if np.isnan(finding["height_m"]) else f", now at {finding['height_m']:.5g} m"
    return f"from {point(finding['first'])} to {point(finding['last'])}{level}"
