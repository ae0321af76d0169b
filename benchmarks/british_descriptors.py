"""Compare a built region of Great Britain with the official descriptors of its gauges.

Usage: python benchmarks/british_descriptors.py REGION DATA, where the folder DATA holds the
National River Flow Archive's stations.csv and feh_official.csv.
"""

import sys
import warnings
from pathlib import Path

import pandas as pd

import ungauged

OFFICIAL = {"SAAR9120": "SAAR", "RMED_1D": "RMED", "FARL2015": "FARL", "URBEXT2015": "URBAN"}


def main():
    region, data = ungauged.open_region(sys.argv[1]), Path(sys.argv[2])
    stations = pd.read_csv(data / "stations.csv", dtype={"id": str})
    official = pd.read_csv(data / "feh_official.csv", dtype={"id": str}).set_index("id")
    official = official.rename(columns=OFFICIAL).loc[stations.id]
    warnings.simplefilter("ignore", ungauged.UngaugedWarning)
    for name, points in (("withheld", stations.drop(columns="area_km2")), ("given", stations)):
        found = region.describe(points, snap_radius_m=500).set_index("id")
        matched = (found.AREA / official.AREA - 1).abs() <= 0.1
        print(
            f"area {name}: {matched.mean():.1%} of {len(found)} within 10%; "
            f"95th percentile of snap_m {found.snap_m.quantile(0.95):.0f}"
        )
    found, official = found[matched], official[matched]
    for name in ("AREA", "DPLBAR", "LDP", "DPSBAR", "ALTBAR", "SAAR", "RMED"):
        if name in found:
            print(
                f"{name}: median difference {(found[name] / official[name] - 1).abs().median():.2%}"
            )
    for name in {"FARL", "URBAN"} & set(found):
        gap = found[name] - official[name]
        correlation = found[name].corr(official[name])
        print(
            f"{name}: mean {found[name].mean():.3f} against {official[name].mean():.3f}, median "
            f"difference {gap.abs().median():.3f}, correlation {correlation:.2f}"
        )


if __name__ == "__main__":
    main()
