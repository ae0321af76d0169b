"""Time clicks in real QGIS, from the mouse button to the filled panel, and to the outline.

Usage: python benchmarks/qgis_click.py REGION [MODEL]

The clicks are on the rivers of the largest catchments and on others drawn at random. QGIS runs off
screen, as in the tests, so the time leaves out the last repaint of the window.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

import ungauged
from ungauged.coordinates import cell_lon_lat

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from real_qgis import use_plugin

TARGET_MS = 300
CLICKS = 20
SCRIPT = """
from desktop import click, core, current, project, take_tool, time

start = time.perf_counter()
current.change(project, region=given["region"], model=given["model"])
take_tool()
result = {"start": [1000 * (time.perf_counter() - start)]}
rivers = core.QgsVectorLayer(given["rivers"])
for name, points in given["points"].items():
    clicks = [click(point, [rivers]) for point in points]
    assert all(seen["site"] for seen in clicks)
    for part in ("floods", "outline"):
        result[f"{name}, to the {part}"] = [seen["ms"][part] for seen in clicks]
"""


def main(path, model="world"):
    region = ungauged.open_region(path)
    stored = region._stored
    area_km2 = stored.descriptor("AREA")
    large = np.flatnonzero(area_km2 > area_km2.max() / 2)
    choose = np.random.default_rng(0).choice
    nodes = {
        "any river": choose(len(area_km2), CLICKS),
        f"{area_km2.max() / 2:,.0f} to {area_km2.max():,.0f} km²": choose(large, CLICKS),
    }
    points = {
        name: np.column_stack(cell_lon_lat(stored.grid, stored.forest.cell[chosen])).tolist()
        for name, chosen in nodes.items()
    }
    with tempfile.TemporaryDirectory() as folder:
        rivers = region.map(Path(folder, "map"), model, return_periods=100)[-1]
        given = {"crs": "EPSG:4326", "rivers": rivers, "points": points}
        model = Path(model).absolute() if Path(model).is_file() else model
        given |= {"region": region.path.absolute(), "model": model}
        times_ms = use_plugin(SCRIPT, folder, given)
    print(f"Taking up the tool: {times_ms.pop('start')[0]:,.0f} ms, once")
    for name, clicks in times_ms.items():
        print(
            f"Clicks on {name} (target {TARGET_MS} ms): first {clicks[0]:.0f} ms, "
            f"median {np.median(clicks):.0f} ms, slowest {max(clicks):.0f} ms"
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
