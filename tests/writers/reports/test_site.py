import re
import shlex
import shutil
from concurrent.futures import ThreadPoolExecutor
from html import unescape

import geopandas
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from made_regions import BRANCH_ROW, MAIN_COLUMN, centre, lon_lat
from made_stations import made_up, maxima_of
from pytest import approx

import ungauged
from ungauged.cli.main import main
from ungauged.flags import MEANINGS
from ungauged.storage.model_file import built_in_names, find_model
from ungauged.writers.reports import site
from ungauged.writers.reports.model_summary import model_summary

pytestmark = pytest.mark.filterwarnings("ignore::ungauged.UngaugedWarning")
POINT = lon_lat(60, MAIN_COLUMN)
NAMES = ["<script>alert(1)</script>", "=1+1"]


def text_of(markup):
    return unescape(re.sub("<.*?>", "", markup))


def rows(page):
    """Every table row of a page, as a list of texts."""
    return [
        [text_of(cell) for cell in re.findall("<td>(.*?)</td>", row)]
        for row in re.findall("<tr.*?</tr>", page, re.S)
        if "<td>" in row
    ]


def section(path):
    return re.search("<section.*</section>", path.read_text("utf-8"), re.S)[0]


def test_the_report_stands_alone_and_holds_the_floods_and_flags(valley, tmp_path):
    site = valley.predict(POINT, output=tmp_path / "r.html").iloc[0]
    page = (tmp_path / "r.html").read_text("utf-8")
    (row,) = (row for row in rows(page) if row[:2] == ["100", "1"])
    assert list(map(float, row[2:])) == approx(list(site[["Q100", "Q100_LO", "Q100_HI"]]), 5e-3)
    assert MEANINGS["truncated"] in unescape(page)
    assert set(re.findall(r'(?:src|href)="([^#][^,"]*)', page)) == {"data:image/jpeg;base64"}


def test_the_outline_measured_by_the_scale_bar_has_the_catchments_area(valley, tmp_path):
    area_km2 = valley.describe(POINT, output=tmp_path / "r.html")["AREA"][0]
    page = section(tmp_path / "r.html")
    ring = re.search(r'd="M([^"Z]*)Z" fill="#f6c343"', page)[1]
    pixels, km = map(float, re.search(r"v6h([\d.]+)v-6.*?>([\d.]+) km<", page, re.S).groups())
    drawn = shapely.Polygon(np.array([pair.split(",") for pair in ring.split()], float))
    assert drawn.area * (km / pixels) ** 2 == approx(area_km2, rel=0.02)
    assert "Flood quantiles" not in page


def test_the_stated_command_gives_the_same_report(valley, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(valley.path, valley.path.name)
    path = tmp_path / "my report.html"
    valley.predict(POINT, return_periods=[10, 75], level=68, flow_kind="daily", output=path)
    first = section(path)
    command = text_of(re.search("<code>ungauged (.*?)</code>", path.read_text("utf-8"))[1])
    path.unlink()
    assert main(shlex.split(command)) == 0
    assert section(path) == first


def test_every_site_is_listed_and_the_limit_is_stated(valley, tmp_path, monkeypatch):
    monkeypatch.setattr(site, "MOST_SECTIONS", 2)
    points = pd.DataFrame([(0, 0), POINT, POINT, POINT], columns=["lon", "lat"])
    with pytest.warns(ungauged.UngaugedWarning, match="only the first 2"):
        table = valley.predict(points.assign(id=list("abcd")), output=tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text("utf-8")
    summary = rows(page.partition('class="summary"')[2])
    assert [row[0] for row in summary[:4]] == list("abcd")
    assert summary[0][-1] == table["status"][0] != "ok"
    assert re.findall("<h2>Site (.)", page) == ["b", "c"]
    assert "Only the first 2 sites" in page


def test_a_table_gets_ranges_and_the_nearest_gauges_but_no_map(tmp_path):
    stations, quantiles = made_up()
    model = ungauged.train(stations, quantiles, method="power-law", validation="none")
    site = pd.DataFrame({"id": ["x"], "lon": 11, "lat": 46, "AREA": 5000, "SAAR": 1000})
    ungauged.predict(site, model, output=tmp_path / "r.html")
    page = section(tmp_path / "r.html")
    metres = pyproj.Geod(ellps="WGS84").inv([11] * 40, [46] * 40, stations.lon, stations.lat)[2]
    gauges = [row[0].split()[1] for row in rows(page) if row and row[0].startswith("▲")]
    assert gauges == stations["id"][np.argsort(metres)[:5]].tolist()
    assert [row[0] for row in rows(page) if row[-1:] == ["outside"]] == ["AREA"]
    assert "<image" not in page


def test_threads_write_the_reports_that_one_thread_does(valley, tmp_path):
    def write(row):
        valley.predict(lon_lat(row, MAIN_COLUMN), output=tmp_path / f"{row}.html")
        return section(tmp_path / f"{row}.html")

    with ThreadPoolExecutor(6) as pool:
        together = list(pool.map(write, range(30, 66, 6)))
    assert together == list(map(write, range(30, 66, 6)))
    assert len(set(together)) == 6


@pytest.mark.parametrize(
    "option", ["--site", "--project", "--author", "--checker", "--notes", "--hydrograph"]
)
@pytest.mark.parametrize("output", [[], ["-o", "floods.csv"]])
def test_an_option_of_the_report_is_refused_without_one(
    option, output, valley, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    assert main(["predict", str(valley.path), "--at", *map(str, POINT), option, "50", *output]) == 1
    assert f"{option} is for a report" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_the_title_block_holds_its_text_as_text(valley, tmp_path):
    texts = {name: f"<b>{name}</b> {{{{ 1 }}}}" for name in ("site", "author", "checker", "notes")}
    valley.predict(POINT, output=tmp_path / "r.html", project=240117, **texts)
    page = (tmp_path / "r.html").read_text("utf-8")
    assert all(text in unescape(page) and text not in page for text in texts.values())
    assert "240117" in page


@pytest.fixture(scope="module")
def gauged(valley):
    """A model with a gauge on the main river at row 50, whose Q2 is 7 m³/s and Q100 is 21."""
    stations, quantiles = made_up()
    area_km2 = valley.describe(lon_lat(50, MAIN_COLUMN))["AREA"][0]
    stations.loc[0, ["lon", "lat", "AREA"]] = *lon_lat(50, MAIN_COLUMN), area_km2
    quantiles.loc[0, ["Q2", "Q100"]] = 7, 21
    return ungauged.train(stations, quantiles, method="power-law", validation="none"), area_km2


@pytest.mark.parametrize(("us_units", "per_m3s"), [(False, 1), (True, 35.3147)])
def test_a_gauge_on_the_river_stands_beside_the_headline_and_on_the_curve(
    us_units, per_m3s, valley, gauged, tmp_path
):
    model, gauge_km2 = gauged
    path = tmp_path / "r.html"
    site = valley.predict(POINT, model, allowance=50, us_units=us_units, output=path).iloc[0]
    page = section(path)
    words = text_of(page).replace(",", "")
    stated = [
        float(re.search(f"{phrase} ([0-9.]+) ", words)[1])
        for phrase in ("Gauge: Q100 =", "by area it is", "Without it this flood is")
    ]
    gauge_q100 = 21 * per_m3s
    assert stated == approx([gauge_q100, gauge_q100 * site.AREA / gauge_km2, site.Q100 / 1.5], 5e-3)
    assert "upstream" in words

    # Heights above the axis, at 196, are in proportion to flows.
    estimate = 196 - float(re.findall(r'cy="([\d.]+)" r="3" ', page)[-1])
    marks = 196 - np.array(re.findall(r'class="gauged" d="M[\d.]+,([\d.]+)', page), float)
    dashed = 196 - float(re.search(r'class="present" d="[^"]*,([\d.]+)"', page)[1])
    assert marks[[0, -1]] / estimate * site.Q100 == approx([7 * per_m3s, gauge_q100], 0.02)
    assert dashed == approx(estimate / 1.5, 0.02)


def test_a_gauges_floods_are_not_carried_beyond_those_that_the_model_holds(
    valley, gauged, tmp_path
):
    valley.predict(POINT, gauged[0], return_periods=[2, 100, 200], output=tmp_path / "r.html")
    words = text_of(section(tmp_path / "r.html"))
    assert "Gauge: Q100 = 21 " in words and "does not hold the gauge's Q200" in words


def test_a_gauge_on_another_river_is_not_offered(valley, tmp_path):
    stations, quantiles = made_up()
    on_branch, above_it = lon_lat(BRANCH_ROW, MAIN_COLUMN + 2), lon_lat(10, MAIN_COLUMN)
    areas_km2 = [valley.describe(at, snap_radius_m=0)["AREA"][0] for at in (on_branch, above_it)]
    assert 1 / site.GAUGE_AREA_FACTOR < areas_km2[0] / areas_km2[1] < site.GAUGE_AREA_FACTOR
    stations.loc[0, ["lon", "lat", "AREA"]] = *on_branch, areas_km2[0]
    model = ungauged.train(stations, quantiles, method="power-law", validation="none")
    for point, is_shown in (on_branch, True), (above_it, False):
        valley.predict(point, model, snap_radius_m=0, output=tmp_path / "r.html")
        assert ("Gauge: Q100" in section(tmp_path / "r.html")) is is_shown


def test_checks_that_could_not_run_are_named(valley, tmp_path):
    site = valley.predict(POINT, output=tmp_path / "r.html").iloc[0]
    words = text_of(section(tmp_path / "r.html"))
    assert site.unchecked and site.unchecked in words
    assert "no known area" in words and "agreement with a gauge" in words
    valley.predict(POINT, area_km2=site.AREA, output=tmp_path / "r.html")
    assert "no known area" not in section(tmp_path / "r.html")


def test_each_crossing_has_a_section_and_a_hydrograph_and_no_folder_is_named(
    valley, gauged, tmp_path
):
    roads, model, path = (tmp_path / name for name in ("roads.gpkg", "mine.json", "r.html"))
    lines = [shapely.LineString([centre(row, 15), centre(row, 25)]) for row in (30, 60)]
    geopandas.GeoDataFrame({"name": ["North", "South"]}, geometry=lines, crs=32630).to_file(roads)
    gauged[0].save(model)
    words = ["predict", valley.path, "--crossings", roads, "--model", model, "-o", path]
    assert main([*map(str, words), "--hydrograph", "100"]) == 0
    page = path.read_text("utf-8")
    assert re.findall("<h2>Site (.*?)</h2>", page) == ["1: North", "2: South"]
    headlines = re.findall(r"<b>Q100 = (\S+)", page)
    assert re.findall(r"Peak</dt><dd>(\S+)", page) == headlines
    assert len(set(headlines)) == 2
    assert page.count('aria-label="Locator map"') == 2
    assert not any(folder.name in page for folder in (tmp_path, valley.path.parent))


@pytest.mark.parametrize("name", built_in_names())
def test_every_built_in_model_is_told_in_sentences(name):
    model = find_model(name)
    summary = model_summary(model, 100)
    assert f"is {model.estimator.kind}." not in summary["sentences"][0]
    assert not any("^" in text for row in summary["equations"] for text, _ in row["parts"])


def test_another_page_is_never_replaced(valley, tmp_path):
    (tmp_path / "mine.html").write_text("<p>Mine</p>")
    with pytest.raises(ungauged.InputError, match="something other"):
        valley.predict(POINT, output=tmp_path / "mine.html")
    assert (tmp_path / "mine.html").read_text() == "<p>Mine</p>"


@pytest.mark.parametrize(
    "command",
    [
        "describe REGION --points points.csv -o out.html",
        "predict REGION --points points.csv -o out.html",
        "train --stations s.csv --flows q.csv --method power-law -o m.json --report out.html",
        "describe REGION --points points.csv -o out.csv",
        "predict REGION --points points.csv -o out.csv",
        "frequency q.csv -o out.csv",
        "growth q.csv --stations s.csv --group-by zone -o out.csv",
    ],
)
def test_names_stay_text(command, valley, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    stations, quantiles = made_up(16)
    stations.loc[:1, "id"] = quantiles.loc[:1, "id"] = NAMES
    stations.assign(name=NAMES * 8, zone=NAMES * 8).to_csv("s.csv", index=False)
    maxima_of(quantiles).to_csv("q.csv", index=False)
    points = pd.DataFrame({"id": NAMES, "name": NAMES, "lon": POINT[0], "lat": POINT[1]})
    points.to_csv("points.csv", index=False)
    words = [word.replace("REGION", str(valley.path)) for word in command.split()]
    assert main(words) == 0
    if words[-1] == "out.html":
        page = (tmp_path / "out.html").read_text("utf-8")
        assert "<script" not in page
        assert all(name in unescape(page) for name in NAMES)
    else:
        cells = set(pd.read_csv("out.csv", dtype=str).fillna("").to_numpy().ravel())
        assert {NAMES[0], "'=1+1"} <= cells
        assert not any(cell.startswith("=") for cell in cells)
