"""The files that examples in the manual and in docstrings take for granted."""

import shutil

import geopandas
import numpy as np
import pandas as pd
import pytest

from ungauged.cli.main import main


def write_gauges(folder, stations):
    """Made-up annual maxima and daily flows that grow with the catchment."""
    random = np.random.default_rng(0)
    years, days = np.arange(1991, 2021), pd.date_range("2001-01-01", "2012-12-31")
    maxima, daily = [], {"date": days}
    (folder / "gauges").mkdir()
    for station, area in zip(stations["id"], stations["AREA"], strict=True):
        size = area**0.8 * random.lognormal(0, 0.2)
        flows = size * random.lognormal(0, 0.4, len(years))
        maxima.append(pd.DataFrame({"id": station, "year": years, "flow_m3s": flows}))
        maxima[-1].to_csv(folder / "gauges" / f"{station}.csv", index=False)
        if len(daily) <= 9:
            storms = random.exponential(size, len(days)) * (random.random(len(days)) < 0.03)
            daily[station] = size / 50 + np.convolve(storms, 0.5 ** np.arange(20))[: len(days)]
    pd.concat(maxima).to_csv(folder / "amax.csv", index=False)
    maxima[0].to_csv(folder / "peaks.txt", index=False)
    pd.DataFrame(daily).to_csv(folder / "daily.csv", index=False, float_format="%.3f")


@pytest.fixture(scope="session")
def readers_files(tmp_path_factory):
    """What the examples take for granted: the demo's region, and made-up gauges on its rivers."""
    demo, folder = tmp_path_factory.mktemp("demo"), tmp_path_factory.mktemp("files")
    assert main(["demo", "-o", str(demo)]) == 0
    shutil.copytree(demo / "region", folder / "my-region")
    (folder / "my-data").mkdir()
    for name in ("region.yaml", "dem.tif"):
        shutil.copy(demo / name, folder)
        shutil.copy(demo / name, folder / "my-data")
    reaches = geopandas.read_file(demo / "map" / "rivers.gpkg", layer="reaches")
    whole = reaches[(reaches["AREA"] > 3) & ~reaches["flags"].str.contains("truncated", na=False)]
    stations = whole.sample(12, random_state=0)[["lon", "lat", "AREA", "SLOPE", "SAAR"]]
    stations.insert(0, "id", [f"G{number}" for number in range(len(stations))])
    stations.assign(region=["east", "west"] * 6, flow_kind="peak").to_csv(
        folder / "stations.csv", index=False
    )
    stations[:2].to_csv(folder / "sites.csv", index=False)
    bridges = stations[:2][["id", "lon", "lat"]]
    bridges.to_csv(folder / "bridges.csv", index=False)
    bridges.to_excel(folder / "bridges.xlsx", sheet_name="2024", index=False)
    write_gauges(folder, stations)
    return folder
