from dataclasses import replace

import pytest
from landscapes import walled_valley, write_raster

import ungauged
from ungauged import InputError, progress
from ungauged.grid import Grid
from ungauged.parallel import resources
from ungauged.parallel.resources import BuildSize, check_memory_and_disk


@pytest.fixture
def limit(monkeypatch):
    def set_limits(memory_gb, disk_gb):
        monkeypatch.setattr(resources, "memory_limit_bytes", lambda: memory_gb * 1e9)
        monkeypatch.setattr(resources, "free_memory_bytes", lambda: memory_gb * 1e9)
        monkeypatch.setattr(resources, "free_disk_bytes", lambda _: disk_gb * 1e9)

    return set_limits


def square_vrt(folder, side, filled_side):
    """A grid of 50 m whose corner is filled with a stretched valley."""
    write_raster(folder / "valley.tif", walled_valley())
    rows, columns = walled_valley().shape
    (folder / "dem.vrt").write_text(
        f'<VRTDataset rasterXSize="{side}" rasterYSize="{side}"><SRS>EPSG:32630</SRS>'
        "<GeoTransform>400000,50,0,5800000,0,-50</GeoTransform>"
        '<VRTRasterBand dataType="Float32" band="1"><NoDataValue>-9999</NoDataValue><SimpleSource>'
        '<SourceFilename relativeToVRT="1">valley.tif</SourceFilename>'
        f'<SrcRect xOff="0" yOff="0" xSize="{columns}" ySize="{rows}"/>'
        f'<DstRect xOff="0" yOff="0" xSize="{filled_side}" ySize="{filled_side}"/>'
        "</SimpleSource></VRTRasterBand></VRTDataset>"
    )
    return folder / "dem.vrt"


def stop(stage, *_):
    if stage == "Reading the DEM":
        raise KeyboardInterrupt


@pytest.mark.parametrize(
    ("side", "filled_side", "options", "advice"),
    [
        (10**6, 100, {}, "memory.* Crop the DEM"),
        (100_000, 100_000, {}, "memory.* Crop the DEM"),
        (20_000, 100, {"tile_size": 8}, "larger tile_size="),
        (20_000, 100, {"tile_size": 16_000}, "smaller tile_size="),
    ],
)
def test_what_cannot_fit_is_refused_before_any_work(
    tmp_path, limit, side, filled_side, options, advice
):
    limit(4, 80)
    with progress.listening(stop), pytest.raises(InputError, match=advice):
        ungauged.build(square_vrt(tmp_path, side, filled_side), tmp_path / "region", **options)
    assert not (tmp_path / "region").exists()


def test_a_sparse_dem_is_not_refused_for_its_empty_cells(tmp_path, limit):
    limit(2.5, 2.5)
    with progress.listening(stop), pytest.raises(KeyboardInterrupt):
        ungauged.build(square_vrt(tmp_path, 19_000, 9_600), tmp_path / "region", workers=2)


def test_a_thousand_million_land_cells_fit_in_4_gb_unless_they_are_one_basin(tmp_path, limit):
    size = BuildSize(Grid("", 0, 0, 50, 50, 32_000, 32_000), 512, 2, 200, False, 20)
    size = size.with_land(1.024e9, 1.024e9)
    limit(4, 80)
    held = resources.nodes_held([200_000] * 200, threads=2)
    check_memory_and_disk(replace(size, held_nodes=held).requirements(), "It", tmp_path)
    held = resources.nodes_held([40_000_000], threads=2)
    with pytest.raises(InputError, match=r"limit here is 4\.0 GB.*Raise `min_area_km2`"):
        check_memory_and_disk(replace(size, held_nodes=held).requirements(), "It", tmp_path)


def test_memory_and_disk_are_checked_again_once_the_rivers_are_known(tmp_path, limit):
    def fill_the_disk(stage, *_):
        assert stage != "Measuring the terrain"
        if stage == "Tracing rivers":
            limit(24, -1)

    dem = write_raster(tmp_path / "dem.tif", walled_valley())
    with progress.listening(fill_the_disk), pytest.raises(InputError, match="of disk"):
        ungauged.build(dem, tmp_path / "region")


def test_a_refusal_can_be_overridden_and_a_map_is_checked_too(tmp_path, limit, monkeypatch):
    climate = {"annual_rain": 1200}
    recipe = {"dem": write_raster(tmp_path / "dem.tif", walled_valley()), "layers": climate}
    limit(24, 0)
    with pytest.raises(InputError, match=r"another disk with output=.*UNGAUGED_IGNORE_LIMITS=1"):
        ungauged.build(recipe, tmp_path / "region")
    monkeypatch.setenv("UNGAUGED_IGNORE_LIMITS", "1")
    region = ungauged.build(recipe, tmp_path / "region")
    monkeypatch.delenv("UNGAUGED_IGNORE_LIMITS")
    with pytest.raises(InputError, match=r"A map of .* of disk"):
        region.map(tmp_path / "map", "philippines-area")


@pytest.mark.parametrize(
    ("line", "file"),
    [("0::/pod/job", "pod/memory.max"), ("4:memory:/host/id", "memory/memory.limit_in_bytes")],
)
def test_a_containers_limit_is_read(tmp_path, line, file):
    texts = {
        "proc/self/cgroup": f"9:cpu:/\n{line}\n",
        "sys/fs/cgroup/pod/job/memory.max": "max\n",
        f"sys/fs/cgroup/{file}": "2000000000\n",
    }
    for name, text in texts.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert list(resources.container_limits(tmp_path)) == [2_000_000_000]
