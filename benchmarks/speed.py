"""Measure time and peak memory beside the peers, and print Markdown tables with the targets.

Usage: python benchmarks/speed.py DATA [--parts NAME ...] [--skip NAME ...] [--small]

DATA is the folder of British data, or its parent. benchmarks/README.md gives the method.
"""

import argparse
import sys
import tempfile
from functools import partial
from pathlib import Path

import made_dems
from speed_bench import UNGAUGED, Bench, Job, fastest, in_turns, remove, together
from speed_inputs import FULL, SMALL, Inputs
from speed_meter import Run
from speed_routers import OURS, PEERS
from speed_tables import Row, hardware, ratio, table

MOSTLY_FLATS = ("flat", "mirrored")
"""These may take twice as long a cell to build as Wales does."""


def _fastest_peer(bench):
    sound = [name for name in PEERS if not bench.routing(name).fault]
    return min(sound or PEERS, key=lambda name: bench.routing(name).seconds)


def routing(bench):
    peer, targets = _fastest_peer(bench), {next(iter(OURS)): 0.5}
    runs = {name: bench.routing(name) for name in OURS | PEERS}
    rows = [Row(name, run, ratio(run, runs[peer]), targets.get(name)) for name, run in runs.items()]
    return table("Wales, DEM to accumulation in memory", f"Ratios are to {peer}.", rows)


def process(bench):
    peer = _fastest_peer(bench)
    runs = bench.beside(peer)
    build, mark = runs["bare build"], runs["peer"]
    rows = [
        Row("`build` on a bare GeoTIFF", build, ratio(build, mark), 0.55),
        Row(f"{peer}: read, route, accumulate", mark),
    ]
    return table("Wales, whole processes", f"The ratio is to {peer}.", rows)


def floods(bench):
    peer = _fastest_peer(bench)
    runs = bench.beside(peer)
    build, mark = runs["build"], runs["peer"]
    rows = [
        Row(f"{peer}: read, route, accumulate", mark),
        Row("`build`, every layer", build, ratio(build, mark)),
    ]
    maps = ("`world`", runs["world map"], 1.0), ("a trained model", runs["trained map"], 1.4)
    for model, run, target in maps:
        both = together([build, run])
        rows += [Row(f"`map` with {model}", run), Row("both", both, ratio(both, mark), target)]
    return table("Wales, from files to flood maps", f"Ratios are to {peer}.", rows)


def training(bench):
    programs = {"this version": UNGAUGED, "the earlier one": bench.earlier}
    runs = {name: bench.validated_training(path) for name, path in programs.items() if path}
    mark = runs.get("the earlier one", (Run(),))[0]
    rows = [
        Row(f"{name}: fse {scores}", run, ratio(run, mark), None if run is mark else 1 / 3)
        for name, (run, scores) in runs.items()
    ]
    note = "Processor time. Scores are of Q2 and Q100, in random folds and then in blocks."
    return table("`train` on Great Britain with geology", note, rows)


def _scaling(bench, title, work, terrain_only):
    """`work` gives each label's DEM, and a function that runs its job.

    Wales is run with the same layers and model, twice before and twice after. Its fastest run
    counts, so that a slow spell of the machine cannot flatter the others.
    """
    wales = [bench.wales(terrain_only) for _ in range(2)]
    jobs = {label: (dem, run_job()) for label, (dem, run_job) in work.items()}
    wales += [bench.wales(terrain_only) for _ in range(2)]
    count = bench.inputs.cells_with_data
    wales_cells, rows = count(bench.inputs.mosaic(bench.size.wales)), []
    for step in ("build", "map") if bench.maps else ("build",):
        mark = fastest([getattr(job, step) for job in wales])
        rows.append(Row(f"`{step}` Wales, {wales_cells / 1e6:,.1f} M cells", mark))
        for label, (dem, job) in jobs.items():
            run, cells = getattr(job, step), count(dem)
            per_cell = ratio(run, mark) * wales_cells / cells
            name = f"`{step}` {label}, {cells / 1e6:,.1f} M cells"
            most_ratio = 2 if step == "build" and label in MOSTLY_FLATS else 1.3
            rows.append(Row(name, run, per_cell, most_ratio, most_gb=4))
    basis = "Bare DEMs and a terrain model" if terrain_only else "Every layer and the default model"
    return table(title, f"{basis}. Ratios are of time per cell with data, to Wales's.", rows)


def britain(bench):
    def run_job():
        build = bench.build_britain()
        return Job(build, bench.map(bench.britain(), bench.model(terrain_only=False)))

    work = {"Great Britain": (bench.inputs.mosaic(bench.size.britain), run_job)}
    return _scaling(bench, "Scaling to a country", work, terrain_only=False)


def _made_scaling(bench, title, dems):
    work = {name: (dem, partial(bench.job, dem, terrain_only=True)) for name, dem in dems.items()}
    return _scaling(bench, title, work, terrain_only=True)


def worst(bench):
    dems = {name: bench.inputs.made(name) for name in made_dems.MAKERS}
    return _made_scaling(bench, "The worst cases for tiles", dems)


def tiled(bench):
    return _made_scaling(bench, "Scaling to nine Britains", {"tiled": bench.inputs.tiled()})


def mirrored(bench):
    return _made_scaling(bench, "Scaling to a mosaic", {"mirrored": bench.inputs.mirrored()})


def queries(bench):
    bench.warm_up()
    region, model = bench.britain(), bench.model(terrain_only=False)
    points, (lon, lat, area_km2) = bench.inputs.points(region), bench.size.outlet
    outlet = "--at", lon, lat, "--area", area_km2
    describe = UNGAUGED, "describe", region
    predict = UNGAUGED, "predict", region, "--model", model
    imports = sys.executable, "-c", "import rasterio, pandas"
    commands = imports, (*describe, *outlet), (*predict, *outlet)
    mark, *single = in_turns([partial(bench.run, *command) for command in commands])
    polygon = bench.run(*describe, *outlet, "-o", bench.scratch / "catchment.gpkg")
    batch = bench.run(*predict, "--points", points, "-o", bench.scratch / "points.csv")
    running = bench.script("speed_queries.py", region, model, points, lon, lat, area_km2)

    def within(name):
        return running if running.fault else Run(running.answer[name])

    rows = [Row('`python -c "import rasterio, pandas"`', mark)]
    for name, run in zip(("describe", "predict"), single, strict=True):
        rows.append(Row(f"`{name}` one point, command", run, ratio(run, mark), 2))
        rows.append(Row(f"`{name}` one point, running process", within(name), most_s=0.02))
    rows += [
        Row(f"{bench.size.river} polygon, running process", within("polygon"), most_s=1),
        Row(f"{bench.size.river} polygon, command to a GeoPackage", polygon),
        Row("`predict` 10,000 points, command", batch, most_s=5),
    ]
    return table("Queries on Great Britain", "Ratios are to the imports.", rows)


def compilation(bench):
    bench.warm_up()
    with tempfile.TemporaryDirectory(dir=bench.inputs.work) as cache:
        cold, warm = (bench.first_steps(NUMBA_CACHE_DIR=cache) for _ in range(2))
    first, second = together(cold), together(warm)
    said = [any("compiling" in run.stderr.lower() for run in runs) for runs in (cold, warm)]
    extra = Run(first.seconds - second.seconds, fault=first.fault or second.fault)
    rows = [
        Row(f"empty cache, {'with a' if said[0] else '**no**'} message", first),
        Row(f"again, {'**with a**' if said[1] else 'no'} message", second),
        Row("compilation: the difference", extra, most_s=20),
    ]
    return table("First run", "`build`, `map` and one catchment in mid-Wales.", rows)


# Great Britain is first since others use its region, and the longest part is last.
PARTS = {
    part.__name__: part
    for part in (
        *(britain, routing, process, floods, training, queries, compilation),
        *(worst, tiled, mirrored),
    )
}


def _options():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    names = {"nargs": "+", "choices": PARTS, "metavar": "NAME"}
    work = Path(tempfile.gettempdir()) / "ungauged-speed"
    parser.add_argument("data", type=Path)
    parser.add_argument("--parts", **names, default=list(PARTS), help=", ".join(PARTS))
    parser.add_argument("--skip", **names, default=[], help="parts to leave out")
    parser.add_argument("--small", action="store_true", help="try it out on small inputs")
    parser.add_argument("--work", type=Path, default=work, help="where made inputs are kept")
    parser.add_argument("--earlier", type=Path, help="another version's program, for `training`")
    parser.add_argument("--no-map", action="store_true", help="in scaling, time only the builds")
    parser.add_argument("--limit", type=float, default=1800, help="seconds that a process may take")
    options = parser.parse_args()
    if (options.data / "gb").is_dir():
        options.data /= "gb"
    if not (options.data / "wales.yaml").is_file():
        parser.error(f"{options.data} has no wales.yaml. See benchmarks/README.md for the data.")
    return options


def main():
    options = _options()
    work = options.work.resolve() / ("speed-small" if options.small else "speed-full")
    work.mkdir(parents=True, exist_ok=True)
    inputs = Inputs(options.data.resolve(), work, SMALL if options.small else FULL)
    bench = Bench(inputs, options.limit, options.earlier, maps=not options.no_map)
    print(hardware(), flush=True)
    if options.small:
        print("**A trial: mid-Wales stands for Wales and Great Britain. Targets do not apply.**\n")
    try:
        for name, part in PARTS.items():
            if name in options.parts and name not in options.skip:
                print(part(bench), flush=True)
    finally:
        remove(bench.scratch)
    return 1 if bench.faults else 0


if __name__ == "__main__":
    sys.exit(main())
