import io
import json
import os
import shutil
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import geopandas
import numpy as np
import pyproj
import pytest
import rasterio
import shapely
from browsers import printed_pages, wait_for, wait_for_tiles
from made_regions import MAIN_COLUMN, UTM, centre, lon_lat, make_region, valley_heights
from made_stations import made_up
from PIL import Image
from selenium.webdriver import ActionChains
from selenium.webdriver.support.select import Select

import ungauged
from ungauged.cli.main import main
from ungauged.web.base_map import BaseMap

LAT_LON = "{1:.6f}, {0:.6f}".format(*lon_lat(50, MAIN_COLUMN))


@pytest.fixture
def browser(chromium):
    chromium.get("about:blank")
    for log in "browser", "performance":
        chromium.get_log(log)
    return chromium


def text(browser, selector):
    return browser.find_element("css selector", selector).text


def paste(browser, point):
    browser.find_element("name", "at").clear()
    browser.find_element("name", "at").send_keys(f"{point}\n")


def click_map(browser, row, column):
    """The valley's 70 × 41 cells are centred at 8 pixels each."""
    offset = round(8 * (column - 20)), round(8 * (row - 34.5))
    page = browser.find_element("id", "map")
    ActionChains(browser).move_to_element_with_offset(page, *offset).click().perform()


def requested(browser):
    events = [json.loads(entry["message"])["message"] for entry in browser.get_log("performance")]
    sent = [event["params"] for event in events if event["method"] == "Network.requestWillBeSent"]
    return {event["request"]["url"] for event in sent if event["documentURL"].startswith("http")}


def test_a_click_gives_the_command_lines_table_and_its_files(
    browser, serving, valley, downloads, tmp_path
):
    server = serving(valley)
    browser.get(server.url)
    wait_for_tiles(browser)
    click_map(browser, 50, MAIN_COLUMN)
    wait_for(browser, lambda: text(browser, "#floods"))

    point = ["--at", *map(str, lon_lat(50, MAIN_COLUMN)), "--snap-radius", "0"]
    assert main(["predict", str(valley.path), *point, "-o", str(tmp_path / "out.json")]) == 0
    (site,) = json.loads((tmp_path / "out.json").read_text(encoding="utf-8"))
    assert text(browser, "#floods").splitlines() == [
        f"{t} years {site[f'Q{t}']:.3g} {site[f'Q{t}_LO']:.3g} to {site[f'Q{t}_HI']:.3g}"
        for t in (2, 5, 10, 20, 25, 50, 100)
    ]
    assert all(
        flag.partition(":")[0] in text(browser, "#flags") for flag in site["flags"].split(";")
    )
    assert len(browser.find_elements("css selector", "#curve circle")) == 7

    browser.find_element("link text", "GeoPackage").click()
    (package,) = wait_for(browser, lambda: list(downloads.glob("*.gpkg")))
    assert geopandas.read_file(package, layer="catchments")["Q100"][0] == site["Q100"]
    browser.find_element("link text", "Report").click()
    (report,) = wait_for(browser, lambda: list(downloads.glob("*.html")))
    assert f"{site['Q100']:.3g}" in report.read_text(encoding="utf-8")

    assert browser.get_log("browser") == []
    addresses = requested(browser)
    assert server.url + "leaflet.js" in addresses
    assert all(address.startswith((server.url, "data:")) for address in addresses)


def test_the_return_period_recolours_the_rivers(browser, serving, hills):
    browser.get(serving(hills).url)
    wait_for_tiles(browser)
    script = "return [...document.querySelectorAll('canvas')].map(tile => tile.toDataURL())"
    before = browser.execute_script(script)
    Select(browser.find_element("id", "period")).select_by_value("Q2")
    assert browser.execute_script(script) != before


def test_names_and_typed_text_stay_text(browser, serving, valley, tmp_path):
    name = "&lt;b&gt; =1+1" if os.name == "nt" else "<script>alert(1) <b>=1+1"
    browser.get(serving(ungauged.open_region(shutil.copytree(valley.path, tmp_path / name))).url)
    wait_for_tiles(browser)
    assert text(browser, "#region") == name
    assert "screening only" in text(browser, "#model")
    paste(browser, LAT_LON)
    wait_for(browser, lambda: text(browser, "#floods"))
    paste(browser, "<b>west</b>, 52")
    wait_for(browser, lambda: "'<b>west</b>, 52' is not" in text(browser, "#message"))
    assert not browser.find_element("id", "result").is_displayed()


def test_a_pasted_point_is_kept_in_the_address_and_opens_again(browser, serving, valley):
    browser.get(serving(valley).url)
    wait_for_tiles(browser)
    paste(browser, LAT_LON)
    floods = wait_for(browser, lambda: text(browser, "#floods"))
    assert f"{valley.predict(lon_lat(50, MAIN_COLUMN))['Q100'][0]:.3g}" in floods
    address = browser.current_url
    paste(browser, "1, 1")
    wait_for(browser, lambda: "outside the region" in text(browser, "#message"))
    assert "#" not in browser.current_url
    for earlier in browser.current_url, "about:blank":
        browser.get(earlier)
        browser.get(address)
        assert wait_for(browser, lambda: text(browser, "#floods")) == floods


def test_the_page_says_that_it_is_working_until_the_rivers_come(
    browser, serving, valley, monkeypatch
):
    server, may_answer = serving(valley), threading.Event()
    answer = server.routes.answer

    def held(path, *others):
        if path.startswith("/tiles/rivers"):
            may_answer.wait(60)
        return answer(path, *others)

    monkeypatch.setattr(server.routes, "answer", held)
    browser.get(server.url)
    try:
        wait_for(browser, lambda: "Drawing rivers" in text(browser, "#busy"))
    finally:
        may_answer.set()
    wait_for(browser, lambda: not browser.find_element("id", "busy").is_displayed())


@pytest.mark.filterwarnings("ignore::ungauged.UngaugedWarning")
def test_a_gauge_shows_its_record_and_a_road_lets_a_click_through(
    browser, serving, valley, tmp_path
):
    stations, quantiles = made_up()
    gauge_km2, bridge_km2 = (
        valley.describe(lon_lat(row, MAIN_COLUMN), snap_radius_m=0)["AREA"][0] for row in (60, 30)
    )
    stations.loc[0, ["lon", "lat", "AREA"]] = *lon_lat(60, MAIN_COLUMN), gauge_km2
    quantiles.loc[0, ["Q2", "Q100"]] = 7, 21
    model = ungauged.train(
        stations.assign(name="<i>Weir"), quantiles, method="power-law", validation="none"
    )
    road = shapely.LineString([centre(30, 2), centre(30, 38)])
    roads = geopandas.GeoDataFrame({"name": ["<b>Lane"]}, geometry=[road], crs=UTM)
    roads.to_crs(4326).to_file(tmp_path / "roads.geojson")
    browser.get(serving(valley, model, overlays=[tmp_path / "roads.geojson"]).url)
    wait_for_tiles(browser)

    def shows(selector, words):
        script = (
            "return [...document.querySelectorAll(arguments[0])].map(e => e.textContent).join()"
        )
        return wait_for(browser, lambda: words in browser.execute_script(script, selector))

    click_map(browser, 60, MAIN_COLUMN)
    assert shows(".leaflet-tooltip", "<i>Weir") and shows(".leaflet-tooltip", "Q100 21 m³/s")
    assert shows("#area", f"{gauge_km2:.4g} km²")
    click_map(browser, 30, MAIN_COLUMN)
    assert shows(".leaflet-tooltip", "<b>Lane") and shows("#area", f"{bridge_km2:.4g} km²")
    browser.find_element("css selector", "#layers input").click()
    assert not browser.find_elements("css selector", "#map .gauge")


@pytest.fixture
def tile_service():
    """A mock on loopback. Its world is red east of a `corner`, and blue north of it."""

    class Tiles(BaseHTTPRequestHandler):
        def do_GET(self):
            service.referrers.append(self.headers["Referer"])
            zoom, x, y = map(int, self.path.split("/")[1:])
            shares = (np.array([[x], [y]]) + (np.arange(256) + 0.5) / 256) / 2**zoom
            east, north = np.meshgrid(*(shares - 0.5) * [[1], [-1]] * 40_075_016.686)
            colours = [east > service.corner[0], np.zeros_like(east), north > service.corner[1]]
            self.send_response(200)
            self.end_headers()
            Image.fromarray((255 * np.dstack(colours)).astype(np.uint8)).save(self.wfile, "png")

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Tiles) as service:
        service.referrers = []
        service.url = f"http://127.0.0.1:{service.server_port}/{{z}}/{{x}}/{{y}}"
        threading.Thread(target=service.serve_forever, args=[0.01], daemon=True).start()
        yield service
        service.shutdown()


def test_the_base_map_is_off_until_ticked_and_then_lies_true(
    browser, serving, tile_service, tmp_path
):
    # So far from the zone's meridian, grid north is 4° from true north.
    cells = rasterio.Affine(100, 0, 850_000, 0, -100, 5_800_000)
    region = make_region(tmp_path, valley_heights(), cells)
    to_mercator = pyproj.Transformer.from_crs(UTM, 3857, always_xy=True)
    tile_service.corner = to_mercator.transform(852_000, 5_796_000)
    server = serving(region, base_map=BaseMap.at(tile_service.url, "<b>Mock</b>"))
    browser.get(server.url)
    wait_for_tiles(browser)
    assert not tile_service.referrers and not text(browser, "#attribution")

    browser.find_element("css selector", "#layers input").click()
    wait_for_tiles(browser)
    assert set(tile_service.referrers) == {server.url}
    assert text(browser, "#attribution") == "<b>Mock</b>"
    page = browser.find_element("id", "map")

    def share_misplaced():
        picture = np.array(Image.open(io.BytesIO(page.screenshot_as_png)))
        down, across = np.mgrid[-250:250, -150:150]
        seen = picture[down + picture.shape[0] // 2, across + picture.shape[1] // 2]
        east, north = to_mercator.transform(852_050 + 12.5 * across, 5_796_500 - 12.5 * down)
        expected = np.dstack([east, north]) > tile_service.corner
        return ((seen[..., [0, 2]] > 100) != expected).mean()

    browser.execute_script(
        "document.querySelector('.leaflet-layer:has(canvas):not(.base)').remove()"
    )
    # Tiles fade in. A shift of two pixels each way would misplace 0.5%.
    wait_for(browser, lambda: share_misplaced() < 0.003)


def test_the_map_and_all_of_the_panel_print_on_one_sheet(browser, serving, valley):
    browser.get(serving(valley).url)
    wait_for_tiles(browser)
    paste(browser, LAT_LON)
    wait_for(browser, lambda: text(browser, "#floods"))
    assert printed_pages(browser) == 1
    size = browser.find_element("id", "map").size
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    try:
        boxes = (
            "return arguments[0].map(name => document.querySelector(name).getBoundingClientRect())"
        )
        frame, drawn, panel, credits = browser.execute_script(
            boxes, ["main", "#map", "aside", "#credits"]
        )
    finally:
        browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})
    for side in "left", "top", "right", "bottom":
        assert drawn[side] == pytest.approx(frame[side], abs=1)
    assert drawn["width"] / drawn["height"] == pytest.approx(size["width"] / size["height"], 0.01)
    assert frame["bottom"] <= panel["top"] < credits["bottom"] <= panel["bottom"]
