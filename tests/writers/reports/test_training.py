import re
from html import unescape

import numpy as np
import pytest
from browsers import printed_pages
from made_stations import made_up

import ungauged
from ungauged.writers.reports.training import gathered

pytestmark = pytest.mark.filterwarnings("ignore::ungauged.UngaugedWarning")
A4_TEXT_PIXELS = round((210 - 2 * 16) / 25.4 * 96)


def verdict(tmp_path, stations, quantiles, validation="random"):
    path = tmp_path / "r.html"
    ungauged.train(stations, quantiles, method="power-law", validation=validation, report=path)
    box = re.search('id="verdict">(.*?)</div>', path.read_text("utf-8"), re.S)[1]
    return unescape(re.sub("<.*?>", " ", box)).strip()


@pytest.mark.parametrize(
    ("count", "scatter", "opening"),
    [
        (60, 0.2, "The model is good"),
        (60, 0.55, "The model is fair"),
        (60, 1.1, "The model is poor"),
        (15, 0.05, "There are too few gauges"),
    ],
)
def test_the_verdict_follows_the_scatter_of_the_gauges(count, scatter, opening, tmp_path):
    assert verdict(tmp_path, *made_up(count, scatter)).startswith(opening)


def test_the_verdict_rests_on_the_hardest_test(tmp_path):
    stations, quantiles = made_up(80, 0.1)
    is_wet = stations["AREA"] > 100
    quantiles.loc[is_wet, ["Q2", "Q100"]] *= 4
    stations["side"] = np.where(is_wet, "wet", "dry")
    assert verdict(tmp_path, stations, quantiles).startswith("The model is good")
    words = verdict(tmp_path, stations, quantiles, ["random", "side"])
    assert words.startswith("The model is poor")
    assert "intervals are too narrow" in words


def test_remarks_that_differ_only_in_their_numbers_are_said_once():
    short = [(f"g{years}", f"only {years} years, of 10 needed") for years in range(3, 8)]
    assert gathered([*short, ("x", "no flows")], most_ids=2) == [
        ["no flows", "1", "x"],
        ["only … years, of 10 needed", "5", "g3 (3), g4 (4) and 3 more"],
    ]


def test_hundreds_of_gauges_print_on_a_few_pages_with_no_column_cut(chromium, tmp_path):
    stations, quantiles = made_up(900)
    verdict(tmp_path, stations, quantiles[:300], ["random", "blocked"])
    chromium.get((tmp_path / "r.html").as_uri())
    assert 2 <= printed_pages(chromium) <= 4

    chromium.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    chromium.execute_script(f"document.body.style.width = '{A4_TEXT_PIXELS}px'")
    widths = "return [...document.querySelectorAll('table')].map(table => table.offsetWidth)"
    assert max(chromium.execute_script(widths)) == A4_TEXT_PIXELS
    assert chromium.find_element("tag name", "body").text.count("no flows have this id") == 1
