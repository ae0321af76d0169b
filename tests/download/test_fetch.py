import gzip
import re

import numpy as np
import pytest
import rasterio
import yaml
from providers import (
    add_chirps,
    add_dem,
    add_gdw,
    add_wet_days,
    add_worldclim,
    add_worldcover,
    geotiff,
    plane,
    provider,  # noqa: F401
    valley,
    zipped,
)

import ungauged
from ungauged import InputError, UngaugedError, UngaugedWarning, progress
from ungauged.cli.main import main
from ungauged.download import catchment_box
from ungauged.readers import datasets

ONLY_DEM = ("worldclim", "worldcover", "gdw")
BOX = (10.3, 0.35, 10.5, 0.65)
KM2_A_SQUARE_DEGREE = 111.32 * 110.57
COPERNICUS_NOTICE = (
    "produced using Copernicus WorldDEM-90 © DLR e.V. 2010-2014 and © Airbus Defence and Space "
    "GmbH 2014-2018 provided under COPERNICUS by the European Union and ESA; all rights reserved"
)


def valley_across_180(lon, lat):
    return valley(lon % 360 - 180 + 10.6, lat)


@pytest.fixture
def server(request):
    return request.getfixturevalue("provider")


@pytest.fixture
def fetch(server, tmp_path):
    def run(**options):
        return ungauged.fetch(tmp_path / "out", **{"without": ONLY_DEM, **options})

    return run


def cells(recipe, name="dem.tif"):
    with rasterio.open(recipe.parent / name) as file:
        step, (row, column) = file.transform, np.indices(file.shape) + 0.5
        return step.c + column * step.a, step.f + row * step.e, file.read(1)


def test_what_is_fetched_builds_as_it_stands(server, tmp_path, capsys):
    add_dem(server, valley, (0, 10))
    add_worldclim(server, 31, 0)
    add_worldcover(server)
    add_gdw(server, tmp_path)
    add_chirps(server, range(2001, 2013))
    add_wet_days(server)
    options = "--bbox 10.3 0.35 10.5 0.65 --add chirps wetdays --years 2001 2012"
    options += f" --mirror {server.address}"
    assert main(["fetch", *options.split(), "-o", str(tmp_path / "out")]) == 0
    assert "To download for the box 10.3 0.35 10.5 0.65" in capsys.readouterr().err
    recipe = tmp_path / "out" / "region.yaml"
    for credit in (
        COPERNICUS_NOTICE,
        "WorldClim",
        "Non-commercial",
        "ESA WorldCover",
        "CC BY",
        "CHIRPS",
    ):
        assert credit in recipe.read_text(encoding="utf-8")

    site = ungauged.build(recipe, tmp_path / "region").predict((10.35, 0.5)).iloc[0]
    expected = {"SAAR": 1800, "PSEAS": 55, "TMEAN": 24, "TRANGE": 11, "TCOLD": 18.5, "RMED": 80}
    expected |= {"FOREST": 0.5, "AGRI": 0.5, "DAMCAP": 12.5, "WETDAYS": 150}
    assert site[list(expected)].to_dict() == pytest.approx(expected, rel=0.01)
    assert (site[["PET", "HOLDRIDGE", "Q100"]] > 0).all()


@pytest.mark.parametrize(
    ("bbox", "corners"),
    [
        ((10.95, 0.95, 11.05, 1.05), [(0, 10), (0, 11), (1, 10), (1, 11)]),
        ((10.9, 1, 11, 1.1), [(0, 10), (0, 11), (1, 10), (1, 11)]),
        ((-0.05, 49.95, 0.05, 50.05), [(49, -1), (49, 0), (50, -1), (50, 0)]),
        ((179.95, -50.05, -179.95, -49.95), [(-50, 179), (-50, -180), (-51, 179), (-51, -180)]),
    ],
    ids=["four tiles", "on the degree lines", "across 50°", "across 180° and 50° south"],
)
def test_every_height_lies_where_the_provider_put_it(server, fetch, bbox, corners):
    add_dem(server, plane, *corners)
    lon, lat, height = cells(fetch(bbox=bbox))
    assert (lon.min(), lat.min(), lon.max(), lat.max()) == pytest.approx(
        (bbox[0], bbox[1], bbox[2] % 360, bbox[3]), abs=1e-6
    )
    assert height.shape == (121, 121)
    np.testing.assert_allclose(height, plane(lon, lat), atol=0.001)


def test_a_missing_ocean_tile_is_sea(server, fetch):
    add_dem(server, plane, (0, 10))
    lon, lat, height = cells(fetch(bbox=(10.9, 0.4, 11.1, 0.5)))
    np.testing.assert_allclose(height, np.where(lon < 10.9999, plane(lon, lat), 0), atol=0.001)


def test_sea_that_no_list_confirms_gets_a_warning(server, fetch):
    add_dem(server, plane, (0, 10))
    del server.files["copernicus90/tileList.txt"]
    with pytest.warns(UngaugedWarning, match="taken as sea.*11 0 12 1"):
        fetch(bbox=(10.9, 0.4, 11.1, 0.5))


@pytest.mark.parametrize(
    ("faults", "message"),
    [
        ([404], "tileList.txt names it"),
        ([403], "403"),
        ([503] * 4, "503"),
        ([None, *["cut"] * 4], "connection was cut"),
        ([None, None, *[500] * 4], "500"),
    ],
)
def test_a_tile_that_fails_is_an_error_and_leaves_nothing(server, fetch, tmp_path, faults, message):
    server.faults[add_dem(server, plane, (0, 10), (0, 11))[1]] = faults
    with pytest.raises(UngaugedError, match=message):
        fetch(bbox=(10.9, 0.4, 11.1, 0.5))
    assert [path.name for path in tmp_path.iterdir()] == ["cache"]


@pytest.mark.parametrize("kept", [0, 1_000_000], ids=["a web page", "cut short"])
def test_a_tile_that_is_no_whole_geotiff_is_an_error_and_is_not_cached(server, fetch, kept):
    (path,) = add_dem(server, plane, (0, 10))
    server.files[path] = server.files[path][:kept] or b"<html>Please log in</html>"
    with pytest.raises(UngaugedError, match="not the file expected"):
        fetch(bbox=BOX)
    add_dem(server, plane, (0, 10))
    assert fetch(bbox=BOX).exists()


def test_a_wrong_address_is_not_an_ocean(fetch):
    with pytest.raises(InputError, match=r"no tile for the box.*address is wrong"):
        fetch(bbox=BOX)


def test_land_that_glo30_leaves_out_is_not_sea(server, fetch):
    options = {"bbox": (10.9, 0.4, 11.1, 0.5), "dem": "copernicus30"}
    add_dem(server, plane, (0, 10), dataset="copernicus30")
    with pytest.raises(UngaugedError, match="Check the address of copernicus90"):
        fetch(**options)
    add_dem(server, plane, (0, 10), (0, 11))
    with pytest.raises(UngaugedError, match=r"has land there\. Use dem=.copernicus90"):
        fetch(**options)


def test_sea_that_glo90_confirms_is_sea_in_glo30(server, fetch):
    add_dem(server, plane, (0, 10), dataset="copernicus30")
    add_dem(server, plane, (0, 10))
    assert not cells(fetch(bbox=(10.9, 0.4, 11.1, 0.5), dem="copernicus30"))[2][:, -1].any()


def test_hydrosheds_joins_the_regions_that_share_a_tile(server, fetch):
    for part, height, blank in (("af", 100, np.s_[:, 50:]), ("eu", 200, np.s_[:, :50])):
        heights = np.full((100, 100), height, "int16")
        heights[blank] = 32767
        archive = zipped({"n30e030_con.tif": geotiff(heights, 30, 40, 0.1, 0.1)})
        server.files[f"hydrosheds/hydrosheds-v1-con/{part}_con_3s/n30e030_con.zip"] = archive
    with pytest.warns(UngaugedWarning, match="burned"):
        recipe = fetch(bbox=(34.8, 31, 35.2, 31.1), dem="hydrosheds")
    assert cells(recipe)[2].tolist() == [[100, 100, 200, 200]]


def test_the_size_is_told_first_and_only_the_window_of_an_overview_is_read(server, fetch):
    paths = [*add_dem(server, plane, (0, 10)), add_worldcover(server)]
    told, shown = [], []
    with progress.listening(lambda *step: shown.append(step)):
        recipe = fetch(
            bbox=(10.3, 0.4, 10.4, 0.5),
            without=["worldclim", "gdw"],
            tell=lambda line: told.append((line, server.sent_bytes)),
        )
    line, sent_before = told[0]
    size_bytes = float(re.search(r"([\d.]+) MB", line)[1]) * 1e6
    assert size_bytes > sent_before
    assert server.sent_bytes - sent_before == pytest.approx(size_bytes, abs=0.05e6)
    assert ("Downloading", *[server.sent_bytes - sent_before] * 2) in shown
    assert server.sent_bytes < 0.1 * sum(len(server.files[path]) for path in paths)
    assert np.diff(cells(recipe, "land_cover.tif")[0]) == pytest.approx(1.2 / 3600)


def test_a_dry_run_writes_nothing(server, tmp_path, capsys):
    add_dem(server, plane, (-1, -11))
    words = ["--bbox", "-10.5", "-0.5", "-10.4", "-0.4", "--without", *ONLY_DEM, "--dry-run"]
    assert main(["fetch", *words, "-o", str(tmp_path / "out")]) == 0
    assert re.search(r"GLO-90: 0\.\d MB", capsys.readouterr().out)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("serves_parts", [True, False])
def test_a_second_run_asks_the_server_for_nothing(server, fetch, serves_parts):
    add_dem(server, plane, (0, 10))
    server.serves_parts = serves_parts
    fetch(bbox=BOX)
    server.asked.clear()
    lon, lat, height = cells(fetch(bbox=BOX))
    np.testing.assert_allclose(height, plane(lon, lat), atol=0.001)
    assert not server.asked


def test_a_rerun_replaces_its_own_files_and_no_others(server, fetch):
    add_dem(server, plane, (0, 10))
    add_worldclim(server, 31, 0)
    folder = fetch(bbox=BOX, without=["gdw", "worldcover"]).parent
    (folder / "mine.txt").write_text("mine")
    recipe = fetch(bbox=BOX)
    assert {path.name for path in folder.glob("[!.]*")} == {"dem.tif", "region.yaml", "mine.txt"}
    recipe.write_text("dem: edited.tif")
    with pytest.raises(InputError, match=r"region\.yaml exists"):
        fetch(bbox=BOX)
    assert recipe.read_text() == "dem: edited.tif"


def test_a_new_dataset_takes_only_an_entry(server, fetch, monkeypatch):
    entry = """{name: clay, title: Clay, licence: CC0, credit: A soil survey, base: 'http://127.0.0.1',
        layers: {soil_conductivity: {path: ksat.tif, keys: {units: cm/h}}}}"""
    monkeypatch.setitem(datasets.datasets(), "clay", datasets.Dataset(**yaml.safe_load(entry)))
    add_dem(server, plane, (0, 179), (0, -180))
    by_column = np.tile(np.arange(360, dtype="float32"), (180, 1))
    server.files["clay/ksat.tif"] = geotiff(by_column, -180, 90, 1, 1)
    recipe = fetch(bbox=(179.9, 0.4, -179.9, 0.5), add="clay")
    assert cells(recipe, "soil_conductivity.tif")[2].tolist() == [[359, 0]]
    assert yaml.safe_load(recipe.read_bytes())["layers"]["soil_conductivity"]["units"] == "cm/h"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"add": "aphrodite"}, r"needs a login\. Get it from http.*hirosaki.*dataset: aphrodite"),
        ({"add": "grand"}, "needs a login"),
        ({"dem": "merit"}, "needs a login"),
        ({"dem": "gdw"}, "not a DEM"),
        ({"add": "hydrosheds"}, "dem="),
        ({"add": "chirps", "years": (1970, 1990)}, "from 1981 on"),
        ({"add": "chirps", "bbox": (0, 52, 1, 53)}, "covers latitudes -50 to 50"),
        ({"bbox": (0, 2, 1, 1)}, "upside down"),
        ({"bbox": (11, 0, 10, 1)}, "half the Earth"),
        ({"bbox": (0, 0, float("nan"), 1)}, "not on the Earth"),
        ({"bbox": (0, 0, 80, 60)}, "Give a smaller one"),
        ({"around": (1, 1)}, "either"),
        ({"bbox": None, "around": (10, 120)}, "longitude then latitude"),
    ],
)
def test_what_cannot_be_had_is_refused_before_any_request(server, fetch, options, message):
    with pytest.raises(InputError, match=message):
        fetch(**{"bbox": BOX, **options})
    assert not server.asked


@pytest.mark.parametrize(
    "content", [b"<html>Moved</html>", gzip.compress(b"0.417 10.417 9.5", mtime=0)]
)
def test_wet_days_in_another_form_are_left_out(server, fetch, content):
    add_dem(server, plane, (0, 10))
    server.files[add_wet_days(server)] = content
    with pytest.warns(UngaugedWarning, match="14 numbers a line"):
        recipe = fetch(bbox=BOX, add="wetdays")
    assert not yaml.safe_load(recipe.read_bytes())["layers"]


@pytest.mark.parametrize(
    ("ground", "corners", "lon"),
    [(valley, [(0, 10), (0, 11)], 10.4), (valley_across_180, [(0, 179), (0, -180)], 179.8)],
)
def test_the_box_widens_until_the_catchment_is_whole(server, fetch, tmp_path, ground, corners, lon):
    add_dem(server, ground, *corners)
    add_worldclim(server, 31, 0)
    add_worldclim(server, 36, 150)
    add_worldclim(server, 25, -180)
    recipe = fetch(around=(lon, 0.5), without=["worldcover", "gdw"])
    site = ungauged.build(recipe, tmp_path / "region").describe((lon, 0.5)).iloc[0]
    assert site["AREA"] == pytest.approx(0.4 * 0.2 * KM2_A_SQUARE_DEGREE, rel=0.02)
    assert (site["SAAR"], site["flags"]) == (pytest.approx(1800), "")


@pytest.mark.parametrize("blinded", ["flag", "outline"])
def test_either_sign_of_a_cut_catchment_is_enough(server, fetch, monkeypatch, tmp_path, blinded):
    add_dem(server, valley, (0, 10))
    if blinded == "outline":
        monkeypatch.setattr(catchment_box, "_near_edges", lambda *_: [False] * 4)
    else:
        answer = catchment_box.answer_points
        monkeypatch.setattr(catchment_box, "answer_points", lambda *a: answer(*a).assign(flags=""))
    with pytest.raises(InputError, match=r"limit of 0\.55° a side.*max_degrees="):
        fetch(around=(10.4, 0.5), max_degrees=0.55)
    assert not (tmp_path / "out").exists()
