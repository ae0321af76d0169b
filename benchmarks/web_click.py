"""Time the web map over loopback: its start, clicks on catchments near 500 km², and tiles.

Usage: python benchmarks/web_click.py REGION [MODEL]
"""

import json
import re
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from urllib.request import ProxyHandler, build_opener

import numpy as np

import ungauged
from ungauged.web.tiles import TILE_PIXELS

TARGET_MS = 300
CLICKS = 20


def timed(url):
    start = time.perf_counter()
    with build_opener(ProxyHandler({})).open(url) as reply:
        content = reply.read()
    return 1000 * (time.perf_counter() - start), content


def report(name, times_ms):
    print(f"{name:<34} median {np.median(times_ms):5.0f} ms, slowest {max(times_ms):5.0f} ms")


def time_clicks(url, region, model, rows, columns):
    clicks = [
        f"{url}api/site?row={r}&column={c}&zoom=3" for r, c in zip(rows, columns, strict=True)
    ]
    report("first click, straight after start", [timed(clicks[0])[0]])
    report(f"click (target {TARGET_MS} ms)", [timed(click)[0] for click in clicks])
    with ThreadPoolExecutor(CLICKS) as pool:
        times_ms, answers = zip(*pool.map(timed, clicks), strict=True)
    report(f"{CLICKS} clicks at once", times_ms)
    grid, right, direct_ms = region._stored.grid, 0, []
    for answer, *point in zip(answers, *grid.centres(rows - 0.5, columns - 0.5), strict=True):
        start = time.perf_counter()
        site = region.predict(point, model, crs=grid.crs, snap_radius_m=0, catchments=True)
        direct_ms.append(1000 * (time.perf_counter() - start))
        right += np.isclose(json.loads(answer)["site"]["Q100"], site["Q100"][0], rtol=1e-6)
    report("Region.predict with no server", direct_ms)
    print(f"{right} of {CLICKS} answers equal those of Region.predict")


def time_tiles(url, rows, columns):
    about = json.loads(timed(url + "api/map")[1])
    for zoom in range(about["min_zoom"], 3):
        places = np.column_stack([columns, rows * about["aspect"]]) * 2.0**zoom // TILE_PIXELS
        tiles = np.unique(places.astype(int), axis=0)[:8]
        for kind in "relief", "rivers":
            times_ms = [timed(f"{url}tiles/{kind}/{zoom}/{x}/{y}")[0] for x, y in tiles]
            report(f"{kind} tile, zoom {zoom}", times_ms)


def main(path, model="world"):
    region = ungauged.open_region(path)
    stored = region._stored
    nodes = np.flatnonzero(np.abs(stored.descriptor("AREA") - 500) < 25)
    nodes = np.random.default_rng(0).choice(nodes, CLICKS, replace=False)
    rows, columns = np.add(np.divmod(stored.forest.cell[nodes], stored.grid.columns), 0.5)
    command = [sys.executable, "-c", "from ungauged.cli.main import main; main()", "serve"]
    command += [path, "--model", model, "--port", "0"]
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            url = re.search(r"http://\S+", server.stdout.readline())[0]
            report("start", [1000 * (time.perf_counter() - start)])
            time_clicks(url, region, ungauged.load_model(model), rows, columns)
            time_tiles(url, rows, columns)
        finally:
            server.terminate()


if __name__ == "__main__":
    main(*sys.argv[1:])
