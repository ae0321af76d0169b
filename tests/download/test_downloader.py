"""`fetch` outlives its providers' failures, and asks before a large download."""

import errno
import io
import sys

import numpy as np
import pytest
import rasterio
import yaml
from providers import (
    BIO,
    TEXT_ORDER,
    add_chelsa,
    add_chirps,
    add_dem,
    add_gdw,
    add_worldclim,
    add_worldcover,
    geotiff,
    provider,  # noqa: F401
    valley,
)

import ungauged
from ungauged import UngaugedError, UngaugedWarning
from ungauged.cli.main import main
from ungauged.download import downloader, products
from ungauged.readers import datasets

BOX = (10.3, 0.35, 10.5, 0.65)
ONLY_CLIMATE = ("worldcover", "gdw")
ONLY_DEM = ("worldclim", "worldcover", "gdw")
WORLDCLIM = {"SAAR": 1800, "PSEAS": 55, "TMEAN": 24, "TRANGE": 11, "TCOLD": 18.5}
CHELSA = {"SAAR": 2100, "PSEAS": 60, "TMEAN": 25.35, "TRANGE": 12, "TCOLD": 19.85}
DOWN = [503] * 99

pytestmark = pytest.mark.filterwarnings("error::ungauged.UngaugedWarning")


@pytest.fixture
def server(request):
    server = request.getfixturevalue("provider")
    add_dem(server, valley, (0, 10))
    return server


@pytest.fixture
def fetch(server, tmp_path):
    def run(**options):
        return ungauged.fetch(tmp_path / "out", **{"bbox": BOX, "without": ONLY_CLIMATE, **options})

    return run


def climate(recipe):
    site = ungauged.build(recipe, recipe.parent.parent / "region").describe((10.35, 0.5)).iloc[0]
    return pytest.approx(site[list(CHELSA)].to_dict(), rel=1e-5)


def sources(recipe):
    layers = yaml.safe_load(recipe.read_bytes())["layers"]
    return {layer: keys["dataset"] for layer, keys in layers.items()}


@pytest.mark.parametrize(
    ("offset", "unit"),
    [(-273.15, ""), (0, ""), (0, "K"), (-273.15, "K")],
    ids=["°C", "kelvin unstated", "kelvin", "°C stated as kelvin"],
)
def test_chelsa_by_choice_builds_as_it_stands_with_nothing_of_worldclim(
    server, fetch, offset, unit
):
    add_chelsa(server, offset, unit)
    recipe = fetch(add="chelsa")
    assert climate(recipe) == CHELSA
    text = recipe.read_text(encoding="utf-8")
    assert "CC0" in text
    assert "worldclim" not in text.lower() + " ".join(server.asked)


@pytest.mark.parametrize("fault", [503, 403, 404, "cut"])
def test_chelsa_takes_the_place_of_a_worldclim_that_fails(server, fetch, fault):
    add_chelsa(server)
    for path in add_worldclim(server, 31, 0):
        server.faults[path] = [fault] * 99
    with pytest.warns(UngaugedWarning, match="WorldClim.*failed, so CHELSA"):
        assert climate(fetch()) == CHELSA


def test_chelsa_takes_the_place_of_a_worldclim_that_fails_once_begun(server, fetch):
    def go_down(_):
        server.faults |= {path: list(DOWN) for path in paths}

    add_chelsa(server)
    paths = add_worldclim(server, 31, 0)
    with pytest.warns(UngaugedWarning, match="WorldClim.*failed, so CHELSA"):
        assert climate(fetch(tell=go_down)) == CHELSA


def test_a_host_that_is_down_is_waited_for_once_and_told_of_once(server, fetch):
    add_chelsa(server)
    bio, months = add_worldclim(server, 31, 0)
    server.faults = {bio: list(DOWN), months: list(DOWN)}
    with pytest.warns(UngaugedWarning, match="CHELSA.*annual_rain.*monthly_temperature") as warned:
        recipe = fetch()
    assert len(warned) == 1
    assert [path for path in server.asked if "worldclim" in path] == [bio] * 4
    assert "Non-commercial" not in recipe.read_text(encoding="utf-8")
    assert climate(recipe) == CHELSA


def test_one_lost_file_costs_only_its_own_layers(server, fetch):
    add_chelsa(server)
    del server.files[add_worldclim(server, 31, 0)[1]]
    with pytest.warns(UngaugedWarning, match="takes its place for monthly_temperature"):
        assert climate(fetch()) == WORLDCLIM | {"TCOLD": CHELSA["TCOLD"]}


@pytest.mark.parametrize(
    ("options", "unasked"),
    [({"add": "chelsa"}, "worldclim"), ({"without": [*ONLY_CLIMATE, "chelsa"]}, "chelsa")],
)
def test_no_dataset_stands_in_against_the_users_choice(server, fetch, options, unasked):
    with pytest.warns(UngaugedWarning, match="goes without"):
        assert not sources(fetch(**options))
    assert unasked not in " ".join(server.asked)


def test_leaving_out_worldclim_leaves_out_the_climate(server, fetch):
    add_chelsa(server)
    assert not sources(fetch(without=ONLY_DEM))


@pytest.mark.parametrize("named", [list(BIO), []], ids=["named 1 to 19", "unnamed"])
def test_bands_in_text_order_are_put_right_whatever_their_names(server, fetch, named):
    add_worldclim(server, 31, 0, TEXT_ORDER, named)
    with pytest.warns(UngaugedWarning, match="text order"):
        assert climate(fetch()) == WORLDCLIM


@pytest.mark.parametrize("named", [list(BIO), []], ids=["named 1 to 19", "unnamed"])
def test_bands_in_the_right_order_are_left_so(server, fetch, named):
    add_worldclim(server, 31, 0, list(BIO), named)
    assert climate(fetch()) == WORLDCLIM


def test_each_tile_has_its_own_order_of_bands(server, fetch):
    add_dem(server, valley, (0, -1), (0, 0))
    add_worldclim(server, 30, -30, TEXT_ORDER, list(BIO))
    add_worldclim(server, 31, 0, list(BIO), list(BIO))
    with pytest.warns(UngaugedWarning, match="tile_30.*text order"):
        recipe = fetch(bbox=(-0.1, 0.4, 0.1, 0.5))
    with rasterio.open(recipe.parent / "annual_rain.tif") as rain:
        assert rain.read(1).tolist() == [[1800, 1800]] * rain.height


@pytest.mark.parametrize(
    ("order", "cause"),
    [
        ([1, 2, 3, 6, 5, 4, *range(7, 12), 14, 13, 12, *range(15, 20)], "no known order"),
        (list(BIO)[::-1], "temperature.tif holds 160"),
    ],
    ids=["fits neither order", "passes for text order by chance"],
)
def test_no_band_is_used_of_a_file_in_another_order(server, fetch, order, cause):
    add_chelsa(server)
    add_worldclim(server, 31, 0, order, list(BIO))
    with pytest.warns(UngaugedWarning) as warned:
        recipe = fetch()
    assert cause in str(warned[-1].message)
    assert climate(recipe) == CHELSA | {"TCOLD": WORLDCLIM["TCOLD"]}


def test_a_grid_that_build_would_refuse_is_left_out_with_its_files(server, fetch):
    for path in add_chelsa(server)[4:]:
        server.files[path] = geotiff(np.full((9, 9), 2950, "uint16"), 9, 2, 0.5, 0.5)
    with pytest.warns(UngaugedWarning, match="without monthly_temperature.*holds 2950"):
        recipe = fetch(add="chelsa")
    assert len(sources(recipe)) == 4
    assert not list(recipe.parent.glob("monthly*"))


@pytest.mark.parametrize("fault", ["down", "challenge", "web page"])
def test_optional_layers_that_fail_are_left_out_and_the_rest_builds(server, fetch, tmp_path, fault):
    add_worldclim(server, 31, 0)
    add_gdw(server, tmp_path)
    add_chirps(server, [2001, 2002])
    last_year = "chirps/global_daily/netcdf/p25/chirps-v2.0.2002.days_p25.nc"
    for path in (add_worldcover(server), "gdw/files/47913754", last_year):
        if fault == "web page":
            server.files[path] = b"<html>Please log in</html>"
        else:
            server.faults[path] = list(DOWN) if fault == "down" else [202]
    with pytest.warns(UngaugedWarning, match="goes without") as warned:
        recipe = fetch(without=(), add="chirps", years=(2001, 2002))
    assert len(warned) == 3
    text = recipe.read_text(encoding="utf-8")
    assert "failed: land_cover, dams, daily_rain" in text
    assert "CC BY" not in text
    written = {path.stem for path in recipe.parent.glob("[!.]*")}
    assert written == {"region", "dem", *sources(recipe)}
    assert climate(recipe) == WORLDCLIM


def test_a_later_run_brings_what_was_left_out(server, fetch):
    with pytest.warns(UngaugedWarning, match="goes without land_cover"):
        fetch(without=["worldclim", "gdw"])
    add_worldcover(server)
    assert sources(fetch(without=["worldclim", "gdw"])) == {"land_cover": "worldcover"}


def test_a_fault_on_this_computer_is_not_blamed_on_the_provider(
    server, fetch, tmp_path, monkeypatch
):
    def full_disk(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    add_gdw(server, tmp_path)
    monkeypatch.setattr(products.shutil, "copyfileobj", full_disk)
    with pytest.raises(UngaugedError, match="Cannot write"):
        fetch(without=["worldclim", "worldcover"])


def add_shetland(server, land):
    """WorldCover has N60 W003 and lacks N60 W006."""
    add_dem(server, lambda lon, lat: 100 + lon + lat, *land)
    path = "worldcover/v200/2021/map/ESA_WorldCover_10m_2021_v200_N60W003_Map.tif"
    server.files[path] = geotiff(np.full((300, 300), 30, "uint8"), -3, 63, 0.01, 0.01, nodata=0)
    return {"bbox": (-3.1, 60.2, -2.9, 60.3), "without": ["worldclim", "gdw"]}


def test_land_with_no_cover_tile_has_no_data(server, fetch):
    with pytest.warns(UngaugedWarning, match="no tile for -6 60 -3 63.*no data"):
        recipe = fetch(**add_shetland(server, [(60, -4), (60, -3)]))
    with rasterio.open(recipe.parent / "land_cover.tif") as cover:
        west, east = cover.sample([(-3.05, 60.25), (-2.95, 60.25)], masked=True)
    assert west.mask.all()
    assert east == 30


def test_open_sea_with_no_cover_tile_needs_no_warning(server, fetch):
    assert "land_cover" in sources(fetch(**add_shetland(server, [(60, -3)])))


def test_a_cover_with_no_data_in_the_box_is_left_out(server, fetch):
    empty = geotiff(np.zeros((30, 30), "uint8"), 9, 3, 0.1, 0.1, nodata=0)
    server.files[add_worldcover(server)] = empty
    with pytest.warns(UngaugedWarning, match="goes without land_cover"):
        assert not sources(fetch(without=["worldclim", "gdw"]))


@pytest.fixture
def figshare(server, monkeypatch, tmp_path):
    """GDW's own two addresses are on loopback, and the first answers scripts with 202."""
    gdw = datasets.find_dataset("gdw")
    dams = gdw.layers["dams"].model_copy(update={"second_address": f"{server.address}/api"})
    gdw = gdw.model_copy(update={"base": f"{server.address}/gdw", "layers": {"dams": dams}})
    monkeypatch.setitem(datasets.datasets(), "gdw", gdw)
    add_gdw(server, tmp_path)
    server.files["api"] = server.files["gdw/files/47913754"]
    server.faults["gdw/files/47913754"] = [202]


@pytest.mark.usefixtures("figshare")
def test_the_providers_second_address_is_tried(fetch):
    assert sources(fetch(without=["worldclim", "worldcover"])) == {"dams": "gdw"}


@pytest.mark.usefixtures("figshare")
def test_a_mirror_takes_the_place_of_both_addresses(server, fetch):
    with pytest.warns(UngaugedWarning, match="goes without dams"):
        fetch(without=["worldclim", "worldcover"], mirror=f"gdw={server.address}/mine")
    assert "api" not in server.asked


@pytest.fixture
def large(monkeypatch):
    """The DEM of the box, about 1 MB, counts as a large download."""
    monkeypatch.setattr(downloader, "ASK_FROM_BYTES", 500_000)


@pytest.mark.usefixtures("large")
def test_a_large_download_that_is_declined_is_not_begun(server, fetch, tmp_path):
    with pytest.raises(UngaugedError, match="declined"):
        fetch(without=ONLY_DEM, confirm=lambda question: False)
    assert server.sent_bytes < 200_000
    assert not (tmp_path / "out").exists()


@pytest.mark.usefixtures("large")
def test_what_is_in_the_cache_is_not_asked_about(fetch):
    questions = []
    for _ in range(2):
        fetch(without=ONLY_DEM, confirm=lambda question: not questions.append(question))
    assert len(questions) == 1


def test_a_small_download_is_not_asked_about(fetch):
    assert fetch(without=ONLY_DEM, confirm=lambda question: False).exists()


@pytest.mark.usefixtures("large")
def test_python_is_asked_nothing_by_default(fetch):
    assert fetch(without=ONLY_DEM).exists()


@pytest.mark.usefixtures("large")
@pytest.mark.parametrize(
    ("is_terminal", "typed", "options", "is_asked", "status"),
    [
        (True, "y\n", [], True, 0),
        (True, "\n", [], True, 1),
        (True, "", [], True, 1),
        (True, "n\n", ["--yes"], False, 0),
        (False, "n\n", [], False, 0),
    ],
    ids=["yes", "just Enter", "end of input", "--yes", "a script"],
)
def test_only_a_terminal_is_asked(
    server, tmp_path, monkeypatch, capsys, is_terminal, typed, options, is_asked, status
):
    monkeypatch.setattr(sys, "stdin", io.StringIO(typed))
    for stream in (sys.stdin, sys.stderr):
        monkeypatch.setattr(stream, "isatty", lambda: is_terminal)
    words = ["--bbox", *map(str, BOX), "--without", *ONLY_DEM, "-o", str(tmp_path / "out")]
    assert main(["fetch", *words, *options]) == status
    assert ("MB? [y/N]" in capsys.readouterr().err) == is_asked
    assert (tmp_path / "out").exists() == (status == 0)
