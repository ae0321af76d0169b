"""Makes the files beside it, from made-up input: python tests/format_1/make.py

They prove that files of format version 1 still open, so it leaves alone any that exist.
Run it to add the file of a new kind of model.
"""

import json
import os
import shutil
import tempfile
from contextlib import chdir
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio

import ungauged

HERE = Path(__file__).resolve().parent
CRS = "EPSG:32630"
POINTS = pd.DataFrame({"id": ["mouth", "middle"], "x": 501_050, "y": [5_797_150, 5_798_450]})
SITES = pd.DataFrame(
    {"id": ["small", "large"], "lon": [10.5, 11.5], "lat": [45.5, 46.5], "AREA": [30, 400]}
).assign(SAAR=[1500, 900], PSEAS=25, TMEAN=10, TRANGE=20)
ON_TWO = {"descriptors": ["AREA", "SAAR"]}
TRAINING = {
    "gaussian-process": {"method": "gaussian-process", **ON_TWO},
    "power-law": {"method": "power-law", **ON_TWO},
    "shifted-power-law": {"method": "shifted-power-law", **ON_TWO},
    "grouped": {"method": "zhao-power-law", "clusters": 2, **ON_TWO},
    "support-vectors": {"method": "zhao-svr", "clusters": 1, **ON_TWO},
    "forest": {"method": "zhao-forest", "clusters": 1, **ON_TWO},
    "world": {"method": "world", "descriptors": ["AREA", "SAAR", "PSEAS", "TMEAN", "TRANGE"]},
}


def write_grid(name, values):
    cells = rasterio.Affine(100, 0, 500_000, 0, -100, 5_800_000)
    rows, columns = values.shape
    with rasterio.open(name, "w", "GTiff", columns, rows, 1, CRS, cells, "float32", np.nan) as file:
        file.write(values.astype("float32"), 1)


def make_region():
    """A valley that the grid's edge cuts, with rain that covers only its south."""
    row, column = np.mgrid[:30, :21]
    write_grid("dem.tif", 100 - 0.5 * row + 5 * abs(column - 10))
    write_grid("rain.tif", np.where(row > 3, 1000 + 10 * row, np.nan))
    recipe = {"dem": "dem.tif", "min_area_km2": 0.4, "layers": {"annual_rain": "rain.tif"}}
    ungauged.build(recipe, "region")
    for file in Path("region").rglob("*.json"):
        text = file.read_text(encoding="utf-8")
        folder = json.dumps(f"{Path.cwd()}{os.sep}")[1:-1]
        file.write_text(text.replace(folder, "made-up/"), encoding="utf-8")
    shutil.copytree("region", HERE / "region", ignore=shutil.ignore_patterns("*lock*"))

    region = ungauged.open_region(HERE / "region")
    found = region.describe(POINTS, crs=CRS, snap_radius_m=0, catchments=True)
    table = pd.DataFrame(found[["id", "flags", *region.descriptors]])
    table.join(POINTS[["x", "y"]]).assign(
        outline=found.geometry.to_wkt(rounding_precision=9)
    ).to_csv(HERE / "region.csv", index=False)


def made_up_gauges(count):
    """Stations, and floods scattered about Q2 = 0.001 AREA^0.8 SAAR and Q100 = 3 Q2."""
    random = np.random.default_rng(0)
    ranges = {"lon": (10, 12), "lat": (45, 47), "SAAR": (600, 2000), "PSEAS": (10, 40)}
    ranges |= {"TMEAN": (5, 15), "TRANGE": (15, 25), "AREA": (1, 3)}
    stations = pd.DataFrame({name: random.uniform(*span, count) for name, span in ranges.items()})
    stations = stations.assign(AREA=10 ** stations["AREA"]).round(3)
    stations["id"] = [f"made-up-{number}" for number in range(count)]
    q2 = 0.001 * stations["AREA"] ** 0.8 * stations["SAAR"] * random.lognormal(0, 0.1, count)
    return stations, pd.DataFrame({"id": stations["id"], "Q2": q2, "Q100": 3 * q2})


def made_up_days(floods):
    """Twelve years of daily flows, with a storm each year."""
    random, days = np.random.default_rng(1), pd.date_range("2000-01-01", "2011-12-31")
    storm = 0.02 + np.exp(-abs(days.day_of_year.to_numpy() - 100) / 3)
    return pd.concat(
        pd.DataFrame({"id": name, "date": days, "flow_m3s": q2 * storm * sizes[days.year - 2000]})
        for name, q2, sizes in zip(
            floods["id"], floods["Q2"], random.lognormal(0, 0.3, (len(floods), 12)), strict=True
        )
    )


def make_model(kind):
    file = HERE / "models" / f"{kind}.json"
    if kind == "durations":
        stations, floods = made_up_gauges(12)
        ungauged.train_durations(stations, made_up_days(floods), output=file, **ON_TWO)
        table = ungauged.predict_durations(SITES, file, return_periods=[2, 100])
    else:
        stations, floods = made_up_gauges({"forest": 20, "world": 210}.get(kind, 60))
        options = {"return_periods": [2, 100], "flow_kind": "peak", "validation": "random"}
        ungauged.train(stations, floods, output=file, folds=2, **options, **TRAINING[kind])
        table = ungauged.predict(SITES, file, return_periods=[2, 100])
    table.filter(regex=r"^(id|duration.*|Q\d.*)$").to_csv(file.with_suffix(".csv"), index=False)


def main():
    (HERE / "models").mkdir(exist_ok=True)
    SITES.to_csv(HERE / "sites.csv", index=False)
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        if not (HERE / "region").exists():
            make_region()
    for kind in ("durations", *TRAINING):
        if not (HERE / "models" / f"{kind}.json").exists():
            make_model(kind)


if __name__ == "__main__":
    main()
