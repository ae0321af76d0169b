"""The speed benchmark's measurements. One that several tables show is made once."""

import json
import shutil
import statistics
import sys
import sysconfig
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from speed_meter import Run, measure
from speed_routers import OURS

HERE = Path(__file__).parent
UNGAUGED = shutil.which("ungauged", path=sysconfig.get_path("scripts")) or "ungauged"
TERRAIN_DESCRIPTORS = "log(AREA),log(DPSBAR),log(DPLBAR),linear(ALTBAR)"
AGREEMENT = 0.1


@dataclass(frozen=True)
class Job:
    """A `build`, and a `map` of what it built."""

    build: Run
    map: Run


def remove(folder):
    if folder.exists():
        shutil.rmtree(folder)


class Bench:
    def __init__(self, inputs, limit_s, earlier=None, maps=True):
        self.earlier, self.maps = earlier, maps
        self.inputs, self.size, self.limit_s = inputs, inputs.size, limit_s
        self.scratch = inputs.work / "outputs"
        self.faults = []
        self._kept = {}

    def _once(self, key, make):
        if key not in self._kept:
            self._kept[key] = make()
        return self._kept[key]

    def run(self, *command, **variables):
        label = " ".join(each.name if isinstance(each, Path) else str(each) for each in command[1:])
        run = measure(command, self.limit_s, **variables)
        print(f"{label}: {run.fault or f'{run.seconds:.2f} s'}", file=sys.stderr)
        self.faults += [run.fault] if run.fault else []
        return run

    def ungauged(self, *arguments, **variables):
        return self.run(UNGAUGED, *arguments, **variables)

    def script(self, name, *arguments):
        return self.run(sys.executable, HERE / name, *arguments)

    def beside(self, peer):
        """Whole processes on Wales, by name, taking turns with the peer's."""

        def measure_all():
            dem, region = self.inputs.geotiff(self.size.wales), self.scratch / "region"
            model = self.model(terrain_only=False)
            steps = {
                "peer": partial(self.script, "speed_routers.py", peer, dem),
                "bare build": partial(self.build, dem, region),
                "build": partial(self.build, self.inputs.recipe(self.size.wales), region),
                "world map": partial(self.map, region, "world"),
                "trained map": partial(self.map, region, model),
            }
            return dict(zip(steps, in_turns(steps.values()), strict=True))

        return self._once(("beside", peer), measure_all)

    def routing(self, tool):
        """A tool's work in memory on Wales. A result far from ours is a fault."""
        return self._once(("routing", tool), lambda: self._route(tool))

    def _route(self, tool):
        dem, reference = self.inputs.geotiff(self.size.wales), next(iter(OURS))
        run = self.script("speed_routers.py", tool, dem, self.inputs.warm_up_dem())
        if run.fault:
            return run
        run = replace(run, seconds=run.answer["seconds"])
        if tool == reference:
            return run
        if self.routing(reference).fault:
            return replace(run, fault="unchecked, since ours failed")
        for name, expected in self.routing(reference).answer["summary"].items():
            found = run.answer["summary"][name]
            if not abs(found - expected) <= AGREEMENT * expected:
                self.faults.append(f"{name}: {found:,.0f} against our {expected:,.0f}")
                return replace(run, fault=self.faults[-1])
        return run

    def first_steps(self, **variables):
        """Build mid-Wales, map it and draw a catchment, which between them use the kernels."""
        region, recipe = self.scratch / "region", self.inputs.recipe("midwales")
        remove(self.scratch)
        self.scratch.mkdir()
        outline = "--at", -3.45, 52.15, "--snap-radius", 2000, "-o", self.scratch / "site.gpkg"
        commands = [
            ("build", recipe, "-o", region, "--workers", 2),
            ("map", region, "-o", self.scratch / "map", "--workers", 2),
            ("predict", region, *outline),
        ]
        return [self.ungauged(*command, **variables) for command in commands]

    def warm_up(self):
        self._once("warm", self.first_steps)

    def build(self, source, region):
        self.warm_up()
        remove(region)
        return self.ungauged("build", source, "-o", region, "--workers", 2)

    def map(self, region, model):
        folder = self.scratch / "map"
        remove(folder)
        run = self.ungauged("map", region, "--model", model, "-o", folder, "--workers", 2)
        remove(folder)
        return run

    def job(self, source, terrain_only):
        """Build and map `source`, and delete both."""
        region = self.scratch / "region"
        build, mapped = self.build(source, region), Run(fault="not mapped")
        if self.maps and not build.fault:
            mapped = self.map(region, self.model(terrain_only))
        remove(region)
        return Job(build, mapped)

    def wales(self, terrain_only):
        """With every layer and the default model, or as a bare GeoTIFF with a terrain model."""
        source = self.inputs.geotiff if terrain_only else self.inputs.recipe
        return self.job(source(self.size.wales), terrain_only)

    def build_britain(self):
        """Build Great Britain afresh. It is kept, for training and for queries."""
        recipe = self.inputs.recipe(self.size.britain)
        return self._once("britain", lambda: self.build(recipe, self.inputs.work / "britain"))

    def britain(self):
        region = self.inputs.work / "britain"
        if not (region / "region.json").exists() and self.build_britain().fault:
            sys.exit(f"Great Britain could not be built: {self.build_britain().fault}")
        return region

    def model(self, terrain_only):
        """The default method, trained on Great Britain in this run."""
        return self._once(("model", terrain_only), lambda: self._train(terrain_only))

    def validated_training(self, program):
        """A program's run, timed by the processor, on a region of its own; and its scores."""
        data, region, path = self.inputs.data, self.scratch / "geology", self.scratch / "model.json"
        remove(self.scratch)
        self.run(program, "build", data / "geology.yaml", "-o", region)
        gauges = "--stations", data / "stations.csv", "--flows", data / "amax.csv"
        options = "--region", region, "--snap-radius", 500, "--flow-kind", "peak", "-o", path
        run = self.run(program, "train", *gauges, *options)
        scores = [] if run.fault else json.loads(path.read_text())["scores"]
        listed = [f"{row['fse']:.3f}" for row in scores if row["return_period"] in (2, 100)]
        return replace(run, seconds=run.processor_s), ", ".join(listed)

    def _train(self, terrain_only):
        data, name = self.inputs.data, "terrain.json" if terrain_only else "default.json"
        path = self.inputs.work / name
        gauges = "--stations", data / "stations.csv", "--flows", data / "amax.csv"
        chosen = ("--descriptors", TERRAIN_DESCRIPTORS) if terrain_only else ()
        options = "--region", self.britain(), "--validation", "none", "-o", path
        if fault := self.ungauged("train", *gauges, *chosen, *options).fault:
            sys.exit(f"No model could be trained: {fault}")
        return path


def fastest(runs):
    """The fastest run, unless one failed."""
    return min(runs, key=lambda run: (not run.fault, run.seconds))


def in_turns(steps, turns=5):
    """The median run of each step. They take turns, since a machine's speed drifts."""
    rounds = [[step() for step in steps] for _ in range(turns)]
    return [_median(runs) for runs in zip(*rounds, strict=True)]


def _median(runs):
    if fastest(runs).fault:
        return fastest(runs)
    middle = statistics.median_low(run.seconds for run in runs)
    return next(run for run in runs if run.seconds == middle)


def together(runs):
    """Processes that follow one another, as one."""
    if fastest(runs).fault:
        return fastest(runs)
    return Run(sum(run.seconds for run in runs), max(run.peak_bytes for run in runs))
