"""Checks that two Dask workers of 2 GB each build the same region as threads do.

    python benchmarks/cluster.py region.yaml [--model M] [--work FOLDER]
    python benchmarks/cluster.py region.yaml --driver-memory

It builds on threads, on a cluster on loopback, and on a cluster one of whose workers is killed
midway. With --model it maps each region in the same way. The exit code is 1 if anything differs.

--driver-memory instead builds on the cluster with ever more river cells, by lowering
`min_area_km2`. Each build has a driver process of its own, whose peak memory is given. The exit
code is 1 if that grows by more than 10 bytes a river cell: one column of a region takes 4 or 8.
"""

import argparse
import hashlib
import os
import sys
import tempfile
import time
import zlib
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pyogrio
import rasterio
from distributed import Client, LocalCluster
from speed_meter import measure

import ungauged
from ungauged import progress
from ungauged.storage.region_folder import StoredRegion

KILL_DURING = ("Accumulating", "Estimating floods")
MIN_AREAS_KM2 = (8, 0.5, 0.03)
MOST_BYTES_A_RIVER_CELL = 10
DRIVER = """
import os, sys, yaml, ungauged
from pathlib import Path
recipe, region, scheduler, min_area_km2 = Path(sys.argv[1]), *sys.argv[2:]
settings = yaml.safe_load(recipe.read_bytes()) | {"min_area_km2": float(min_area_km2)}
os.chdir(recipe.parent)
ungauged.build(settings, region, scheduler=scheduler)
"""


@contextmanager
def two_workers(folder):
    """Each has a nanny, which ends it if it passes its limit and starts another if it dies."""
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            memory_limit="2GB",
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            local_directory=str(folder),
            silence_logs=50,
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


class Watch:
    """Follows a job's progress: notes the workers' memory, and kills one halfway through."""

    def __init__(self, client, kills):
        self.client, self.kills = client, kills
        self.killed, self.seen, self.peak_bytes = {}, set(), 0

    def __call__(self, stage, done, total):
        if done != total // 2:
            return
        workers = self.look()
        if self.kills and stage in KILL_DURING and stage not in self.killed:
            self.killed[stage] = workers[0]
            psutil.Process(workers[0]).kill()

    def look(self):
        answers = self.client.run(memory_of_worker, on_error="ignore").values()
        self.seen |= {process_id for process_id, _ in answers}
        self.peak_bytes = max([self.peak_bytes, *(peak for _, peak in answers)])
        return [process_id for process_id, _ in answers]


def memory_of_worker(dask_worker):
    """Its process's id, and the largest resident size among Dask's samples of it."""
    return os.getpid(), max(dask_worker.monitor.quantities["memory"])


def digest(*arrays):
    found = hashlib.sha256()
    for values in arrays:
        found.update(np.ascontiguousarray(values))
    return found.hexdigest()


def region_digests(path):
    region = StoredRegion(path)
    forest = region.forest
    found = {name: digest(region.descriptor(name)) for name in region.info.descriptors}
    found |= {word: digest(raised) for word, raised in region.flags(slice(None)).items()}
    found |= {"rivers": digest(forest.cell, forest.downstream), "notes": region.info.notes}
    for tile in filter(region.has_land, region.tiling.tiles()):
        found[f"tile {tile.top} {tile.left}"] = digest(region.labels(tile), region.heights(tile))
    return found


def raster_digest(path):
    """Of the tags and every level's pixels: the same pixels may compress to different bytes."""
    with rasterio.open(path) as file:
        found = [file.profile, file.tags()]
        levels = [{}, *({"overview_level": level} for level in range(len(file.overviews(1))))]
    for level in levels:
        with rasterio.Env(GDAL_CACHEMAX=64 << 20), rasterio.open(path, **level) as file:
            found += [zlib.crc32(file.read(window=window)) for _, window in file.block_windows(1)]
    return found


def map_digests(files):
    *rasters, rivers = files
    found = {file.name: raster_digest(file) for file in rasters}
    lines = pyogrio.read_dataframe(rivers, layer="reaches").to_wkb()
    return found | {rivers.name: digest(pd.util.hash_pandas_object(lines))}


def run(options, work, scheduler):
    """The seconds of each command as text, and the digests of all that they wrote."""
    with tempfile.TemporaryDirectory(dir=work) as folder:
        start = time.perf_counter()
        region = ungauged.build(options.recipe, Path(folder) / "region", scheduler=scheduler)
        built, files = time.perf_counter(), None
        if options.model:
            files = region.map(Path(folder) / "map", options.model, scheduler=scheduler)
        mapped = f"{time.perf_counter() - built:.1f}" if files else "-"
        digests = region_digests(region.path) | (map_digests(files) if files else {})
    return f"{built - start:.1f} | {mapped}", digests


def driver_memory(recipe, work):
    """Print the driver's peak memory at each threshold, and give whether it kept level."""
    print("| min_area_km2 | river cells | build, s | driver's peak, GB | worker's peak, GB |")
    print("|--:|--:|--:|--:|--:|")
    sizes = []
    for min_area_km2 in MIN_AREAS_KM2:
        with two_workers(work) as client, tempfile.TemporaryDirectory(dir=work) as folder:
            region, watch = Path(folder).resolve() / "region", Watch(client, kills=False)
            arguments = Path(recipe).resolve(), region, client.scheduler.address, min_area_km2
            build = measure([sys.executable, "-c", DRIVER, *arguments], limit_s=3600)
            if build.fault:
                sys.exit(f"The build failed: {build.fault}")
            watch.look()
            nodes = len(StoredRegion(region).forest)
        sizes.append((nodes, build.peak_bytes))
        print(
            f"| {min_area_km2:g} | {nodes:,} | {build.seconds:.1f} | "
            f"{build.peak_bytes / 1e9:.3f} | {watch.peak_bytes / 1e9:.2f} |",
            flush=True,
        )
    more_nodes, more_bytes = np.subtract(sizes[-1], sizes[0])
    is_level = more_bytes / more_nodes <= MOST_BYTES_A_RIVER_CELL
    print(
        f"\nThe driver takes {more_bytes / more_nodes:.1f} bytes for each further river cell. "
        f"The target is {MOST_BYTES_A_RIVER_CELL} at most: {'met' if is_level else '**missed**'}."
    )
    return is_level


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("recipe")
    parser.add_argument("--model")
    parser.add_argument("--work", help="Where to put outputs while they are compared.")
    parser.add_argument("--driver-memory", action="store_true")
    options, failed = parser.parse_args(), False
    with tempfile.TemporaryDirectory(dir=options.work) as work:
        if options.driver_memory:
            return int(not driver_memory(options.recipe, work))
        seconds, expected = run(options, work, None)
        print("| run | build, s | map, s | worker's peak, GB | killed | workers seen | result |")
        print("|---|---|---|---|---|---|---|")
        print(f"| threads | {seconds} | - | - | - | {len(expected)} parts |", flush=True)
        for name, kills in (("two workers", False), ("two workers, one killed", True)):
            with two_workers(work) as client, progress.listening(watch := Watch(client, kills)):
                seconds, found = run(options, work, client.scheduler.address)
                watch.look()
            faults = [
                f"{key} differs" for key in expected | found if found.get(key) != expected.get(key)
            ]
            if kills and not watch.killed:
                faults.append("no worker was killed")
            if len(watch.seen) > 2 + len(watch.killed):
                faults.append("a worker died by itself")
            failed |= bool(faults)
            print(
                f"| {name} | {seconds} | {watch.peak_bytes / 1e9:.2f} | {len(watch.killed)} | "
                f"{len(watch.seen)} | {', '.join(faults[:5]) or 'identical'} |",
                flush=True,
            )
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
