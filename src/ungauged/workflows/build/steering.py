"""From a recipe's keys that steer the water to the surface that is routed, with notes on it."""

import numpy as np

from ungauged.arrays import Ints
from ungauged.errors import InputError
from ungauged.grid import Grid
from ungauged.readers.recipe import Recipe, Source
from ungauged.terrain import conditioning
from ungauged.terrain.breach import Breaches, CutLimits, find_breaches
from ungauged.terrain.conditioning import LineCells, Surface
from ungauged.terrain.edits import Edits
from ungauged.terrain.engine import Engine
from ungauged.terrain.ground import Ground
from ungauged.workflows.build.jobs import Note

_NAMED_BARRIERS = 3


class Steering:
    """A recipe's sinks, rivers, divides and culverts, read as cells of the DEM."""

    def __init__(self, recipe: Recipe, grid: Grid) -> None:
        self._recipe = recipe
        self._grid = grid
        self._sinks: Ints = np.zeros(0, np.int64)
        self._listed_sinks = 0
        self._lines: dict[str, tuple[Source, LineCells]] = {}
        if recipe.sinks:
            from ungauged.readers.vectors import sink_cells

            self._sinks, self._listed_sinks = sink_cells(recipe.sinks, grid)
        for key in ("burn", "divides", "culverts"):
            if source := getattr(recipe, key):
                from ungauged.readers.vectors import line_cells

                self._lines[key] = source, line_cells(source, grid, side_by_side=key == "divides")

    def open_sinks(self, engine: Engine, ground: Ground) -> list[Note]:
        if not self._recipe.sinks:
            return []
        opened = conditioning.open_sinks(engine, ground.tiles, self._sinks)
        if not opened:
            raise InputError(
                "No sink lies on the DEM's land.", "Give each as [longitude, latitude]."
            )
        listed = self._listed_sinks
        return [Note(f"Water ends at {opened:,} of the {listed:,} sinks given.", opened < listed)]

    def surface(self, engine: Engine, ground: Ground) -> tuple[Surface, list[Note]]:
        """The DEM breached, and then corrected by the user's lines."""
        surface = Surface(engine, ground.tiles)
        lines = {key: _on_land(surface, *read) for key, read in self._lines.items()}
        if (breaches := self._breach(engine, ground)) is None:
            return self._corrected(surface, lines), []
        surface = self._corrected(surface.edited(breaches.edits), lines)
        return surface, self._breach_notes(breaches, lines)

    def corrections(self, engine: Engine, ground: Ground) -> Edits:
        """What the user's lines alone do to the DEM. Unlike a breach, they settle a doubt."""
        surface = Surface(engine, ground.tiles)
        lines = {key: _on_land(surface, *read) for key, read in self._lines.items()}
        return self._corrected(surface, lines).edits

    def _corrected(self, surface: Surface, lines: dict[str, LineCells]) -> Surface:
        """Burn, raise the divides, then cut the culverts: each overrules those before it."""
        if self._recipe.burn:
            surface = surface.edited(surface.burnt(lines["burn"], self._recipe.burn.depth_m))
        unwalled = surface
        if "divides" in lines:
            walls = surface.walls(lines["divides"].cell, conditioning.DIVIDE_WALL_M)
            surface = surface.edited(walls)
        if "culverts" in lines:
            surface = surface.edited(unwalled.culverts(lines["culverts"]))
        return surface

    def _breach(self, engine: Engine, ground: Ground) -> Breaches | None:
        """With `breach: false` the barriers are still sought, so that they can be named."""
        if self._recipe.routing != "builtin":
            return None
        limits = CutLimits.for_cells(engine.metric.cell_size_m, may_cut=self._recipe.breach)
        return find_breaches(engine, ground.tiles, limits, self._sinks)

    def _breach_notes(self, breaches: Breaches, lines: dict[str, LineCells]) -> list[Note]:
        notes = []
        if breaches.cuts:
            text = f"Narrow barriers that were cut through, such as embankments: {breaches.cuts:,}."
            notes.append(Note(text))
        settled = [cells.cell for cells in lines.values()]
        barriers = breaches.barriers_away_from(np.concatenate([self._sinks, *settled]), self._grid)
        if len(barriers):
            x, y = self._grid.centres(*np.divmod(barriers[:_NAMED_BARRIERS], self._grid.columns))
            places = "; ".join(f"x {a:.7g}, y {b:.7g}" for a, b in zip(x, y, strict=True))
            text = (
                f"Ponds that stand behind a narrow barrier which was not cut: {len(barriers):,}, "
                f"the largest at {places}. Where water passes under one, draw a line through it in "
                "`culverts`. Where it spills the wrong way, draw the watershed in `divides`."
            )
            notes.append(Note(text))
        return notes


def _on_land(surface: Surface, source: Source, lines: LineCells) -> LineCells:
    lines = surface.on_land(lines)
    if not len(lines.cell):
        raise InputError(f"No line of {source.path} crosses the DEM.", "Check its `crs`.")
    return lines
