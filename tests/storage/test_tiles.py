import math

import numpy as np
import pytest

from ungauged import InputError
from ungauged.grid import Window
from ungauged.storage.tiles import TileFolder


def test_a_write_that_stops_midway_leaves_the_tile_as_it_was(tmp_path, monkeypatch):
    store, tile = TileFolder(tmp_path), Window(0, 0, 1, 3)
    store.put("height", tile, np.arange(3))

    def stop_midway(stream, *_, **__):
        stream.write(b"\x93NUM")
        stream.flush()
        assert store.get("height", tile).tolist() == [0, 1, 2]
        raise KeyboardInterrupt

    monkeypatch.setattr(np, "save", stop_midway)
    with pytest.raises(KeyboardInterrupt):
        store.put("height", tile, np.zeros(3))
    assert [file.name for file in (tmp_path / "height").iterdir()] == ["0_0.npy"]


def test_a_read_outlasts_a_clash_of_threads_in_pythons_parser(tmp_path, monkeypatch):
    store, tile, load = TileFolder(tmp_path), Window(0, 0, 1, 3), np.load
    store.put("height", tile, np.arange(3).astype([("cell", int)]))

    def clash_once(*_, **__):
        monkeypatch.setattr(np, "load", load)
        raise SystemError("AST constructor recursion depth mismatch")

    monkeypatch.setattr(np, "load", clash_once)
    assert store.get("height", tile)["cell"].tolist() == [0, 1, 2]
    assert np.load is load


@pytest.mark.parametrize("read", [TileFolder.get, TileFolder.view])
@pytest.mark.parametrize("kind", ["?", "u1", "i2", "<i8", ">i4", "f2", "f4", "f8"])
@pytest.mark.parametrize("shape", [(), (0,), (3, 0), (5,), (2, 3), (2, 3, 4)])
def test_an_array_comes_back_as_it_was_unless_its_file_is_cut_short(tmp_path, read, kind, shape):
    store, tile = TileFolder(tmp_path), Window(0, 0, 1, 3)
    values = np.arange(math.prod(shape)).astype(kind).reshape(shape)
    for stored in (values.T, values):
        store.put("height", tile, stored)
        np.testing.assert_array_equal(read(store, "height", tile), stored, strict=True)
    file = store.file("height", tile)
    file.write_bytes(file.read_bytes()[:-1])
    with pytest.raises(InputError, match="cut short"):
        read(store, "height", tile)
