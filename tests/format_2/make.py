"""Makes the files beside it, from made-up input: PYTHONPATH=tests python tests/format_2/make.py

They hold what format version 2 added, and prove that it still opens, so any that exist are left.
"""

import tempfile
from contextlib import chdir
from pathlib import Path

from format_1 import make as format_1

import ungauged

HERE = Path(__file__).resolve().parent


def make_correction():
    """Three gauges that correct a published model."""
    stations, floods = format_1.made_up_gauges(3)
    file = HERE / "models" / "corrected.json"
    ungauged.train(
        stations, floods, base="philippines-area", flow_kind="peak", validation="none", output=file
    )
    table = ungauged.predict(format_1.SITES, file, return_periods=[2, 100])
    table.filter(regex=r"^(id|Q\d.*)$").to_csv(file.with_suffix(".csv"), index=False)


def main():
    format_1.HERE = HERE
    (HERE / "models").mkdir(exist_ok=True)
    format_1.SITES.to_csv(HERE / "sites.csv", index=False)
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        if not (HERE / "region").exists():
            format_1.make_region()
    for kind in ("gaussian-process", "world"):
        if not (HERE / "models" / f"{kind}.json").exists():
            format_1.make_model(kind)
    if not (HERE / "models" / "corrected.json").exists():
        make_correction()


if __name__ == "__main__":
    main()
