"""From a recipe's DEM to its rivers and terrain descriptors, with checkpoints on the way."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, fields
from typing import Protocol

import numpy as np

from ungauged.arrays import Floats, Ints
from ungauged.descriptors.terrain_sweeps import MeasuredTerrain, measure_terrain
from ungauged.errors import require_extra
from ungauged.grid import Grid, Window
from ungauged.progress import report
from ungauged.readers.grids.dem import open_dem, open_directions
from ungauged.readers.recipe import Recipe
from ungauged.storage.region_parts import Part
from ungauged.terrain import pysheds_router
from ungauged.terrain.basins import Network
from ungauged.terrain.conditioning import OUTLINE_WALL_M, Surface
from ungauged.terrain.descent import Filling, find_directions
from ungauged.terrain.directions import NO_LAND
from ungauged.terrain.engine import Engine
from ungauged.terrain.given_directions import adopt_directions
from ungauged.terrain.ground import Ground, survey
from ungauged.terrain.metric import measure
from ungauged.terrain.numbering import group_bounds, number_rivers
from ungauged.terrain.rivers import trace_rivers
from ungauged.workflows.build.ground_notes import ground_notes
from ungauged.workflows.build.jobs import Note
from ungauged.workflows.build.steering import Steering

_SURVEY, _DIRECTIONS = "survey", "directions"

_LAND_SAMPLES = 400
_GOLDEN_RATIO = (1 + 5**0.5) / 2
_LEAKS_NOTE = Note("The DEM is clipped to its basins; leaks in its outline were closed.")


@dataclass(frozen=True)
class Directed:
    """What is known once every tile holds its `direction`."""

    notes: list[Note]
    is_walled: bool = False


@dataclass(frozen=True)
class Checkpoints:
    """Kept in the routing's own part, so they hold for just the same inputs."""

    part: Part
    check_inputs: Callable[[], None]
    """Raises if the inputs have changed since the part was named."""

    def save_ground(self, ground: Ground) -> None:
        self.check_inputs()
        facts = {member.name: getattr(ground, member.name) for member in fields(ground)}
        arrays = [name for name, value in facts.items() if isinstance(value, np.ndarray)]
        for name in arrays:
            self.part.put(f"{_SURVEY}/{name}", facts.pop(name))
        folders = [_SURVEY, "tiles/height", "tiles/contact"]
        self.part.record(_SURVEY, {"values": facts, "arrays": arrays}, folders)

    @property
    def has_ground(self) -> bool:
        return self.part.recall(_SURVEY) is not None

    def ground(self) -> Ground | None:
        if (saved := self.part.recall(_SURVEY)) is None:
            return None
        facts = saved["values"] | {n: self.part.get(f"{_SURVEY}/{n}") for n in saved["arrays"]}
        return Ground(**facts | {"tiles": [Window(*tile) for tile in facts["tiles"]]})

    def save_directions(self, directed: Directed) -> None:
        self.check_inputs()
        self.part.record(_DIRECTIONS, asdict(directed), ["tiles/direction"])

    def directions(self) -> Directed | None:
        if (saved := self.part.recall(_DIRECTIONS)) is None:
            return None
        return Directed([Note(**note) for note in saved["notes"]], saved["is_walled"])

    def forget_directions(self) -> None:
        """Call this before any tile's directions are replaced."""
        self.part.forget(_DIRECTIONS)


class SizeChecks(Protocol):
    """Is told the job's size as it becomes known, and raises if it cannot fit."""

    def check_land(self, ground: Ground) -> None: ...

    def check_rivers(self, group_nodes: list[int]) -> None: ...


@dataclass(frozen=True)
class Routing:
    """A routed DEM."""

    tiles: list[Window]
    network: Network
    terrain: MeasuredTerrain
    notes: list[Note]
    follows_heights: bool
    """False where the user gave the directions, which the DEM's passes then cannot put in doubt."""


class Router:
    """A recipe's DEM and all that steers its water, opened and checked."""

    def __init__(self, recipe: Recipe) -> None:
        self._recipe = recipe
        self._dem = open_dem(recipe.dem)
        self.grid = grid = self._dem.raster.grid
        self.metric = measure(grid)
        self.min_area_km2 = recipe.min_area_km2 or _default_min_area_km2(self.metric.cell_size_m)
        self._given_directions = recipe.flow_direction and open_directions(
            recipe.flow_direction, grid
        )
        self.name = self._dem.raster.name
        self.holds_grid = recipe.routing == "pysheds"
        self._steering = Steering(recipe, grid)
        if recipe.routing == "pysheds":
            require_extra("pysheds", "pysheds", "`routing: pysheds`")

    def sampled_land_share(self) -> float:
        """The share of evenly spread cells that are clearly above the sea."""
        rank = np.arange(_LAND_SAMPLES) + 0.5
        rows = (rank / _LAND_SAMPLES * self.grid.rows).astype(int).tolist()
        columns = (rank * _GOLDEN_RATIO % 1 * self.grid.columns).astype(int).tolist()
        cells = zip(rows, columns, strict=True)
        heights = np.array([self._read(Window(r, c, r + 1, c + 1)).item() for r, c in cells])
        level = self._recipe.sea_level
        return float(np.mean(np.isfinite(heights) & (heights > (1 if level is None else level))))

    def route(self, engine: Engine, checkpoints: Checkpoints, checks: SizeChecks) -> Routing:
        """Store `height`, `direction`, `label`, `label_nodes` and the network's columns."""
        ground, notes = self._survey(engine, checkpoints)
        checks.check_land(ground)
        notes += self._steering.open_sinks(engine, ground)
        if (directed := checkpoints.directions()) is None:
            checkpoints.forget_directions()
            directed = self._direct(engine, ground)
            checkpoints.save_directions(directed)
        network, terrain = self._trace(engine, ground, checks)
        may_wall = not (self._given_directions or self.holds_grid or directed.is_walled)
        if may_wall and (mouths := terrain.true_mouths) is not None:
            checkpoints.forget_directions()
            directed = self._direct(engine, ground, mouths)
            checkpoints.save_directions(directed)
            network, terrain = self._trace(engine, ground, checks)
        for name in ("order", "river_cells"):
            engine.store.drop(name)
        return Routing(
            ground.tiles, network, terrain, notes + directed.notes, not self._given_directions
        )

    def _survey(self, engine: Engine, checkpoints: Checkpoints) -> tuple[Ground, list[Note]]:
        # Given directions say where the land is.
        sea_level = self._recipe.sea_level
        sea_level = -np.inf if self._given_directions and sea_level is None else sea_level
        if (ground := checkpoints.ground()) is None:
            read = self._read if self._given_directions else self._dem.read
            mend_damage = self._recipe.mend_damage and not self._given_directions
            ground = survey(engine, read, sea_level, mend_damage=mend_damage)
            checkpoints.save_ground(ground)
        return ground, ground_notes(ground, self.name, self.grid, sea_level is None)

    def _read(self, window: Window) -> Floats:
        heights = self._dem.read(window)
        if not self._given_directions:
            return heights
        return np.where(self._given_directions.read(window) == NO_LAND, np.float32(np.nan), heights)

    def _direct(self, engine: Engine, ground: Ground, mouths: Ints | None = None) -> Directed:
        """Store each tile's `direction`. With `mouths`, the outline is walled except at those."""
        if self._given_directions:
            self._given_directions.check_fit(
                adopt_directions(engine, ground, self._given_directions.read)
            )
            return Directed([])
        surface, notes = self._steering.surface(engine, ground)
        if self._recipe.routing == "pysheds":
            report("Routing with pysheds, whose first run compiles for a minute")
            codes = pysheds_router.pysheds_directions(_whole(surface), self.grid)
            adopt_directions(engine, ground, _GridReader(codes))
            return Directed(notes)
        if mouths is not None:
            outline = np.setdiff1d(surface.outline(), mouths)
            surface = surface.edited(surface.walls(outline, OUTLINE_WALL_M))
            notes.insert(0, _LEAKS_NOTE)
        filling = find_directions(engine, ground.tiles, surface.edits)
        return Directed(notes + filling_note(filling, ground, self.grid), mouths is not None)

    def _trace(
        self, engine: Engine, ground: Ground, checks: SizeChecks
    ) -> tuple[Network, MeasuredTerrain]:
        rivers = trace_rivers(engine, ground.tiles, self.min_area_km2)
        checks.check_rivers(np.diff(group_bounds(rivers)).tolist())
        network = number_rivers(engine, rivers)
        corrections = self._steering.corrections(engine, ground)
        return network, measure_terrain(network, ground, rivers.seam_distance_um, corrections)


def filling_note(filling: Filling, ground: Ground, grid: Grid) -> list[Note]:
    if not filling.cells:
        return []
    x, y = grid.centres(*filling.deepest_at)
    text = (
        f"Depressions were filled over {filling.cells / ground.land_cells:.1%} of the land, by up "
        f"to {filling.deepest_m:.3g} m (at x {x:.7g}, y {y:.7g}). Name closed basins in `sinks`."
    )
    return [Note(text)]


@dataclass(frozen=True)
class _GridReader:
    """Reads windows of an array that covers the grid."""

    whole: Ints

    def __call__(self, window: Window) -> Ints:
        return self.whole[window.top : window.bottom, window.left : window.right]


def _whole(surface: Surface) -> Floats:
    engine, land = surface.engine, set(surface.tiles)

    def read(tile: Window) -> Floats | None:
        return engine.store.get("height", tile) if tile in land else None

    heights = engine.tiling.mosaic(engine.grid.window, read, np.float32(np.nan))
    heights.put(surface.edits.cell, surface.edits.height)
    return heights


def _default_min_area_km2(cell_size_m: float) -> float:
    """0.5 km², but at least 10 cells and at most 5,000, to one figure."""
    cell_km2 = (cell_size_m / 1000) ** 2
    return float(f"{min(max(0.5, 10 * cell_km2), 5000 * cell_km2):.1g}")
