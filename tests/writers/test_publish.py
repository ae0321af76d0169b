"""Killed runs, full disks and wrong outputs: a clear message, and the earlier result intact."""

import errno
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from made_stations import made_up

from ungauged.cli.main import main
from ungauged.storage.drafts import draft_folder

COMMANDS = {
    "build": "build dem.tif -o out/region",
    "map": "map region -o out/map --workers 1 --return-periods 100",
    "inundate": "inundate region -o out/flood.tif --workers 1 --return-period 100",
    "train": "train --stations stations.csv --flows floods.csv -o out/model.json "
    "--method power-law --validation none",
}


def files_in(folder, hidden=True):
    paths = (path for path in Path(folder).rglob("*") if path.is_file())
    return {path: path.read_bytes() for path in paths if hidden or "/." not in path.as_posix()}


def drafts():
    return list(Path("out").rglob(".ungauged-draft-*"))


def run_all(*names):
    assert [main(COMMANDS[name].split()) for name in names] == [0] * len(names)


@pytest.fixture(autouse=True)
def project(valley, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(valley.path, "region")
    shutil.copy(valley.path.parent / "dem.tif", "dem.tif")
    for table, name in zip(made_up(), ("stations.csv", "floods.csv"), strict=True):
        table.to_csv(name, index=False)
    Path("out").mkdir()


KILLED = """
import os, sys, threading
from ungauged.cli.main import main
def stall(event, details):
    if event == "os.rename":
        stalled.set()
        threading.Event().wait()
sys.addaudithook(stall)
for command in sys.argv[1:]:
    stalled = threading.Event()
    threading.Thread(target=main, args=[command.split()], daemon=True).start()
    if not stalled.wait(120):
        os._exit(1)
print("stalled", flush=True)
sys.stdin.read()
"""


def test_a_killed_run_keeps_the_earlier_result_and_the_next_clears_its_draft():
    names = "map", "inundate", "train"
    run_all(*names)
    before = files_in("out")
    command = [sys.executable, "-c", KILLED, *map(COMMANDS.get, names)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child:
        try:
            assert child.stdout.readline().strip() == b"stalled"
            in_use = set(drafts())
            run_all("train")
            assert set(drafts()) == in_use
        finally:
            child.kill()
    assert len(drafts()) >= len(names)
    assert files_in("out", hidden=False) == before
    run_all(*names)
    assert not drafts()


def test_a_draft_of_another_machine_is_left_alone(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("platform.node", lambda: "another")
        patch.setattr(shutil, "rmtree", lambda *_, **__: None)
        with draft_folder(Path("out")) as theirs:
            pass
    run_all("train")
    assert theirs.exists()


FULL = """
import resource, sys
from ungauged.cli.main import main
for size, command in zip(sys.argv[1::2], sys.argv[2::2]):
    resource.setrlimit(resource.RLIMIT_FSIZE, (int(size), resource.RLIM_INFINITY))
    print(main(command.split()), flush=True)
"""


def test_a_full_disk_is_named_and_keeps_the_earlier_result():
    pytest.importorskip("resource")
    run_all("map", "inundate", "train")
    shutil.copytree("region", "out/region")
    before = files_in("out", hidden=False)
    cases = [(name, size) for name in COMMANDS for size in (200, 1000)]
    cases += [(name, size) for name in ("map", "inundate") for size in (20_000, 100_000)]
    cases += [("build", 5000)]
    arguments = [word for name, size in cases for word in (str(size), COMMANDS[name])]
    done = subprocess.run(
        [sys.executable, "-B", "-c", FULL, *arguments], capture_output=True, text=True
    )
    assert done.stdout.split() == ["1"] * len(cases), done.stderr
    assert "Cannot write out/region: the disk seems to be full" in done.stderr
    assert done.stderr.count("Error: Cannot write out") == len(cases), done.stderr
    assert files_in("out", hidden=False) == before
    assert not drafts()


@pytest.mark.parametrize("name", COMMANDS)
def test_a_read_only_folder_is_named(name, monkeypatch, capsys):
    """Permissions do not stop root, so the system's refusal is imitated."""
    make_folder, locked = os.mkdir, Path("out").resolve()

    def refuse(path, *arguments, **options):
        if locked in Path(path).resolve().parents:
            raise PermissionError(errno.EACCES, "Permission denied", path)
        make_folder(path, *arguments, **options)

    monkeypatch.setattr(os, "mkdir", refuse)
    assert main(COMMANDS[name].split()) == 1
    assert "Permission denied. Mend that, or choose another place" in capsys.readouterr().err
    assert not list(locked.iterdir())


@pytest.mark.parametrize(
    ("name", "output", "cause"),
    [
        ("build", "dem.tif", "is a file"),
        ("build", ".", "something other than a region"),
        ("map", "notes", "is a file"),
        ("map", "theirs", "something other than an earlier map"),
        ("inundate", "dem.tif", "something other than an earlier result"),
        ("train", "floods.csv", "End its name with .json"),
        ("train", "region/region.json", "something other than a model"),
    ],
)
def test_an_input_or_anothers_file_is_never_replaced(name, output, cause, capsys):
    Path("notes").write_text("mine")
    Path("theirs").mkdir()
    shutil.copy("dem.tif", "theirs/Q100.tif")
    before, words = files_in("."), COMMANDS[name].split()
    words[words.index("-o") + 1] = output
    assert main(words) == 1
    assert cause in capsys.readouterr().err
    assert files_in(".") == before


def test_a_folder_named_like_a_floods_outlines_is_never_replaced(capsys):
    Path("out/flood.gpkg").mkdir()
    Path("out/flood.gpkg/notes").write_text("mine")
    assert main(COMMANDS["inundate"].split()) == 1
    assert "is a folder" in capsys.readouterr().err
    assert files_in("out") == {Path("out/flood.gpkg/notes"): b"mine"}
