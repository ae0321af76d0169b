"""Remake the built-in `world` model.

Usage: python scripts/train_world.py FOLDER [-o FILE]

FOLDER holds stations.csv, amax.csv and quantiles_canada.csv, as docs/models.md describes.
"""

import argparse
import json
import tempfile
from pathlib import Path

import ungauged

BUILT_IN = Path(__file__).parents[1] / "src" / "ungauged" / "data" / "models" / "world.json"
TITLE = "Anywhere, for screening only, from area and annual rain"
SOURCE = (
    "Trained by ungauged on gauges of Brazil (ANA, via Souza and Reis 2022), Australia (state "
    "agencies, via Lerat and Vaze 2025), the USA (USGS HCDN-2009, GAGES-II), Canada (HYDAT, via "
    "Durocher and FloodNet) and Norway (NVE). Attributes: Caravan, HydroATLAS and WorldClim."
)
COUNTRIES = "Australia, Brazil, Canada, Norway and the USA"
NOTES = [
    "For screening, not design. It has seen no gauge in Africa or Asia, and none in Europe outside "
    "Norway. A model trained on local gauges is far better.",
    "Only the Australian flows were recorded as peaks, so the kind of flow is confounded with "
    "the country. Regulated rivers are not marked in the data, and were not removed.",
    "AREA is as published for each gauge. SAAR mixes several rain products.",
]


def remake(folder: Path, output: Path) -> ungauged.Model:
    """Train the model and write it, with its credits and without any row of any gauge."""
    with tempfile.TemporaryDirectory() as scratch:
        draft = Path(scratch) / "world.json"
        ungauged.train(
            folder / "stations.csv",
            [folder / "amax.csv", folder / "quantiles_canada.csv"],
            method="power-law",
            descriptors=["AREA", "SAAR"],
            flow_kind="peak",
            min_years=20,
            output=draft,
        )
        content = json.loads(draft.read_text(encoding="utf-8"))
        content |= {"title": TITLE, "source": SOURCE, "notes": NOTES + content["notes"]}
        content["region"]["name"] = COUNTRIES
        del content["training"]["left_out"]
        draft.write_text(json.dumps(content), encoding="utf-8")
        model = ungauged.load_model(draft)
    model.save(output)
    return model


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Remake the built-in world model.")
    parser.add_argument("folder", type=Path)
    parser.add_argument("-o", "--output", type=Path, default=BUILT_IN)
    arguments = parser.parse_args()
    print(remake(arguments.folder, arguments.output).card())
