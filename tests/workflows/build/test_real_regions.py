"""Regions build from real grids as their providers ship them."""

import numpy as np
import pytest

import ungauged
from ungauged.storage.region_folder import StoredRegion

pytestmark = pytest.mark.filterwarnings("ignore::ungauged.UngaugedWarning")
WORLDWIDE = {
    "annual_rain": "global/worldclim14_bio12_10m.tif",
    "monthly_rain": "global/itu_p837_monthly_rain_mm_025deg.tif",
    "temperature": {"path": "global/worldclim14_bio1_10m.tif", "scale": 0.1},
    "temperature_range": {"path": "global/worldclim14_bio7_10m.tif", "scale": 0.1},
    "land_cover": {"path": "global/modis_mcd12c1_2019_igbp.tif", "legend": "igbp", "crs": 4326},
    "population": "global/gpw_v4_population_density_rev11_2020_15_min.tif",
    "dams": "global/dams_grand_subset.csv",
}
REGIONS = {
    "philippines": ("philippines/dem_30s.tif", None, {}),
    "rhine": (
        "rhine/rhine_elv0.tif",
        "rhine/rhine_d8.tif",
        {
            "land_cover": {"path": "rhine/globcover_30s.tif", "legend": "globcover"},
            "lakes": "rhine/lake_ids.tif",
            "extra": {"CLAY": "rhine/clay_percent.tif"},
        },
    ),
    "piave": (
        "piave/merit_hydro_1k_elv.tif",
        "piave/merit_hydro_1k_dir.tif",
        {"land_cover": {"path": "piave/cgls_lc100_100m.tif", "legend": "cgls"}},
    ),
    "moselle": (
        {"path": "moselle/dem.asc", "crs": 3035},
        "moselle/fdir.asc",
        {"daily_rain": {"path": "moselle/pre.nc", "crs": 3035}},
    ),
    "tujunga": ("user_grids/bigtujunga.tif", None, {}),
    "muncie": ("user_grids/muncie_channel_only_feet.tif", None, {}),
    "pysheds": ("user_grids/pysheds/dem.tif", "user_grids/pysheds/dir.asc", {}),
    "eno": ("user_grids/taudem_eno/enogeo.tif", None, {}),
    "logan": ("user_grids/taudem_logan_vrt/output.vrt", None, {}),
}


@pytest.mark.parametrize("name", REGIONS)
def test_the_largest_river_has_every_descriptor_and_a_flood(
    shared_data, tmp_path, monkeypatch, name
):
    monkeypatch.chdir(shared_data)
    dem, directions, layers = REGIONS[name]
    recipe = {"dem": dem, "layers": WORLDWIDE | layers}
    if directions:
        recipe["flow_direction"] = {"path": directions, "convention": "esri"}
    region = ungauged.build(recipe, tmp_path / "region")
    stored = StoredRegion(region.path)
    cell = stored.forest.cell[stored.descriptor("AREA").argmax()]
    point = stored.grid.centres(*divmod(cell, stored.grid.columns))
    site = region.predict(point, crs=stored.grid.crs, snap_radius_m=0).iloc[0]
    assert {"SAAR", "PSEAS", "TMEAN", "FOREST", "CN", "FARL", "DAMCAP"} < set(region.descriptors)
    assert np.isfinite(site[list(region.descriptors)].astype(float)).all()
    assert 0 < site.Q2 < site.Q100
