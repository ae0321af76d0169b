"""Windows will not move or delete a file that another program has open."""

from pathlib import Path

import pytest

from ungauged import UngaugedError
from ungauged.download.fetch import whole_download
from ungauged.storage import atomic


def hold_open(monkeypatch, held, tries):
    replace, refusals = Path.replace, iter(range(tries))

    def as_on_windows(source, target):
        if held in (source, target) and next(refusals, None) is not None:
            error = PermissionError(13, "Access is denied", str(source), None, str(target))
            error.winerror = 32 if held == source else 5
            raise error
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    monkeypatch.setattr(atomic, "_PAUSES_S", (0, 0, 0))


def download(folder, content):
    with whole_download(folder, ["dem"], []) as draft:
        for name in ("region.yaml", "dem.tif"):
            (draft / name).write_bytes(content)


def test_a_file_held_for_a_moment_is_replaced(tmp_path, monkeypatch):
    path = tmp_path / "floods.csv"
    path.write_bytes(b"old")
    hold_open(monkeypatch, path, tries=2)
    with atomic.whole_file(path) as draft:
        draft.write_bytes(b"new")
    assert path.read_bytes() == b"new"


def test_one_open_file_keeps_all_of_an_earlier_output(tmp_path, monkeypatch):
    download(tmp_path, b"old")
    hold_open(monkeypatch, tmp_path / "dem.tif", tries=99)
    with pytest.raises(UngaugedError, match=r"dem\.tif is open in another program"):
        download(tmp_path, b"new")
    assert [(tmp_path / name).read_bytes() for name in ("region.yaml", "dem.tif")] == [b"old"] * 2
