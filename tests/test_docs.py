"""The manual agrees with the product: its links, its tables and its examples."""

import json
import re
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest
import typer
import write_reference

import ungauged
from ungauged.cli.main import COMMANDS, _application, main
from ungauged.models.methods import METHODS

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
NOTEBOOKS = sorted(DOCS.glob("tutorials/*.ipynb"))
PAGES = [
    ROOT / "README.md",
    DOCS / "index.md",
    *sorted(DOCS.glob("*/*.md")),
    ROOT / "benchmarks" / "README.md",
]
BLOCK = re.compile(r"(?:Save this as `([^`]+)`[^\n]*\n\n)?^```(\w*)\n(.*?)^```", re.M | re.S)
# These reach another host, wait for ever or write in the home folder, so they are only parsed.
NOT_RUN = {"fetch", "serve", "qgis", "--scheduler"}


def read(page):
    return page.read_text(encoding="utf-8")


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def handwritten(page):
    return write_reference.PART.sub("", read(page))


def prose(page):
    return BLOCK.sub("", read(page))


def anchors(page):
    headings = re.findall(r"^#+ (.+)", prose(page), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    """The file and anchor of each link within the repository."""
    for target in re.findall(r"\]\((?!https?:)([^)]+)\)", prose(page)):
        path, _, anchor = target.partition("#")
        yield (page.parent / path).resolve() if path else page, anchor


def rows(page, heading):
    """The cells of the first table after a heading."""
    table = re.search(r"(^\|.*\n)+", read(DOCS / page).split(f"# {heading}\n")[1], re.M)[0]
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines()[2:]]


def command_lines(block):
    for line in block.replace("\\\n", " ").splitlines():
        if found := re.search(r"(?:^|uv run )ungauged (.*)", line):
            yield shlex.split(found[1], comments=True)


def has_examples(page):
    blocks = BLOCK.findall(handwritten(page))
    return any(language == "python" or any(command_lines(text)) for _, language, text in blocks)


def command(name):
    return typer.main.get_command(_application()).commands[name]


def options_of(name):
    return {word for each in command(name).params for word in (*each.opts, *each.secondary_opts)}


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_every_link_and_anchor_resolves(page):
    for path, anchor in links(page):
        assert path.exists(), path
        assert not anchor or anchor in anchors(path), (path, anchor)


def test_the_front_page_lists_every_page():
    assert {*PAGES[2:-1], *NOTEBOOKS} <= {path for path, _ in links(DOCS / "index.md")}


@pytest.mark.parametrize("notebook", NOTEBOOKS, ids=name_of)
def test_a_notebook_is_stored_without_outputs(notebook):
    assert not any(cell.get("outputs") for cell in json.loads(read(notebook))["cells"])


@pytest.mark.parametrize("page", ["architecture.md", "contributing.md"])
def test_every_source_file_that_a_page_names_exists(page):
    paths = re.findall(r"`(\w+/[\w./]*)`", read(DOCS / "project" / page))
    assert paths
    for path in paths:
        assert (ROOT / path).exists() or (ROOT / "src" / "ungauged" / path).exists()


@pytest.mark.parametrize("page", sorted(DOCS.glob("reference/*.md")), ids=name_of)
def test_the_generated_reference_is_up_to_date(page):
    assert read(page) == write_reference.rewritten(read(page)), "Run scripts/write_reference.py"


def test_the_python_reference_holds_every_public_name():
    listed = " ".join(write_reference.PYTHON_SECTIONS.values()).split()
    assert {*listed, "__version__"} == set(ungauged.__all__)


def test_the_training_page_lists_every_method():
    listed = " ".join(row[0] for row in rows("how-to/train.md", "Train a model"))
    assert set(re.findall(r"`([a-z][\w-]*)", listed)) == set(METHODS)


def test_every_option_that_the_manual_names_exists():
    known = {"--help", "--version", "--memory-limit", "--nworkers"}  # The last two are Dask's.
    known = known.union(*map(options_of, COMMANDS))
    for page in PAGES[:-1]:
        assert set(re.findall(r"`(--[a-z][a-z-]*)", prose(page))) <= known, page


def try_command(words):
    name = words[0]
    if any(re.match(r"[\[(]|[A-Z]{3,}", word) for word in words):  # A synopsis.
        assert set(re.findall(r"(?<![\w-])--?[a-z][a-z-]*", " ".join(words))) <= options_of(name)
    elif NOT_RUN & set(words):
        command(name).make_context(name, words[1:])
    else:
        assert main(words) == 0, words


def follow(page):
    """Do as a page says, from top to bottom, in the current folder."""
    variables = {"ungauged": ungauged}
    for file_name, language, text in BLOCK.findall(handwritten(page)):
        if file_name:
            Path(file_name).write_text(text, encoding="utf-8")
        elif language == "python":
            exec(compile(text, name_of(page), "exec"), variables)
        else:
            for words in command_lines(text):
                try_command(words)


@pytest.mark.filterwarnings("ignore::ungauged.UngaugedWarning")
@pytest.mark.parametrize("page", list(filter(has_examples, PAGES)), ids=name_of)
def test_the_examples_of_a_page_work(page, readers_files, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(readers_files, tmp_path / "work"))
    follow(page)


def test_the_typed_in_equations_give_the_floods_printed_beside_them(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    follow(DOCS / "how-to" / "own-equations.md")
    [printed] = rows("how-to/own-equations.md", "Type in an agency's equations")
    floods = pd.read_csv("floods.csv").filter(regex="^Q10(0|_|$)").iloc[0]
    assert floods.tolist() == pytest.approx(list(map(float, printed)), abs=0.051)


def test_the_first_estimate_prints_what_its_page_shows(readers_files, capsys):
    shown = next(
        text
        for _, language, text in BLOCK.findall(read(DOCS / "start" / "first-estimate.md"))
        if language == "text"
    )
    at = ["--at", "-84.222", "36.591", "--return-periods", "2,100"]
    assert main(["predict", str(readers_files / "my-region"), *at]) == 0
    assert capsys.readouterr().out.startswith(shown)
