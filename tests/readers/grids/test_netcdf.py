import numpy as np
import pytest
import xarray as xr

from ungauged.readers.grids import netcdf
from ungauged.readers.grids.netcdf import open_dataset, save_dataset

RAIN = xr.Dataset({"rain": (("y", "x"), np.arange(12.0).reshape(3, 4), {"units": "mm"})})


@pytest.fixture(autouse=True)
def as_with_accents_on_windows(monkeypatch):
    monkeypatch.setattr(netcdf, "_library_can_open", lambda path: False)


@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_a_file_is_read_where_the_library_cannot_reach(tmp_path, kind):
    RAIN.to_netcdf(tmp_path / "a.nc", format=kind)
    with open_dataset((tmp_path / "a.nc").rename(tmp_path / "pluie é.nc")) as dataset:
        assert dataset["rain"][2].values.tolist() == [8, 9, 10, 11]


def test_a_file_is_written_where_the_library_cannot_reach(tmp_path):
    save_dataset(RAIN, tmp_path / "pluie é.nc")
    assert xr.load_dataset((tmp_path / "pluie é.nc").rename(tmp_path / "a.nc")).identical(RAIN)


@pytest.mark.parametrize("content", [b"", b"not NetCDF" * 20])
def test_another_kind_of_file_is_refused(tmp_path, content):
    (tmp_path / "a.nc").write_bytes(content)
    with pytest.raises(OSError), open_dataset(tmp_path / "a.nc"):
        pass
