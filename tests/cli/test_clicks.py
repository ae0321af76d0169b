"""The process behind the QGIS panel, without QGIS."""

import json

import pytest
import shapely
from made_regions import MAIN_COLUMN, lon_lat, make_region, valley_heights
from made_stations import made_up

import ungauged
from ungauged.cli.clicks import answers

POINT = lon_lat(60, MAIN_COLUMN)


def request(region, model="world", **more):
    return json.dumps({"region": str(region.path), "model": str(model), "point": POINT, **more})


def test_an_answer_has_the_floods_of_predict_and_an_outline_in_degrees(valley):
    answer, later = answers([request(valley, return_periods=[50], allowance=20)])
    expected = valley.predict(POINT, return_periods=50)["Q50"][0]
    assert answer["site"]["Q50"] == pytest.approx(1.2 * expected)
    assert shapely.from_wkb(later["outline"]).contains(shapely.Point(POINT))
    assert answer["model"]["is_for_screening"]


def test_a_bad_request_gets_its_reason_and_the_next_is_answered(valley):
    outside, good, _ = answers([request(valley, point=[100, 0]), request(valley)])
    assert "outside the region" in outside["error"]
    assert good["site"]["status"] == "ok"


def test_a_model_or_region_that_is_written_again_is_read_again(tmp_path):
    stations, floods = made_up()
    model = tmp_path / "model.json"

    def requests():
        for factor, rows in ((1, 0), (2, 0), (2, 20)):
            heights = valley_heights()
            heights[:rows] = float("nan")
            region = make_region(tmp_path, heights)
            scaled = floods.assign(Q2=factor * floods["Q2"], Q100=factor * floods["Q100"])
            ungauged.train(stations, scaled, method="power-law", validation="none", output=model)
            yield request(region, model)

    first, doubled, cropped = (answer["site"] for answer in answers(requests()) if "site" in answer)
    assert doubled["Q100"] == pytest.approx(2 * first["Q100"])
    assert cropped["AREA"] < 0.9 * first["AREA"]
