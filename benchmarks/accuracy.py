"""Print Markdown tables of every method's held-out accuracy, with random and blocked folds.

Usage: python benchmarks/accuracy.py REGION DATA [--sets gb usa world] [--methods NAME ...]

REGION is Great Britain as built. DATA holds the folders gb, usa and world, each with
stations.csv and amax.csv. Within a table all methods meet the same folds.
"""

import argparse
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

import ungauged
from ungauged.models.methods import METHODS

VARIANTS = {
    "power-law": [
        {"weights": "wls"},
        {"weights": "gls"},
        {"selection": "stepwise"},
        {"selection": "best-subset"},
        {"group_by": "kmeans"},
    ]
}
# The other methods take their default descriptors.
DESCRIPTORS = {"world": "AREA,SAAR,PSEAS,TMEAN,TRANGE,ALTBAR,FOREST,WATER"}
COLUMNS = {
    "gauges": (2, "gauges", "{:,.0f}"),
    "not scored": (100, "unscored", "{:,.0f}"),
    "Q2 fse": (2, "fse", "{:.3f}"),
    "Q2 median error": (2, "median_error_percent", "{:.0f}%"),
    "Q2 in 90% interval": (2, "inside_90_percent", "{:.1f}%"),
    "Q100 fse": (100, "fse", "{:.3f}"),
    "Q100 RMSNE": (100, "rmsne", "{:.2f}"),
    "Q100 RBIAS": (100, "rbias", "{:+.2f}"),
    "Q100 in 90% interval": (100, "inside_90_percent", "{:.1f}%"),
}


def great_britain(data: Path, region: Path) -> dict:
    return {
        "stations": data / "gb" / "stations.csv",
        "flows": ungauged.read_flows(data / "gb" / "amax.csv"),
        "region": region,
        "snap_radius_m": 500,
        "flow_kind": "peak",
        "block_km": 100,
    }


def usa(data: Path, _: Path) -> dict:
    return {
        "stations": data / "usa" / "stations.csv",
        "flows": ungauged.read_flows(data / "usa" / "amax.csv"),
        "flow_kind": "daily",
        "block_degrees": 5,
    }


def world(data: Path, _: Path) -> dict:
    """Records of 20 years or more, from 5 km² up. Daily means are raised to peaks.

    The floods that cannot be real are marks for no data, and are dropped.
    """
    folder = data / "world"
    stations = pd.read_csv(folder / "stations.csv", dtype={"id": str})
    return {
        "stations": stations[stations["AREA"] >= 5],
        "flows": [folder / "amax.csv", folder / "quantiles_canada.csv"],
        "drop_floods": "all",
        "flow_kind": "peak",
        "min_years": 20,
        "block_degrees": 5,
    }


SETS = {"gb": ("Great Britain", great_britain), "usa": ("USA", usa), "world": ("World", world)}


def runs(methods: list[str]) -> Iterator[tuple[str, dict]]:
    for method in methods:
        for own in [{}, *VARIANTS.get(method, [])]:
            words = "".join(f" --{key.replace('_', '-')} {value}" for key, value in own.items())
            options = {"method": method, "descriptors": DESCRIPTORS.get(method), **own}
            yield f"`{method}{words}`", options


def row(label: str, scores: pd.DataFrame) -> str:
    by_period = scores.set_index("return_period")
    cells = [(by_period.loc[period, key], layout) for period, key, layout in COLUMNS.values()]
    texts = ["" if pd.isna(value) else layout.format(value) for value, layout in cells]
    return f"| {' | '.join([label, *texts])} |"


def print_tables(title: str, inputs: dict, methods: list[str]) -> None:
    tables: dict[str, list[str]] = {}
    refusals = []
    for label, options in runs(methods):
        print(f"{title}: {label}", file=sys.stderr)
        try:
            model = ungauged.train(**inputs, **options)
        except ungauged.InputError as error:
            refusals.append(f"{label} could not be fitted: {error}\n")
            continue
        for validation, scores in model.scores.groupby("validation", sort=False):
            tables.setdefault(validation, []).append(row(label, scores))
    for validation, rows in tables.items():
        print(f"### {title}: {validation}\n\n| method | {' | '.join(COLUMNS)} |")
        print("|---" * (len(COLUMNS) + 1) + "|", *rows, "", sep="\n")
    print(*refusals, sep="\n", end="\n" * bool(refusals), flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("region", type=Path)
    parser.add_argument("data", type=Path)
    parser.add_argument("--sets", nargs="+", choices=SETS, default=list(SETS))
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=list(METHODS))
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", ungauged.UngaugedWarning)
    for name in arguments.sets:
        title, inputs_of = SETS[name]
        print_tables(title, inputs_of(arguments.data, arguments.region), arguments.methods)
