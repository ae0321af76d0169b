"""What a new user meets: each message must lead to the next step."""

import shutil

import pandas as pd
from made_regions import MAIN_COLUMN, lon_lat, make_region, valley_heights
from made_stations import made_up

import ungauged
from ungauged.cli.main import main
from ungauged.cli.printing import show_left_out

OUTLET = lon_lat(60, MAIN_COLUMN)


def test_a_changed_credit_reaches_the_report_as_text(tmp_path):
    layers = {"annual_rain": {"value": 1200, "credit": "Old office"}}
    make_region(tmp_path, valley_heights(), layers=layers)
    layers["annual_rain"]["credit"] = "Rain <office>"
    recipe = {"dem": str(tmp_path / "dem.tif"), "min_area_km2": 0.4, "layers": layers}
    region = ungauged.build(recipe, tmp_path / "region", tile_size=64)
    region.describe(OUTLET, output=tmp_path / "site.html")
    page = (tmp_path / "site.html").read_text("utf-8")
    assert "Rain &lt;office&gt;" in page
    assert "Old office" not in page


def test_training_fits_a_screen_and_names_the_command_for_the_rest(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    stations, quantiles = made_up()
    strays = pd.concat([quantiles.assign(id=quantiles["id"] + letter) for letter in "abc"])
    stations.to_csv("s.csv", index=False)
    pd.concat([quantiles, strays]).to_csv("q.csv", index=False)
    words = "train --method power-law --stations s.csv --flows q.csv -o m.json"
    assert main(words.split()) == 0
    out, err = capsys.readouterr()
    assert len(out.splitlines()) < 30
    assert f"{len(strays)} gauges: no station has this id" in out
    assert main(err.rpartition("ungauged ")[2].split()) == 0
    assert "Equations" in capsys.readouterr().out


def test_gauges_outside_the_region_do_not_bury_the_others(capsys):
    outside = [(str(n), f"{n} 50 (WGS 84) is outside the region (...)") for n in range(100)]
    show_left_out([*outside, ("odd", "AREA is 5 km², over 10% from 9 km²")], dict(outside))
    lines = capsys.readouterr().out.splitlines()
    assert lines[1:3] == [
        "  odd  AREA is 5 km², over 10% from 9 km²",
        "  100 gauges: outside the region",
    ]


def test_map_does_not_make_a_folder_that_looks_like_a_layer(valley, tmp_path, capsys):
    assert main(["map", str(valley.path), "-o", str(tmp_path / "rivers.gpkg")]) == 2
    assert "Name a folder" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_a_folder_with_one_region_inside_stands_for_it(tmp_path, capsys):
    make_region(tmp_path, valley_heights(), layers={"annual_rain": 1200, "temperature": 10})
    at = ["--at", *map(str, OUTLET)]
    assert main(["predict", str(tmp_path), *at]) == 0
    printed = capsys.readouterr().out
    assert printed.index("Q100") < printed.index("DPSBAR")

    shutil.copytree(tmp_path / "region", tmp_path / "second")
    assert main(["predict", str(tmp_path), *at]) != 0
    assert "region, second" in capsys.readouterr().err
