"""Building a region, from the parts that an earlier build left and those that are missing."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import rasterio

from ungauged.descriptors.catalogue import DESCRIPTORS
from ungauged.errors import warn
from ungauged.grid import Window
from ungauged.parallel.resources import GDAL_CACHE_BYTES
from ungauged.parallel.threads import available_cores
from ungauged.parallel.workers import open_workers
from ungauged.readers.files import Stamps, stamp_files
from ungauged.readers.grids.rasters import close_files
from ungauged.readers.layer_settings import flat_settings
from ungauged.readers.recipe import Recipe, read_recipe
from ungauged.storage.region_draft import RegionDraft, drafting, may_build_in
from ungauged.storage.region_folder import RegionInfo
from ungauged.storage.region_parts import Part
from ungauged.storage.tiles import ScratchTiles, TileFolder
from ungauged.terrain.basins import Network
from ungauged.terrain.engine import Engine
from ungauged.version import __version__
from ungauged.workflows.build.fingerprint import Inputs, with_full_paths
from ungauged.workflows.build.jobs import Job, Note, Routed, plan_jobs
from ungauged.workflows.build.parts import Contents
from ungauged.workflows.build.resources import ResourceChecks
from ungauged.workflows.build.routing import Checkpoints, Router
from ungauged.writers.publish import check_output_folder, check_replaceable

_TILE_SIZE = 512


def build_region(
    source: str | PathLike[str] | Mapping[str, Any],
    folder: Path,
    workers: int | None = None,
    tile_size: int | None = None,
    scheduler: str | None = None,
    tell: Callable[[str], object] = lambda line: None,
    climate: str | None = None,
    layers: Mapping[str, Any] | None = None,
) -> None:
    """Leave a whole region in `folder`. The arguments are those of `ungauged.build`."""
    tile_size = tile_size or _TILE_SIZE
    settings = flat_settings(layers or {})
    stated, recipe_stamps = _read(source, climate, settings)
    arguments = {
        "source": None if isinstance(source, Mapping) else str(Path(source).absolute()),
        "climate": climate,
        "layers": settings,
    }
    recipe = stated.with_offline_layers()
    recipe = with_full_paths(recipe) if scheduler else recipe
    inputs = Inputs(recipe)
    try:
        router = Router(recipe)
        local_threads = 0 if scheduler else workers or available_cores()
        checks = ResourceChecks(router, folder, tile_size, local_threads)
        checks.check_grid()
        jobs = plan_jobs(recipe.layers, router.grid)
        check_output_folder(folder)
        check_replaceable(folder, may_build_in, "a region")
        with (
            rasterio.Env(GDAL_CACHEMAX=GDAL_CACHE_BYTES),
            drafting(folder) as draft,
            open_workers(workers, scheduler, draft.path, map(Path, inputs.files())) as pool,
        ):
            part = draft.part("routing", inputs.routing_key(tile_size, router.min_area_km2))
            store = TileFolder(part.path / "tiles")
            engine = Engine(router.grid, router.metric, tile_size, store, pool)
            builder = _Builder(draft, inputs, engine, checks, part)
            builder.run(router, jobs, tell)
            draft.finish(builder.info(router, stated, recipe_stamps, arguments))
    finally:
        close_files()


def _read(
    source: str | PathLike[str] | Mapping[str, Any],
    climate: str | None,
    settings: Mapping[str, Any],
) -> tuple[Recipe, Stamps]:
    """The recipe, and the stamp of the region.yaml that it came from."""
    if isinstance(source, Mapping):
        return read_recipe(source, climate, settings), {}
    path = Path(source)
    stamps = stamp_files(path.resolve()) if path.suffix.lower() in (".yaml", ".yml") else {}
    return read_recipe(path, climate, settings), stamps


@dataclass
class _Builder:
    """Makes the parts that are missing, and gathers what all of them hold."""

    draft: RegionDraft
    inputs: Inputs
    engine: Engine
    checks: ResourceChecks
    routing_part: Part
    held: list[Contents] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)

    def run(self, router: Router, jobs: list[Job], tell: Callable[[str], object]) -> None:
        parts = [self._layer_part(job, jobs[:rank]) for rank, job in enumerate(jobs)]
        routing = Contents.of_finished(self.routing_part)
        layers = [Contents.of_finished(part) for part in parts]
        check = partial(self.inputs.check_unchanged, self.inputs.routing_roles)
        checkpoints = Checkpoints(self.routing_part, check)
        if line := _reuse_line(routing, checkpoints, layers):
            tell(line)
        missing = [job for job, kept in zip(jobs, layers, strict=True) if not kept]
        columns = sum(len(job.descriptors) for job in missing)
        self._hold(routing or self._route(router, checkpoints, columns))
        self.checks.check_layers([stop - first for first, stop, *_ in self.held[0].groups], columns)
        for job, part, kept in zip(jobs, parts, layers, strict=True):
            self._hold(kept or self._measure(job, part))
        self._flag_regulated()

    def info(
        self, router: Router, recipe: Recipe, recipe_stamps: Stamps, arguments: dict[str, Any]
    ) -> RegionInfo:
        names = [name for contents in self.held for name in contents.descriptors]
        known = {name: DESCRIPTORS[name].unit for name in DESCRIPTORS if name in names}
        return RegionInfo(
            grid=router.grid,
            tile_size=self.engine.tile_size,
            tiles=[tile[:2] for tile in self.held[0].tiles],
            cell_size_m=router.metric.cell_size_m,
            min_area_km2=router.min_area_km2,
            descriptors=known | {name: "" for name in names if name not in known},
            flags=[word for contents in self.held for word in contents.flags],
            inputs=recipe.model_dump(mode="json", exclude_defaults=True),
            notes=[note.text for note in self.notes],
            tool_version=__version__,
            data=self.routing_part.path.name,
            parts={
                name: contents.part.path.name
                for contents in self.held[1:]
                for name in contents.columns
            },
            credits=self.inputs.credits(),
            files=self.inputs.files() | recipe_stamps,
            globs=self.inputs.globs(),
            arguments=arguments,
        )

    def _layer_part(self, job: Job, earlier: list[Job]) -> Part:
        roles = self.inputs.roles(job.sources)
        # A layer's notes are kept by the first job that reads it, so it matters which that is.
        is_first = [all(r not in self.inputs.roles(e.sources) for e in earlier) for r in roles]
        key = self.inputs.key(roles, self.routing_part.path.name, job.descriptors, is_first)
        return self.draft.part("layer", key)

    def _hold(self, contents: Contents) -> None:
        self.held.append(contents)
        for note in contents.notes:
            if note not in self.notes:
                self.notes.append(note)
                if note.is_caution:
                    warn(note.text)

    def _route(self, router: Router, checkpoints: Checkpoints, layer_columns: int) -> Contents:
        contents = Contents(self.routing_part)
        if not checkpoints.has_ground:
            contents.part.discard()
        self.checks.check_routing(contents.part, layer_columns)
        routing = router.route(self.engine, checkpoints, self.checks)
        contents.take_routing(routing)
        checkpoints.check_inputs()
        contents.finish()
        return contents

    def _measure(self, job: Job, part: Part) -> Contents:
        part.discard()
        contents = Contents(part)
        routing, network = self.held[0], self._network(part)
        routed = Routed(
            network.engine, [Window(*tile) for tile in routing.tiles], routing.drained_km2
        )
        contents.take(network, job.run(routed))
        self.inputs.check_unchanged(self.inputs.roles(job.sources))
        contents.finish()
        return contents

    def _network(self, part: Part) -> Network:
        """The routed network, with `part` to write in."""
        store = ScratchTiles(
            TileFolder(self.routing_part.path / "tiles"), TileFolder(part.path / "tiles")
        )
        return self.held[0].network(replace(self.engine, store=store))

    def _flag_regulated(self) -> None:
        needed = ("AREA", "DAMCAP", "SAAR")
        homes = {n: held.part for held in self.held for n in held.descriptors if n in needed}
        if "DAMCAP" not in homes:
            return
        key = self.inputs.key((), "regulated", [home.path.name for home in homes.values()])
        part = self.draft.part("layer", key)
        if (contents := Contents.of_finished(part)) is None:
            part.discard()
            contents = Contents(part)
            contents.flag_regulated(self._network(part), homes)
            contents.finish()
        self._hold(contents)


def _reuse_line(
    routing: Contents | None, checkpoints: Checkpoints, layers: list[Contents | None]
) -> str | None:
    kept = [name for contents in layers if contents for name in contents.descriptors]
    if routing:
        kept.insert(0, "the routing")
    elif checkpoints.has_ground:
        kept.insert(0, "the flow directions" if checkpoints.directions() else "the DEM's survey")
    return f"Reusing from an earlier build: {', '.join(kept)}." if kept else None
