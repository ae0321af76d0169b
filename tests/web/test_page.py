import json
import os
import shutil

import geopandas
import pytest
from browsers import wait_for, wait_for_tiles
from made_regions import MAIN_COLUMN, lon_lat
from selenium.webdriver import ActionChains
from selenium.webdriver.support.select import Select

import ungauged
from ungauged.cli.main import main


@pytest.fixture
def browser(chromium):
    chromium.get("about:blank")
    for log in "browser", "performance":
        chromium.get_log(log)
    return chromium


def text(browser, selector):
    return browser.find_element("css selector", selector).text


def type_point(browser, x, y):
    for name, keys in {"x": str(x), "y": f"{y}\n"}.items():
        browser.find_element("name", name).clear()
        browser.find_element("name", name).send_keys(keys)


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
    # The valley's 70 × 41 cells are centred at 8 pixels each, so this is the middle of row 50.
    page = browser.find_element("id", "map")
    ActionChains(browser).move_to_element_with_offset(page, 0, 124).click().perform()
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
    type_point(browser, *lon_lat(50, MAIN_COLUMN))
    wait_for(browser, lambda: text(browser, "#floods"))
    type_point(browser, "<b>west</b>", 52)
    wait_for(browser, lambda: "x is '<b>west</b>'" in text(browser, "#message"))
    assert not browser.find_element("id", "result").is_displayed()
