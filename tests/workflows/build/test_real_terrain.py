"""Regions built from real DEMs, against published figures."""

import numpy as np
import pandas as pd
import pytest

import ungauged
from ungauged.storage.region_folder import StoredRegion

pytestmark = pytest.mark.filterwarnings("ignore::ungauged.UngaugedWarning")


def test_the_agno_and_sumlog_have_their_published_areas(shared_data, tmp_path):
    region = ungauged.build(shared_data / "philippines/dem_30s.tif", tmp_path / "region")
    for point, area in (((120.45855, 15.81357), 2432.1), ((126.06849, 6.97505), 430.0)):
        assert region.describe(point, area_km2=area).AREA[0] == pytest.approx(area, rel=0.05)


@pytest.fixture(scope="module")
def wales(shared_data, tmp_path_factory):
    rain = shared_data / "gb/annual_rain_mm_1991_2020_5km.tif"
    recipe = {"dem": shared_data / "gb/dem_wales_50m.vrt", "layers": {"annual_rain": rain}}
    return ungauged.build(recipe, tmp_path_factory.mktemp("wales") / "region")


def test_welsh_gauges_match_their_official_descriptors(wales, shared_data):
    described = wales.describe(shared_data / "gb/stations.csv", snap_radius_m=500).set_index("id")
    described = described[
        (described.status == "ok") & ~described["flags"].str.contains("truncated")
    ]
    official = pd.read_csv(shared_data / "gb/feh_official.csv", dtype={"id": str}).set_index("id")
    official = official.rename(columns={"SAAR9120": "SAAR"}).loc[described.index]
    matched = (described.AREA / official.AREA - 1).abs() <= 0.1
    assert len(described) > 80 and matched.mean() > 0.92
    for name, most in {"DPLBAR": 0.035, "DPSBAR": 0.06, "ALTBAR": 0.01, "SAAR": 0.01}.items():
        assert (described[name] / official[name] - 1)[matched].abs().median() < most


def test_no_welsh_river_joins_another_through_the_sea(wales):
    gauges = {
        "Wye": (-2.685, 51.795),
        "Usk": (-2.947, 51.746),
        "Taff": (-3.348, 51.599),
        "Tywi": (-4.199, 51.862),
        "Teifi": (-4.562, 52.046),
        "Dyfi": (-3.855, 52.601),
        "Mawddach": (-3.884, 52.820),
        "Glaslyn": (-4.100, 53.008),
        "Dwyryd": (-3.990, 52.947),
        "Conwy": (-3.783, 53.106),
        "Clwyd": (-3.435, 53.228),
        "Dee": (-2.972, 52.966),
    }
    stored, basins = StoredRegion(wales.path), set()
    sites = pd.DataFrame(gauges.values(), columns=["lon", "lat"])
    for area in wales.describe(sites, snap_radius_m=1000).AREA:
        node = np.flatnonzero(stored.descriptor("AREA") == np.float32(area))[-1]
        basins.add(np.flatnonzero(stored.forest.downstream[: node + 1] < 0)[-1])
    assert len(basins) == len(gauges)
