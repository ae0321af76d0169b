"""Remake the built-in `world` model.

Usage: python scripts/train_world.py FOLDER BRITAIN [-o FILE] [--without NAME] [--held-out FILE]

BRITAIN is Great Britain as built, with its climate and land cover. `--without` makes a model that
has not seen a country. The extra [climate] is needed. FOLDER holds:

    world/, europe/ and india/stations.csv
        id, country, lon, lat, flow_kind, AREA, and other descriptors where known. Also saar_source
        in world, a note of any doubt in europe, and QMEAN and n_years in india
    gb/stations.csv                     id, lon, lat, area_km2
    world/, europe/ and gb/amax.csv     id, year, flow_m3s
    world/quantiles_canada.csv          id, Q2 to Q100
    world/peak_and_daily_norway.csv     id, year, daily_m3s, peak_m3s
    global/                             the five climate grids that world_gauges.py names
"""

import argparse
import hashlib
import sys
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

sys.path.insert(0, str(Path(__file__).parent))

import world_gauges
from world_gauges import DESCRIPTORS, OFFLINE, PERIODS, training_gauges

import ungauged
from ungauged.columns import flood_columns
from ungauged.models.definition import (
    Definition,
    Origin,
    Residuals,
    Score,
    Training,
    extent_of,
    small_area_of,
)
from ungauged.models.estimator import PredictionOptions, Sites
from ungauged.models.fitting import Gauges, TrainingOptions
from ungauged.models.position import CENTROID
from ungauged.models.predict import evaluate
from ungauged.models.world.fit import fit_world
from ungauged.progress import track
from ungauged.validation.cross_validate import HeldOut
from ungauged.validation.folds import Plan, ValidationOptions, make_plans
from ungauged.validation.scores import ObservedQuantiles, residuals, scores
from ungauged.writers.models import write_model

BUILT_IN = Path(__file__).parents[1] / "src" / "ungauged" / "data" / "models" / "world.json"
FETCHED, WITH_WET_DAYS, OFFLINE_CLIMATE, RAIN_ONLY = (
    "",
    ", with WETDAYS",
    ", from the offline climate",
    ", from AREA, SAAR and position",
)
"""What a user may have, as it follows the title of a validation."""
WITHHELD = {
    FETCHED: ["WETDAYS"],
    WITH_WET_DAYS: [],
    OFFLINE_CLIMATE: ["WETDAYS", "FOREST", "WATER"],
    RAIN_ONLY: DESCRIPTORS[2:],
}
ON_THE_CARD = {
    "random": (FETCHED, OFFLINE_CLIMATE),
    "blocked": (FETCHED,),
    "country": (FETCHED, OFFLINE_CLIMATE),
}
CARD_PERIODS = (2.0, 10.0, 100.0)
TITLE = "Anywhere, for screening only, from area, climate, land and position"
SOURCE = (
    "Trained by ungauged on gauges of Australia (state agencies, via Lerat and Vaze 2025), Austria "
    "(eHYD), Brazil (ANA, via Souza and Reis 2022), Britain (National River Flow Archive), Canada "
    "(HYDAT, via Durocher and FloodNet), France (Banque Hydro, via INRAE), India (Central Water "
    "Commission, via CAMELS-IND), Norway (NVE), Switzerland (FOEN, via CAMELS-CH) and the USA "
    "(USGS HCDN-2009, GAGES-II). Attributes: Caravan, EStreams, HydroATLAS, WorldClim, CRU, ITU-R, "
    "Ordnance Survey, Met Office and UKCEH."
)
NOTES = [
    "For screening, not design. It has seen no gauge in Africa, and none in Asia outside "
    "peninsular India. Away from its gauges, go by the scores with each country left out. Even a "
    "few local gauges improve it: train on them with it as the base.",
    "Even its widest intervals can be too narrow for rare floods where they are as erratic as "
    "Australia's. In hot, dry lands the upper bound may well be exceeded.",
    "Only the Australian, Austrian and British flows were recorded as peaks. The rest were daily "
    "means, raised to peaks before training by the conversion above: Fuller's (1914) formula, "
    "damped by lakes as at Norwegian gauges with both kinds of record. Asking for daily means "
    "undoes it. The scores leave out the conversion's error, which is known only in Norway.",
    "Regulated rivers were not removed. Most of the Indian ones are regulated, and they give only "
    "a mean flood, so India's growth from Q2 to rarer floods is borrowed from other lands.",
]


def fit(gauges: pd.DataFrame) -> Definition:
    """The bare model of some rows of `training_gauges`."""
    floods = Gauges(
        ids=gauges["id"].to_numpy(),
        sites=_sites(gauges, WITH_WET_DAYS),
        return_periods=PERIODS,
        flows=gauges[flood_columns(PERIODS)].to_numpy(),
        years=gauges["n_years"].to_numpy(float),
        maxima=np.empty((len(gauges), 0)),
    )
    coarse = _sites(gauges, OFFLINE_CLIMATE)
    # The fit that takes WETDAYS must hold when they are added to the offline climate.
    wet_days = {"WETDAYS": gauges["WETDAYS"].to_numpy()}
    coarse = replace(coarse, descriptors={**coarse.descriptors, **wet_days})
    options = TrainingOptions(terms=dict.fromkeys(DESCRIPTORS, ""))
    model = fit_world(floods, options, pd.factorize(gauges["group"])[0], coarse)
    return model.model_copy(update={"flow_kind": "peak"})


def remake(
    folder: Path,
    britain: Path,
    output: Path,
    *,
    without: Collection[str] = (),
    validate: bool = True,
) -> pd.DataFrame:
    """Train and write the model, without any row of any gauge. Gives the held-out estimates."""
    gauges = _without(training_gauges(folder, britain), without)
    model = fit(gauges)
    held_out, card_scores, by_country = _validated(gauges) if validate else (pd.DataFrame(), [], [])
    region = extent_of(gauges["lon"].to_numpy(), gauges["lat"].to_numpy())
    countries = ", ".join(sorted(set(gauges["group"])))
    conversion = world_gauges.peak_conversion(folder)
    facts = {
        "title": TITLE + (f", without {', '.join(without)}" if without else ""),
        "source": SOURCE,
        "notes": NOTES,
        "region": region.model_copy(update={"name": f"Near gauges in {countries}, and within:"}),
        "estimator": model.estimator.model_copy(update={"conversion": conversion}),
        "small_area_km2": small_area_of(gauges["AREA"].to_numpy()),
        "scores": card_scores,
        "training": Training(
            method="world",
            at_site=f"GEV by L-moments, on {world_gauges.LEAST_YEARS} years or more; or quantiles "
            "as given; or Q2 from the mean flood",
            seed=0,
            gauges=len(gauges),
            inputs=_origins(folder),
            residuals=by_country,
        ),
    }
    write_model(model.model_copy(update=facts), output)
    return held_out


def _without(gauges: pd.DataFrame, names: Collection[str]) -> pd.DataFrame:
    labels = gauges[["group", "country"]].map(str.lower)
    for name in names:
        if not labels.eq(name.lower()).any(axis=None):
            raise SystemExit(f"'{name}' is not one of {', '.join(np.unique(labels))}.")
    return gauges[~labels.isin([name.lower() for name in names]).any(axis=1)]


def _sites(gauges: pd.DataFrame, inputs: str) -> Sites:
    columns = OFFLINE if inputs == OFFLINE_CLIMATE else {}
    values = {
        name: gauges[columns.get(name, name)].to_numpy() for name in (*DESCRIPTORS, *CENTROID)
    }
    values |= {name: np.full(len(gauges), np.nan) for name in WITHHELD[inputs]}
    return Sites(values, gauges["lon"].to_numpy(), gauges["lat"].to_numpy())


def _validated(gauges: pd.DataFrame) -> tuple[pd.DataFrame, list[Score], list[Residuals]]:
    """Every held-out estimate, and the card's scores and residuals. Q2 is scored by the median."""
    countries = pd.Categorical(gauges["group"])
    ways = ValidationOptions(list(ON_THE_CARD), block_degrees=5)
    positions = gauges[["lon", "lat"]].to_numpy().T
    observed = gauges.assign(Q2=gauges["QMED"])[flood_columns(PERIODS)].to_numpy()
    shown = np.isin(PERIODS, CARD_PERIODS)
    reasons = np.full(len(gauges), "it gives only a mean flood", object)
    on_card = ObservedQuantiles(CARD_PERIODS, observed[:, shown], reasons)
    tables, card_scores, by_country = [], [], []
    for plan in make_plans(ways, positions, lambda word: (word, countries), seed=0):
        for inputs, flows in _held_out_flows(gauges, plan).items():
            tables += [
                gauges[["id", "group", "AREA"]].assign(
                    validation=plan.title + inputs,
                    return_period=period,
                    observed=observed[:, at],
                    **dict(zip(("estimate", "lower", "upper"), flows[:, :, at], strict=True)),
                )
                for at, period in enumerate(PERIODS)
            ]
            if inputs in ON_THE_CARD[plan.name]:
                titled = replace(plan, title=plan.title + inputs)
                held = HeldOut(titled, flows[:, :, shown], np.full(len(gauges), "", object))
                card_scores += scores(on_card, held, len(DESCRIPTORS) - len(WITHHELD[inputs]))
                by_country += residuals(on_card, held, {"country": countries})
    return pd.concat(tables, ignore_index=True), card_scores, by_country


def _held_out_flows(gauges: pd.DataFrame, plan: Plan) -> dict[str, np.ndarray]:
    """From each set of inputs: (estimate, lower, upper) × gauges × periods. A fold is one fit."""
    flows = {inputs: np.empty((3, len(gauges), len(PERIODS))) for inputs in WITHHELD}
    folds = np.unique(plan.folds)
    for fold in track(folds, f"Validating ({plan.name})", len(folds)):
        held = plan.folds == fold
        model = fit(gauges[~held])
        for inputs in WITHHELD:
            answer = evaluate(model, _sites(gauges[held], inputs), PredictionOptions(PERIODS))
            flows[inputs][:, held] = answer.estimate, answer.lower, answer.upper
    return flows


def _origins(folder: Path) -> list[Origin]:
    roles = {
        "stations": (*world_gauges.STATIONS, world_gauges.BRITISH_STATIONS),
        "flows": (*world_gauges.MAXIMA, world_gauges.QUANTILES),
        "conversion": (world_gauges.PEAK_AND_DAILY,),
        "climate": world_gauges.GRIDS.values(),
    }
    return [
        Origin(
            role=role, name=name, sha256=hashlib.sha256((folder / name).read_bytes()).hexdigest()
        )
        for role, names in roles.items()
        for name in names
    ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Remake the built-in world model.")
    parser.add_argument("folder", type=Path)
    parser.add_argument("britain", type=Path, help="a region of Great Britain")
    parser.add_argument("-o", "--output", type=Path, default=BUILT_IN)
    parser.add_argument(
        "--without",
        action="append",
        default=[],
        metavar="NAME",
        help="a country to leave out, such as india. It needs -o, and the model is not validated",
    )
    parser.add_argument("--held-out", type=Path, help="a CSV file for each gauge's estimates")
    arguments = parser.parse_args()
    if arguments.without and (arguments.output == BUILT_IN or arguments.held_out):
        parser.error("--without needs -o, and takes no --held-out.")
    estimates = remake(
        arguments.folder,
        arguments.britain,
        arguments.output,
        without=arguments.without,
        validate=not arguments.without,
    )
    if arguments.held_out:
        estimates.to_csv(arguments.held_out, index=False)
    print(ungauged.load_model(arguments.output).card())
