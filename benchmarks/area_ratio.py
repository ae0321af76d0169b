"""Score --area-ratio at each gauge that has another near it on its river.

Usage: python benchmarks/area_ratio.py REGION MODEL.json

The model is one trained on that region. Each gauge in turn is struck from its list, and is then
predicted from the rest and compared with its own floods.
"""

import sys
from pathlib import Path

import numpy as np

import ungauged
from ungauged.storage.model_file import read_model
from ungauged.validation.scores import measures


def carried_without(region: ungauged.Region, path: Path) -> dict[str, list]:
    """For Q2 and Q100, rows of observed, estimate, lower and upper."""
    definition = read_model(path)
    gauges, found = ungauged.Model(definition).gauges, {"Q2": [], "Q100": []}
    for gauge in gauges.itertuples():
        alike = np.abs(np.log(gauges["area_km2"] / gauge.area_km2)) < np.log(1.4)
        close = np.hypot(gauges["lon"] - gauge.lon, gauges["lat"] - gauge.lat) < 2
        others = gauges.index[alike & close].drop(gauge.Index)
        if others.empty:
            continue
        used = [definition.training.used[index] for index in others]
        training = definition.training.model_copy(update={"used": used})
        model = ungauged.Model(definition.model_copy(update={"training": training}))
        site = region.predict((gauge.lon, gauge.lat), model, snap_radius_m=0, area_ratio=True)
        if "area_ratio" in site["flags"][0]:
            for name, rows in found.items():
                rows.append(
                    [getattr(gauge, name), *site.loc[0, [name, f"{name}_LO", f"{name}_HI"]]]
                )
    return found


if __name__ == "__main__":
    print("| | gauges | fse | median error | in 90% interval |\n|---|---|---|---|---|")
    for name, rows in carried_without(ungauged.open_region(sys.argv[1]), Path(sys.argv[2])).items():
        flows = np.array(rows, float).T
        score = measures(flows[0], flows[1:])
        print(
            f"| {name} | {len(rows)} | {score['fse']:.2f} | {score['median_error_percent']:.0f}% "
            f"| {score['inside_90_percent']:.0f}% |"
        )
