import numpy as np
import pytest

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
    store.put("height", tile, np.arange(3))

    def clash_once(*_, **__):
        monkeypatch.setattr(np, "load", load)
        raise SystemError("AST constructor recursion depth mismatch")

    monkeypatch.setattr(np, "load", clash_once)
    assert store.get("height", tile).tolist() == [0, 1, 2]
