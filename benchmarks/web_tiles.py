"""Time the twenty river tiles of one view, asked for six at a time as a browser does.

Usage: python benchmarks/web_tiles.py REGION MODEL [--beside PYTHON] [--busy N]

Each run starts a new server, with no limit on threads in its environment. --beside takes turns
with the ungauged of another environment, which must be able to open the region and the model.
"""

import argparse
import json
import os
import re
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

import numpy as np
from web_click import timed

import ungauged
from ungauged.web.tiles import TILE_PIXELS

ZOOM, COLUMNS, ROWS = -2, 5, 4
CONNECTIONS = 6
RUNS = 3


@contextmanager
def running(command, **options):
    with subprocess.Popen(command, **options) as process:
        try:
            yield process
        finally:
            process.terminate()


def middle_cell(path):
    """The row and column in the middle of the region's river cells."""
    stored = ungauged.open_region(path)._stored
    return np.median(np.divmod(stored.forest.cell, stored.grid.columns), axis=1)


def time_view(python, path, model, row, column):
    """Seconds for the tiles around a cell, and how many strokes they hold."""
    environment = {name: text for name, text in os.environ.items() if "NUM_THREADS" not in name}
    if python != sys.executable:
        environment.pop("PYTHONPATH", None)
    command = [python, "-c", "from ungauged.cli.main import main; main()", "serve", path]
    command += ["--model", model, "--port", "0"]
    with running(command, stdout=subprocess.PIPE, text=True, env=environment) as server:
        url = re.search(r"http://\S+", server.stdout.readline())[0]
        aspect = json.loads(timed(url + "api/map")[1])["aspect"]
        x, y = (int(cells * 2.0**ZOOM // TILE_PIXELS) for cells in (column, row * aspect))
        tiles = [
            f"{url}tiles/rivers/{ZOOM}/{x + across - COLUMNS // 2}/{y + down - ROWS // 2}"
            for down, across in np.ndindex(ROWS, COLUMNS)
        ]
        start = time.perf_counter()
        with ThreadPoolExecutor(CONNECTIONS) as pool:
            replies = list(pool.map(timed, tiles))
        seconds = time.perf_counter() - start
    return seconds, sum(len(json.loads(content)["strokes"]) for _, content in replies)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("region")
    parser.add_argument("model")
    parser.add_argument("--beside", metavar="PYTHON")
    parser.add_argument("--busy", type=int, default=0, help="processes that keep a core busy")
    options = parser.parse_args()
    pythons = {"this": sys.executable} | ({"beside": options.beside} if options.beside else {})
    middle = middle_cell(options.region)
    runs = {name: [] for name in pythons}
    with ExitStack() as load:
        for _ in range(options.busy):
            load.enter_context(running([sys.executable, "-c", "while True: pass"]))
        for _ in range(RUNS):
            for name, python in pythons.items():
                runs[name].append(time_view(python, options.region, options.model, *middle))
    for name, results in runs.items():
        seconds, strokes = np.transpose(results)
        print(
            f"{name:<7} {ROWS * COLUMNS} tiles, {strokes[0]:,.0f} strokes: median "
            f"{np.median(seconds):.1f} s ({seconds.min():.1f} to {seconds.max():.1f})"
        )


if __name__ == "__main__":
    main()
