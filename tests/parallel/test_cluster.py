"""A real scheduler and real worker processes, all on loopback."""

import json
import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import nullcontext
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
import xarray
from climates import level, write_years
from landscapes import write_raster
from made_regions import hill_heights

import ungauged
from ungauged import InputError, UngaugedError, UngaugedWarning, progress
from ungauged.cli.main import main
from ungauged.errors import warn
from ungauged.parallel import cluster
from ungauged.parallel.workers import open_workers
from ungauged.storage.region_folder import StoredRegion

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


class Processes:
    """A scheduler and its workers, in a working folder that is not the test's."""

    def __init__(self, folder):
        self.folder, self.running = folder, {}
        file = folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", str(file))
        until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        self.address = json.loads(file.read_text())["address"]

    def _start(self, *arguments):
        with (self.folder / "log.txt").open("a") as log:
            command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
            process = subprocess.Popen(command, cwd=self.folder, stdout=log, stderr=log)
        self.running[process.pid] = process
        return process.pid

    def add_worker(self):
        options = "--no-nanny", "--nthreads", "2", "--local-directory", str(self.folder)
        return self._start("worker", self.address, *options)

    def await_workers(self, count):
        with cluster.Client(self.address, set_as_default=False) as client:
            client.wait_for_workers(count, timeout=120)

    def kill(self, process_id):
        process = self.running.pop(process_id)
        process.kill()
        process.wait()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process_id in list(self.running):
            self.kill(process_id)


@pytest.fixture(scope="module")
def processes(tmp_path_factory):
    with Processes(tmp_path_factory.mktemp("cluster")) as started:
        started.add_worker()
        yield started


@pytest.fixture
def pool(processes):
    with open_workers(None, processes.address) as pool:
        yield pool


def every_layer():
    """A recipe with each kind of field, a damaged DEM, and paths relative to the working folder."""
    here, random = Path(), np.random.default_rng(2)
    place = "EPSG:4326", 121, 15.3, 0.001, 0.001

    def grid(name, values):
        return write_raster(here / name, values, place)

    cover = random.choice(np.uint8([10, 40, 50, 80]), (15, 20)).repeat(8, 0).repeat(8, 1)
    lake = shapely.box(121.05, 15.24, 121.06, 15.25)
    geopandas.GeoSeries([lake], crs=4326).to_file("lakes.gpkg")
    Path("dams.csv").write_text("lon,lat,cap_mcm\n121.08,15.25,3\n")
    axes = {"lat": 15 + np.arange(5) / 10, "lon": 120.9 + np.arange(5) / 10}
    pet = 900 + 100 * random.random((5, 5))
    xarray.Dataset({"pet": (("lat", "lon"), pet, {"units": "mm"})}, axes).to_netcdf("pet.nc")
    layers = {
        "daily_rain": write_years(here, {2000 + year: 40 + 7 * year for year in range(10)}),
        "monthly_temperature": level(here / "months.tif", 10 + np.arange(12)),
        "pet": "pet.nc",
        "land_cover": {"path": grid("cover.tif", cover), "legend": "worldcover"},
        "soil_group": grid("soil.tif", random.integers(1, 5, (120, 160), np.uint8)),
        "soil_conductivity": 2,
        "population": grid("people.tif", random.random((120, 160), np.float32)),
        "lakes": "lakes.gpkg",
        "dams": "dams.csv",
        "extra": {"BFI": level(here / "bfi.tif", 0.4)},
    }
    heights = hill_heights()[:120, :160].astype("float32")
    heights[63:66] = heights[20:35, 55:70] = 0
    heights[90, 64] += 2000
    dem = grid("dem.tif", heights)
    return {"dem": dem, "min_area_km2": 0.3, "layers": layers}


@pytest.mark.filterwarnings("ignore::ungauged.UngaugedWarning")
def test_a_cluster_that_loses_a_worker_builds_what_threads_do(processes, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    doomed, recipe = processes.add_worker(), every_layer()
    ungauged.build(recipe, "threads", tile_size=64)
    processes.await_workers(2)

    def kill_midway(stage, done, _):
        if stage == "Accumulating" and done == 1 and doomed in processes.running:
            processes.kill(doomed)

    with progress.listening(kill_midway):
        ungauged.build(recipe, "cluster", tile_size=64, scheduler=processes.address)
    assert doomed not in processes.running
    expected, on_cluster = StoredRegion(Path("threads")), StoredRegion(Path("cluster"))
    assert {"RMED", "PET", "FARL", "CN", "DAMCAP", "BFI"} <= set(on_cluster.info.descriptors)
    for name in expected.info.descriptors:
        np.testing.assert_array_equal(on_cluster.descriptor(name), expected.descriptor(name), name)
    window = expected.grid.window
    np.testing.assert_array_equal(on_cluster.labels(window), expected.labels(window))


def test_a_cluster_maps_what_threads_do(processes, hills, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(hills.path, "region")
    files = hills.map("threads")
    assert main(["map", "region", "-o", "cluster", "--scheduler", processes.address]) == 0
    assert {path.name for path in Path("cluster").iterdir()} == {
        path.name for path in Path("threads").iterdir()
    }
    for name in (path.name for path in files if path.suffix == ".tif"):
        with (
            rasterio.open(f"cluster/{name}") as on_cluster,
            rasterio.open(f"threads/{name}") as wanted,
        ):
            np.testing.assert_array_equal(on_cluster.read(), wanted.read())
    lines = (
        geopandas.read_file(f"{folder}/rivers.gpkg", layer="reaches")
        for folder in ("cluster", "threads")
    )
    pd.testing.assert_frame_equal(*lines)


def test_results_come_in_order_and_few_tasks_run_ahead(pool):
    taken = []

    def slower_first(number):
        time.sleep(0.1 * (number == 0))
        return number, os.getpid()

    results = pool.map(slower_first, (taken.append(n) or (n,) for n in range(40)))
    number, process_id = next(results)
    assert number == 0 and process_id != os.getpid()
    assert 1 < len(taken) < 20
    assert [number for number, _ in results] == list(range(1, 40))


def test_a_tasks_warnings_and_errors_reach_the_user_unchanged(pool):
    def task(number):
        if number == 2:
            raise InputError("rain.tif is cut short.")
        warn("Rain is scarce.")

    with pytest.warns(UngaugedWarning, match=r"^Rain is scarce\.$") as said:
        list(pool.map(task, [(0,), (1,)]))
    assert len(said) == 2
    with pytest.raises(InputError, match=r"^rain\.tif is cut short\.$"):
        list(pool.map(task, [(2,)]))


def test_a_failed_job_ends_only_when_its_tasks_have_stopped_writing(processes, tmp_path):
    def task(file):
        time.sleep(0.3 * (file.name == "late"))
        file.touch()

    calls = [(tmp_path / "absent" / "early",), (tmp_path / "late",)]
    with pytest.raises(FileNotFoundError), open_workers(None, processes.address) as pool:
        list(pool.map(task, calls))
    assert (tmp_path / "late").exists()


def test_workers_must_see_the_folder_and_the_inputs(processes, tmp_path, monkeypatch):
    with (
        pytest.raises(UngaugedError, match=r"cannot see .*dem\.tif\. Use a folder"),
        open_workers(None, processes.address, tmp_path, [tmp_path / "dem.tif"]),
    ):
        pass
    # To a worker with a folder of its own at that path, the token is missing.
    monkeypatch.setattr(cluster, "_token_in", lambda folder: nullcontext(folder / "token"))
    with (
        pytest.raises(UngaugedError, match=f"cannot see .*{tmp_path.name}. Use a folder"),
        open_workers(None, processes.address, tmp_path),
    ):
        pass


def test_workers_must_have_the_same_version(processes, monkeypatch):
    monkeypatch.setattr(cluster, "__version__", "0.0.0")
    with pytest.raises(UngaugedError, match="same version"), open_workers(None, processes.address):
        pass


def test_a_cluster_without_workers_or_without_its_scheduler_is_an_error(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 2)
    with Processes(tmp_path) as processes:
        with (
            monkeypatch.context() as patch,
            pytest.raises(UngaugedError, match="no workers"),
        ):
            patch.setattr(cluster, "PATIENCE_SECONDS", 0.2)
            open_workers(None, processes.address).__enter__()
        processes.add_worker()
        with (
            pytest.raises(UngaugedError, match="was lost"),
            open_workers(None, processes.address) as pool,
        ):
            for _ in pool.map(time.sleep, [(0,), (60,)]):
                processes.kill(processes.scheduler)


def test_an_unreachable_scheduler_is_an_error_that_leaves_no_output(
    valley, tmp_path, monkeypatch, capsys
):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{deaf.getsockname()[1]}"
        for command, source in (("map", valley.path), ("build", valley.path.parent / "dem.tif")):
            arguments = [command, str(source), "-o", str(tmp_path / "out"), "--scheduler", address]
            assert main(arguments) == 1
            assert f"Cannot reach a Dask scheduler at {address}" in capsys.readouterr().err
            assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("address", ["", ":8786", "tcp://127.0.0.1", "127.0.0.1:port"])
def test_an_address_needs_a_host_and_a_port(address, monkeypatch):
    monkeypatch.setattr(cluster, "Client", lambda *_, **__: pytest.fail("It tried to connect."))
    with pytest.raises(InputError, match="tcp://HOST:8786"), open_workers(None, address):
        pass


def test_a_missing_extra_is_named(processes, monkeypatch):
    monkeypatch.setattr("ungauged.errors.find_spec", lambda _: None)
    with pytest.raises(UngaugedError, match=r"\[cluster\]"), open_workers(None, processes.address):
        pass


def test_threads_cannot_be_asked_of_a_cluster(processes):
    with pytest.raises(InputError, match="not both"), open_workers(2, processes.address):
        pass
