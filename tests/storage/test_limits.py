"""Inputs past the limits are refused before they can fill the memory."""

import gzip
import json
import subprocess
import sys
import zipfile

import openpyxl
import pytest
from landscapes import walled_valley, write_raster

from ungauged import InputError
from ungauged.readers.recipe import read_recipe
from ungauged.readers.tables.table import read_table
from ungauged.storage import limits

CAPPED = """
import json, resource, sys, ungauged
import psutil
from ungauged.api import build
from ungauged.parallel import resources
resources.memory_limit_bytes = resources.free_memory_bytes = lambda: 1e15
cap = psutil.Process().memory_info().vms + 1500 * 2**20
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
resource.setrlimit(resource.RLIMIT_CPU, (120, 120))
for function, *arguments in json.loads(sys.argv[1]):
    try:
        getattr(ungauged, function)(*arguments)
        print("accepted")
    except ungauged.InputError as error:
        print(str(error).replace("\\n", " "))
"""


def layers(**sources):
    return "build", {"dem": "dem.tif", "layers": sources}, "region"


CASES = {
    "table": (("read_flows", "long.csv"), "bytes for a table"),
    "model": (("load_model", "long.json"), "bytes for a model"),
    "recipe": (("build", "long.yaml", "region"), "bytes for a recipe"),
    "aliases": (("build", "aliases.yaml", "region"), "values for a recipe"),
    "merges": (("build", "merges.yaml", "region"), "values for a recipe"),
    "loop": (("build", "loop.yaml", "region"), "holds itself"),
    "zipped DEM": (("build", "bomb.zip", "region"), "unpacked bytes"),
    "zipped lakes": (layers(lakes="bomb.zip"), "unpacked bytes"),
    "swelling workbook": (("read_flows", "bomb.zip"), "unpacked bytes"),
    "sparse workbook": (("read_flows", "sparse.xlsx"), "cells for a workbook"),
    "sparse ods": (("read_flows", "sparse.ods"), "cells for a workbook"),
    "gzip": (layers(annual_rain="bomb.nc.gz"), "unpacked bytes"),
    "DEM": (("build", "wide.vrt", "region"), "cells for a grid"),
    "rain": (layers(annual_rain="fine.vrt"), "cells for a grid"),
    "classes": (layers(curve_number="fine.vrt"), "cells for a grid"),
    "detail": (layers(annual_rain="detailed.vrt"), "layer cells to a cell"),
    "wide layer": (layers(annual_rain="wide.vrt"), "has no data on or near the DEM"),
}


def write_archives(folder):
    with (
        zipfile.ZipFile(folder / "bomb.zip", "w", zipfile.ZIP_DEFLATED) as archive,
        archive.open("grid.asc", "w") as member,
    ):
        for _ in range(26):
            member.write(bytes(10**7))
    (folder / "bomb.nc.gz").write_bytes(gzip.compress(bytes(10**7)) * 100)
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "id", 1
    book.save(folder / "sparse.xlsx")
    with zipfile.ZipFile(folder / "sparse.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr(
            "content.xml",
            '<table:table table:name="a"><table:table-row table:number-rows-repeated="9000">'
            '<table:table-cell table:number-columns-repeated="9000" office:value-type="float" '
            'office:value="1"/></table:table-row></table:table>',
        )


def write_recipes(folder):
    for name, form in {"aliases": "[{}]", "merges": "{{<<: [{}]}}"}.items():
        lines = [f"a{n + 1}: &a{n + 1} {form.format(f'*a{n}, ' * 10)}" for n in range(12)]
        (folder / f"{name}.yaml").write_text("\n".join(["a0: &a0 {x: 1}", *lines]))
    (folder / "loop.yaml").write_text("dem: dem.tif\nlayers: &a {extra: *a}")


def write_grids(folder):
    write_raster(folder / "dem.tif", walled_valley(), ("EPSG:32630", 500_000, 5_800_000, 100, 100))
    for name, cell_m in {"wide": 50, "fine": 0.005, "detailed": 0.1}.items():
        (folder / f"{name}.vrt").write_text(
            '<VRTDataset rasterXSize="1000000" rasterYSize="1000000"><SRS>EPSG:32630</SRS>'
            f"<GeoTransform>500000,{cell_m},0,5800000,0,-{cell_m}</GeoTransform><VRTRasterBand "
            'dataType="Float32" band="1"><NoDataValue>-9</NoDataValue></VRTRasterBand></VRTDataset>'
        )


@pytest.fixture(scope="module")
def answers(tmp_path_factory):
    if sys.platform != "linux":
        pytest.skip("only Linux enforces a cap on memory")
    folder = tmp_path_factory.mktemp("bombs")
    for suffix in ("csv", "json", "yaml"):
        with (folder / f"long.{suffix}").open("wb") as sparse:
            sparse.truncate(4 * 10**9)
    for write in (write_archives, write_recipes, write_grids):
        write(folder)
    command = [sys.executable, "-c", CAPPED, json.dumps([call for call, _ in CASES.values()])]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    for long in folder.glob("long.*"):
        long.unlink()
    assert not done.returncode, done.stdout + done.stderr
    assert not (folder / "region").exists()
    return dict(zip(CASES, done.stdout.splitlines(), strict=True))


@pytest.mark.parametrize("case", CASES)
def test_a_bomb_is_refused_under_a_cap_on_memory(answers, case):
    assert CASES[case][1] in answers[case]


def test_ordinary_aliases_are_accepted(tmp_path):
    text = "dem: &a {path: a.tif, crs: 'EPSG:27700'}\nlayers: {pet: {<<: *a, path: b.tif}}"
    (tmp_path / "region.yaml").write_text(text)
    assert read_recipe(tmp_path / "region.yaml").layers.pet.crs == "EPSG:27700"


def test_a_far_cell_that_is_only_coloured_does_not_count(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["id", "lon"])
    book.active.append(["a", 1])
    book.active["XFD1048576"].fill = openpyxl.styles.PatternFill("solid", "FFFF00")
    book.save(tmp_path / "points.xlsx")
    assert read_table(tmp_path / "points.xlsx").cells.shape == (1, 2)


def test_a_file_at_the_limit_is_read_and_one_byte_more_is_not(tmp_path):
    (file := tmp_path / "a").write_bytes(b"abc")
    assert limits.Limit(3, "bytes", "Cut it.").read(file) == b"abc"
    with pytest.raises(InputError, match="past the limit of 2 bytes"):
        limits.Limit(2, "bytes", "Cut it.").read(file)
