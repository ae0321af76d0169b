"""Remake the built-in `world` model.

Usage: python scripts/train_world.py FOLDER [-o FILE] [--held-out FILE.csv]

FOLDER holds the files that docs/world.md describes.
"""

import argparse
import hashlib
import json
import tempfile
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

import ungauged
from ungauged.frequency.daily_to_peak import PeakRatio

BUILT_IN = Path(__file__).parents[1] / "src" / "ungauged" / "data" / "models" / "world.json"
INPUTS = {
    "stations.csv": "stations",
    "amax.csv": "flows",
    "quantiles_canada.csv": "flows",
    "peak_and_daily_norway.csv": "conversion",
}
DESCRIPTORS = ["AREA", "SAAR", "PSEAS", "TMEAN", "TRANGE", "ALTBAR", "FOREST", "WATER"]
LEAST_AREA_KM2 = 5
TITLE = "Anywhere, for screening only, from area, climate, land and position"
SOURCE = (
    "Trained by ungauged on gauges of Brazil (ANA, via Souza and Reis 2022), Australia (state "
    "agencies, via Lerat and Vaze 2025), the USA (USGS HCDN-2009, GAGES-II), Canada (HYDAT, via "
    "Durocher and FloodNet) and Norway (NVE). Attributes: Caravan, HydroATLAS and WorldClim."
)
COUNTRIES = "Near gauges in Australia, Brazil, Canada, Norway and the USA, and within:"
NOTES = [
    "For screening, not design. It has seen no gauge in Africa or Asia, and none in Europe outside "
    "Norway. Away from its five countries, go by the scores with each country left out. A model "
    "trained on local gauges is far better.",
    "Even its widest intervals can be too narrow where floods are as erratic as Australia's: see "
    "AU with each country left out. In hot, dry lands the upper bound may well be exceeded.",
    "Only the Australian flows were recorded as peaks. The rest were daily means, raised to peaks "
    "before training by the conversion above: Fuller's (1914) formula, damped by lakes as at "
    "Norwegian gauges with both kinds of record. --flow-kind daily undoes it. Each gauge is thus "
    "scored in its own kind of flow, and the scores leave out the conversion's error, which is "
    "known only in Norway.",
    "Regulated rivers are not marked in the data, and were not removed. AREA is as published for "
    "each gauge. SAAR mixes several rain products. PSEAS, TMEAN and TRANGE are values at a point.",
]


def fit_conversion(stations: pd.DataFrame, pairs: pd.DataFrame) -> PeakRatio:
    """The damping by lakes that best gives the ratio of each gauge's two median floods."""
    medians = pairs.groupby("id")[["peak_m3s", "daily_m3s"]].median()
    both = stations.join(medians, on="id", how="inner")
    observed = np.log(both["peak_m3s"] / both["daily_m3s"]).to_numpy()
    fit = least_squares(lambda x: PeakRatio(0, x[0]).ln_ratio(both) - observed, [1.0])
    error, water = np.sqrt(np.mean(fit.fun**2)), stations["WATER"].median()
    return PeakRatio(round(float(error), 2), round(float(fit.x[0]), 1), round(float(water), 3))


def as_peaks(flows: pd.DataFrame, stations: pd.DataFrame, conversion: PeakRatio) -> pd.DataFrame:
    """The rows of the stations, with daily means raised to peaks."""
    ratios = np.exp(conversion.ln_ratio(stations) * (stations["flow_kind"] == "daily"))
    flows = flows[flows["id"].isin(stations["id"])].copy()
    columns = flows.columns.difference(["id", "year"])
    flows[columns] = flows[columns].mul(flows["id"].map(ratios.set_axis(stations["id"])), axis=0)
    return flows


def remake(folder: Path, output: Path, *, validate: bool = True) -> pd.DataFrame:
    """Train and write the model, without any row of any gauge. Gives the held-out estimates."""
    stations, maxima, quantiles, pairs = (pd.read_csv(folder / name) for name in INPUTS)
    conversion = fit_conversion(stations, pairs)
    stations = stations[stations["AREA"] >= LEAST_AREA_KM2]
    trained = ungauged.train(
        stations.assign(flow_kind="peak"),
        [as_peaks(flows, stations, conversion) for flows in (maxima, quantiles)],
        method="world",
        descriptors=DESCRIPTORS,
        distribution="gev",
        min_years=20,
        keep_floods="all",
        validation="random,blocked,country" if validate else "none",
        block_degrees=5 if validate else None,
        store_gauges=False,
    )
    with tempfile.TemporaryDirectory() as scratch:
        draft = Path(scratch) / "world.json"
        trained.save(draft)
        content = json.loads(draft.read_text(encoding="utf-8"))
        content |= {"title": TITLE, "source": SOURCE, "notes": NOTES}
        content["region"]["name"] = COUNTRIES
        content["estimator"]["conversion"] = asdict(conversion)
        content["training"]["inputs"] = [
            {
                "role": role,
                "name": name,
                "sha256": hashlib.sha256((folder / name).read_bytes()).hexdigest(),
            }
            for name, role in INPUTS.items()
        ]
        draft.write_text(json.dumps(content), encoding="utf-8")
        ungauged.load_model(draft).save(output)
    return trained.held_out


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Remake the built-in world model.")
    parser.add_argument("folder", type=Path)
    parser.add_argument("-o", "--output", type=Path, default=BUILT_IN)
    parser.add_argument("--held-out", type=Path, help="a CSV file for each gauge's estimates")
    arguments = parser.parse_args()
    held_out = remake(arguments.folder, arguments.output)
    if arguments.held_out:
        held_out.to_csv(arguments.held_out, index=False)
    print(ungauged.load_model(arguments.output).card())
