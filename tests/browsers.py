"""Headless Chromium that keeps off the network."""

import base64
import os
import re
import shutil

import pytest
from selenium import webdriver
from selenium.webdriver.common.print_page_options import PrintOptions
from selenium.webdriver.support.wait import WebDriverWait

FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --disable-dev-shm-usage --window-size=1300,1000"
)


def start_chromium(folder):
    """A browser that saves downloads in `folder`, or None if it is not installed."""
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not (program and (driver := shutil.which("chromedriver"))):
        return None
    options = webdriver.ChromeOptions()
    options.binary_location = program
    for flag in [*FLAGS.split(), f"--user-data-dir={folder / 'profile'}"]:
        options.add_argument(flag)
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    options.add_experimental_option("prefs", {"download.default_directory": str(folder)})
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    return webdriver.Chrome(options, webdriver.ChromeService(driver))


@pytest.fixture(scope="module")
def downloads(tmp_path_factory):
    return tmp_path_factory.mktemp("downloads")


@pytest.fixture(scope="module")
def chromium(downloads):
    if (browser := start_chromium(downloads)) is None:
        stop = pytest.fail if os.environ.get("UNGAUGED_REQUIRE_ALL") else pytest.skip
        stop("chromium and chromedriver are not both on the PATH")
    with browser:
        yield browser


def printed_pages(browser):
    """How many sheets of A4 the page takes."""
    a4 = PrintOptions()
    a4.page_width, a4.page_height = 21, 29.7
    return len(re.findall(rb"/Type\s*/Page\b", base64.b64decode(browser.print_page(a4))))


def wait_for(browser, condition):
    return WebDriverWait(browser, 60, 0.05).until(lambda _: condition())


def wait_for_tiles(browser):
    script = (
        "return document.querySelector('canvas.leaflet-tile-loaded') !== null"
        " && !document.querySelector('.leaflet-tile:not(.leaflet-tile-loaded)')"
        " && !document.getElementById('busy').textContent"
    )
    wait_for(browser, lambda: browser.execute_script(script))
