"""A second build into one folder: what it keeps, what it notices, and how it resumes."""

import json
import os
import shutil
import subprocess
import sys
import warnings
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from landscapes import walled_valley, write_raster

import ungauged
from ungauged import InputError, UngaugedWarning, progress
from ungauged.readers.recipe import Layers
from ungauged.workflows.build import fingerprint
from ungauged.workflows.build.jobs import FAMILIES

OUTLET = {"points": (500_050, 5_794_050), "crs": "EPSG:32630", "snap_radius_m": 0}
SURVEY, DIRECTIONS, RIVERS = "Reading the DEM", "Finding flow directions", "Tracing rivers"


class Project:
    """A DEM and its region, with the stages and the lines of the last build."""

    def __init__(self, folder):
        self.folder, self.output = folder, folder / "region"
        self.dem = Path(write_raster(folder / "dem.tif", walled_valley()))

    def grid(self, name, value):
        return write_raster(self.folder / name, np.full(walled_valley().shape, float(value)))

    def build(self, at=None, recipe=(), **layers):
        """`at` gives what to do as some stages begin."""
        self.stages, self.lines = set(), []

        def listen(stage, *_):
            if stage not in self.stages:
                self.stages.add(stage)
                (at or {}).get(stage, lambda: None)()

        recipe = {"dem": self.dem, "layers": layers, **dict(recipe)}
        with progress.listening(listen):
            region = ungauged.build(recipe, self.output, tile_size=20, tell=self.lines.append)
        return region.describe(**OUTLET).iloc[0]


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path)


def interrupt():
    raise KeyboardInterrupt


def arrays(folder):
    return {str(f.relative_to(folder)): f.read_bytes() for f in folder.rglob("*.npy")}


@contextmanager
def no_warning():
    with warnings.catch_warnings(action="error", category=UngaugedWarning):
        yield


def test_adding_changing_or_dropping_a_layer_does_not_route_again(project):
    rock = {"ROCK": project.grid("rock.tif", 3)}
    project.build(extra=rock)
    assert SURVEY in project.stages and not project.lines
    for rain in (900, 1100):
        site = project.build(extra=rock, annual_rain=project.grid("rain.tif", rain))
        assert pytest.approx((rain, 3)) == (site.SAAR, site.ROCK)
        assert project.stages == {"Averaging SAAR", "Sweeping the network"}
        assert project.lines == ["Reusing from an earlier build: the routing, ROCK."]
    assert "SAAR" not in project.build()
    assert len([entry for entry in project.output.iterdir() if entry.is_dir()]) == 1


def test_a_dem_replaced_with_the_same_size_and_date_is_routed_again(project):
    before, status = project.build(), project.dem.stat()
    write_raster(project.dem, walled_valley() + 100)
    os.utime(project.dem, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert project.dem.stat().st_size == status.st_size
    assert pytest.approx(before.ALTBAR + 100) == project.build().ALTBAR


def test_another_setting_or_version_routes_again(project, monkeypatch):
    project.build(rmed=40)
    project.build(recipe={"min_area_km2": 0.5}, rmed=40)
    assert not project.stages
    project.build(recipe={"min_area_km2": 1}, rmed=40)
    assert SURVEY in project.stages and not project.lines
    monkeypatch.setattr(fingerprint, "__version__", "99")
    project.build(recipe={"min_area_km2": 1}, rmed=40)
    assert SURVEY in project.stages and not project.lines


def test_the_same_number_under_another_key_is_another_layer(project):
    assert project.build(rain_seasonality=80).PSEAS == 80
    assert project.build(monthly_rain=80).PSEAS < 10


def test_a_legend_file_and_a_soil_letter_are_part_of_the_cover(project):
    legend, header = project.folder / "legend.csv", "class,forest,cn_a,cn_b,cn_c,cn_d\n"
    cover = {"path": project.grid("cover.tif", 1), "legend": str(legend)}
    for forest, group, number in ((1, "C", 70), (0.5, "C", 70), (0.5, "D", 80)):
        legend.write_text(f"{header}1,{forest},50,60,70,80\n")
        site = project.build(land_cover=cover, soil_group=group)
        assert pytest.approx((forest, number)) == (site.FOREST, site.CN)


def test_a_reused_part_repeats_its_cautions(project):
    for _ in range(2):
        with pytest.warns(UngaugedWarning, match="`soil_group` is not used"):
            project.build(soil_group="C")
    assert not project.stages


@pytest.mark.parametrize(
    ("stop_at", "kept", "skipped"),
    [
        (DIRECTIONS, "the DEM's survey", SURVEY),
        (RIVERS, "the flow directions", DIRECTIONS),
        ("Sweeping the network", "the flow directions", DIRECTIONS),
        ("Averaging SAAR", "the routing", RIVERS),
    ],
)
def test_an_interrupted_build_resumes_to_the_same_region(project, stop_at, kept, skipped):
    rain = project.grid("rain.tif", 900)
    project.build(annual_rain=rain)
    whole = project.output.rename(project.folder / "whole")
    with pytest.raises(KeyboardInterrupt):
        project.build({stop_at: interrupt}, annual_rain=rain)
    project.build(annual_rain=rain)
    assert project.lines == [f"Reusing from an earlier build: {kept}."]
    assert not {SURVEY, skipped} & project.stages
    assert arrays(project.output) == arrays(whole)
    assert ungauged.open_region(project.output).notes == ungauged.open_region(whole).notes


def test_a_running_build_locks_its_folder_and_a_killed_one_does_not(project):
    before = project.build(recipe={"min_area_km2": 1})
    script = f"""
import sys, ungauged, ungauged.progress
def wait(stage, *_):
    if stage == {RIVERS!r}:
        print("waiting", flush=True)
        sys.stdin.read()
with ungauged.progress.listening(wait):
    ungauged.build(sys.argv[1], sys.argv[2], tile_size=20)
"""
    command = [sys.executable, "-c", script, project.dem, project.output]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other:
        try:
            assert other.stdout.readline().strip() == b"waiting"
            with pytest.raises(InputError, match="Another build is writing"):
                project.build()
        finally:
            other.kill()
    assert ungauged.open_region(project.output).min_area_km2 == 1
    assert pytest.approx(before.AREA) == project.build().AREA
    assert project.lines == ["Reusing from an earlier build: the flow directions."]


def test_a_file_that_changes_during_a_build_leaves_no_part(project):
    rain = project.grid("rain.tif", 900)
    with pytest.raises(InputError, match=r"dem\.tif changed during the build"):
        project.build({RIVERS: lambda: write_raster(project.dem, walled_valley() + 1)})
    assert not project.output.exists()
    with pytest.raises(InputError, match=r"rain\.tif changed during the build"):
        project.build({RIVERS: lambda: project.grid("rain.tif", 700)}, annual_rain=rain)
    assert not list(project.output.glob("layer-*"))
    assert pytest.approx(700) == project.build(annual_rain=rain).SAAR
    assert SURVEY not in project.stages


def test_building_again_mends_a_damaged_part(project):
    before = project.build()
    next(project.output.glob("routing-*/descriptors/AREA.npy")).write_bytes(b"")
    assert project.build().AREA == before.AREA


def test_opening_warns_once_of_changed_inputs_but_not_of_lost_ones(project):
    rain = project.grid("rain_1.tif", 900)
    project.build(annual_rain=project.folder / "rain_*.tif")
    moved = shutil.move(project.output, project.folder / "moved")
    with no_warning():
        assert pytest.approx(900) == ungauged.open_region(moved).describe(**OUTLET).SAAR[0]
    added = project.grid("rain_2.tif", 900)
    with pytest.warns(UngaugedWarning, match=r"rain_2\.tif has changed"):
        ungauged.open_region(moved)
    write_raster(project.dem, walled_valley() + 1)
    with pytest.warns(UngaugedWarning, match=r"dem\.tif \(and 1 more\) has changed") as caught:
        ungauged.open_region(moved).describe(**OUTLET)
    assert len(caught) == 1
    for file in (project.dem, rain, added):
        Path(file).unlink()
    with no_warning():
        ungauged.open_region(moved)


def test_the_manifest_credits_known_datasets(project):
    project.build(recipe={"dem": {"path": project.dem, "dataset": "copernicus90"}})
    credits = json.loads((project.output / "region.json").read_bytes())["credits"]
    assert "Airbus" in credits["copernicus90"]


def test_every_layer_wakes_a_family():
    assert {key for keys in FAMILIES.values() for key in keys} == set(Layers.model_fields)


def test_building_a_bare_dem_imports_no_table_library(project):
    script = "import sys, ungauged.cli.main as m; print(m.main(sys.argv[1:]), *sys.modules)"
    command = [sys.executable, "-c", script, "build", project.dem, "-o", project.output]
    done = subprocess.run(command, capture_output=True, check=True)
    status, *loaded = done.stdout.decode().splitlines()[-1].split()
    assert status == "0"
    assert not {"pandas", "geopandas", "xarray", "ungauged.workflows.build.climate"} & set(loaded)
