"""Time point queries in a running process, and print the seconds as JSON.

Usage: python benchmarks/speed_queries.py REGION MODEL.json POINTS.csv LON LAT AREA_KM2

The last three give the outlet whose polygon is drawn.
"""

import json
import statistics
import sys
import time

import pandas as pd

import ungauged

SINGLE_POINTS = 200


def _timed(call, *arguments, **options):
    start = time.perf_counter()
    table = call(*arguments, **options)
    seconds = time.perf_counter() - start
    if not table.status.eq("ok").all():
        sys.exit(f"Some points had no answer: {set(table.status)}")
    return seconds


def main(folder, model_file, points_file, lon, lat, area_km2):
    region, model = ungauged.open_region(folder), ungauged.load_model(model_file)
    points = pd.read_csv(points_file)
    first, *others = list(zip(points.lon, points.lat, strict=True))[: SINGLE_POINTS + 1]
    region.predict(first, model, catchments=True)  # Imports all that is needed below.
    outlet = float(lon), float(lat)
    seconds = {
        "predict": statistics.median(_timed(region.predict, each, model) for each in others),
        "describe": statistics.median(_timed(region.describe, each) for each in others),
        "polygon": _timed(region.describe, outlet, area_km2=float(area_km2), catchments=True),
    }
    print(json.dumps(seconds))


if __name__ == "__main__":
    main(*sys.argv[1:])
