"""How often a gauge's point finds the catchment of its official area, and is flagged when not.

Usage: python benchmarks/catchments.py REGION STATIONS [RADIUS_M], where the table STATIONS has id,
lon, lat and area_km2. The halves lie west and east of the median longitude.
"""

import sys
import warnings

import pandas as pd

import ungauged


def main():
    region = ungauged.open_region(sys.argv[1])
    stations = pd.read_csv(sys.argv[2], dtype={"id": str})
    radius_m = float(sys.argv[3]) if len(sys.argv) > 3 else None
    warnings.simplefilter("ignore", ungauged.UngaugedWarning)
    guided = region.describe(stations, snap_radius_m=radius_m)
    blind = region.describe(stations.drop(columns="area_km2"), snap_radius_m=radius_m)
    guided_right, right = ((t.AREA / stations.area_km2 - 1).abs() <= 0.1 for t in (guided, blind))
    flagged = (blind["flags"] != "") | (blind.status != "ok")
    is_west = stations.lon <= stations.lon.median()
    print("| gauges | with the area | without | wrong with no flag | flagged of the right |")
    for name, half in (("west", is_west), ("east", ~is_west), ("all", is_west | ~is_west)):
        shares = guided_right[half], right[half], (~right & ~flagged)[half], flagged[half & right]
        print(f"| {name}, {half.sum()} | " + " | ".join(f"{s.mean():.1%}" for s in shares) + " |")


if __name__ == "__main__":
    main()
