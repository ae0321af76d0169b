"""CPU time and peak memory of reading made-up inputs, at a usual size and at ten times it.

Usage: python benchmarks/limits.py
Each read runs in a new process, after a tiny one that loads the libraries. Time comes from one
read, and memory from a second under tracemalloc, which sees Python's and NumPy's allocations.
"""

import tempfile
import time
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

import ungauged
from ungauged.readers.recipe import read_recipe
from ungauged.readers.tables.table import read_table


def write_flows(path, stations):
    days = pd.date_range("1990-01-01", "2019-12-31").strftime("%Y-%m-%d")
    flows = np.random.default_rng(0).lognormal(2, 1, stations * len(days)).round(3)
    ids = np.repeat([f"s{number}" for number in range(stations)], len(days))
    table = pd.DataFrame({"id": ids, "date": np.tile(days, stations), "flow_m3s": flows})
    table.to_csv(path, index=False)


def write_points(path, count):
    lon, lat = np.random.default_rng(0).uniform(0, 50, (2, count)).round(5)
    pd.DataFrame({"id": np.arange(count), "lon": lon, "lat": lat}).to_csv(path, index=False)


def read_points(path):
    table = read_table(path)
    return table.ids("id"), table.numbers("lon"), table.numbers("lat")


def write_recipe(path, layers):
    lines = [f"    L{number}: {{path: layer{number}.tif, scale: 0.1}}" for number in range(layers)]
    path.write_text("\n".join(["dem: dem.tif", "layers:", "  extra:", *lines]))


def write_model(path, gauges):
    random = np.random.default_rng(0)
    area, lon, lat = random.uniform([10, 0, 40], [1000, 10, 50], (gauges, 3)).T
    stations = pd.DataFrame({"id": np.arange(gauges), "lon": lon, "lat": lat, "AREA": area})
    q2 = area**0.8 * random.lognormal(0, 0.3, gauges)
    floods = pd.DataFrame({"id": stations["id"], "Q2": q2, "Q100": 3 * q2})
    options = {"method": "power-law", "validation": ["none"], "flow_kind": "peak"}
    ungauged.train(stations, floods, **options).save(path)


INPUTS = {
    "Daily flows, stations of 30 years": (".csv", write_flows, ungauged.read_flows, 1, 10),
    "Points": (".csv", write_points, read_points, 10, 10_000),
    "Recipe, layers": (".yaml", write_recipe, read_recipe, 1, 20),
    "Model, gauges": (".json", write_model, ungauged.load_model, 30, 1000),
}


def measure(read, tiny, path):
    read(tiny)
    start = time.process_time()
    read(path)
    seconds = time.process_time() - start
    tracemalloc.start()
    read(path)
    return seconds, tracemalloc.get_traced_memory()[1]


def main(folder):
    print("| input | size | file, MB | CPU, s | peak, MB | peak / file |")
    print("|---|--:|--:|--:|--:|--:|")
    for name, (suffix, write, read, least, usual) in INPUTS.items():
        write(tiny := folder / f"tiny{suffix}", least)
        for size in (usual, 10 * usual):
            write(path := folder / f"input{suffix}", size)
            with ProcessPoolExecutor(1) as process:
                seconds, peak = process.submit(measure, read, tiny, path).result()
            figures = f"{path.stat().st_size / 1e6:.3f} | {seconds:.3f} | {peak / 1e6:.1f}"
            print(
                f"| {name} | {size:,} | {figures} | {peak / path.stat().st_size:.1f} |", flush=True
            )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
