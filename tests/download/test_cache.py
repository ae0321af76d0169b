import numpy as np
import pytest
from providers import provider, zipped  # noqa: F401

from ungauged import InputError, UngaugedError
from ungauged.download.cache import open_cache
from ungauged.download.products import extract
from ungauged.download.tiles import base_addresses

CONTENT = np.random.default_rng(0).bytes(2_000_000)


@pytest.fixture
def server(request):
    server = request.getfixturevalue("provider")
    server.files["file"] = CONTENT
    return server


@pytest.fixture
def find(server, tmp_path):
    with open_cache(tmp_path / "cache") as cache:
        yield lambda: cache.require(f"{server.address}/file")


@pytest.mark.parametrize("serves_parts", [True, False])
def test_a_busy_server_and_cut_connections_are_tried_again(server, find, serves_parts):
    server.serves_parts, server.faults["file"] = serves_parts, [503, None, "cut", 429, "cut"]
    assert find().read() == CONTENT


def test_a_download_resumes_as_long_as_it_gains_ground(server, find):
    server.faults["file"] = [None, *["cut"] * 4]
    assert find().read() == CONTENT
    assert server.sent_bytes < 1.2 * len(CONTENT)


def test_a_download_that_was_given_up_is_finished_by_the_next_run(server, find):
    server.faults["file"] = [None, "cut", *[503] * 3]
    with pytest.raises(UngaugedError, match=r"/file: the server answered 503.*4 times"):
        find().read()
    assert find().read() == CONTENT
    assert server.sent_bytes < 1.1 * len(CONTENT)


def test_a_refusal_is_not_tried_again(server, find):
    server.faults["file"] = [403]
    with pytest.raises(UngaugedError, match="403"):
        find()
    assert server.asked == ["file"]


def test_two_versions_of_a_file_are_never_joined(server, find):
    find().read(0, 10)
    server.files["file"] = CONTENT[::-1]
    with pytest.raises(UngaugedError, match="changed on the server"):
        find().read()
    assert find().read() == CONTENT[::-1]


def test_a_chunk_cut_short_on_disk_is_downloaded_again(find):
    find().read()
    (find().folder / "3").write_bytes(b"short")
    assert find().read() == CONTENT


def test_only_the_wanted_members_of_a_zip_are_downloaded(server, find, tmp_path):
    server.files["file"] = zipped({"a/wanted.txt": "yes", "a/other.bin": CONTENT})
    assert [path.read_text() for path in extract(find(), "wanted.*", tmp_path / "to")] == ["yes"]
    assert server.sent_bytes < 0.1 * len(CONTENT)


@pytest.mark.parametrize("name", ["../x.txt", "a/../../x.txt", "..\\x.txt", "{}/x.txt", "C:x.txt"])
def test_a_zip_whose_members_climb_out_is_refused(server, find, tmp_path, name):
    server.files["file"] = zipped({"fine.txt": "", name.format(tmp_path): "out"})
    with pytest.raises(UngaugedError, match="points out of the folder"):
        extract(find(), "*.txt", tmp_path / "to")
    assert not list(tmp_path.rglob("*.txt"))


def test_a_damaged_zip_is_not_kept(server, find, tmp_path):
    sound = zipped({"a.txt": "right"})
    server.files["file"] = sound.replace(b"right", b"wrong")
    with pytest.raises(UngaugedError, match="not the file expected"):
        extract(find(), "*", tmp_path / "to")
    server.files["file"] = sound
    assert extract(find(), "*", tmp_path / "to")[0].read_text() == "right"


def test_options_override_the_environment_and_one_dataset_overrides_all(server, monkeypatch):
    root = server.address
    monkeypatch.setenv("UNGAUGED_MIRROR_GDW", f"{root}/dams/")
    assert base_addresses([])["gdw"] == f"{root}/dams"
    assert base_addresses([])["chirps"] == f"{root}/chirps"
    bases = base_addresses([f"chirps={root}/rain", f"{root}/all"])
    assert (bases["gdw"], bases["chirps"]) == (f"{root}/all/gdw", f"{root}/rain")


@pytest.mark.parametrize(
    ("mirror", "message"),
    [("/a/folder", "not a web address"), ("chirp=http://127.0.0.1", "Did you mean 'chirps'")],
)
def test_a_mistaken_mirror_is_refused(server, mirror, message):
    with pytest.raises(InputError, match=message):
        base_addresses([mirror])
