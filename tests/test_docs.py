"""The manual agrees with the product: its links, its tables and its examples."""

import inspect
import re
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest
import typer

import ungauged
from ungauged import flags
from ungauged.cli.main import COMMANDS, _application, main
from ungauged.descriptors.catalogue import DESCRIPTORS
from ungauged.models.methods import METHODS

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md")), ROOT / "benchmarks" / "README.md"]
BLOCK = re.compile(r"(?:Save this as `([^`]+)`[^\n]*\n\n)?^```(\w*)\n(.*?)^```", re.M | re.S)
# These reach another host, wait for ever or write in the home folder, so they are only parsed.
NOT_RUN = {"fetch", "serve", "qgis", "--scheduler"}


def read(page):
    return page.read_text(encoding="utf-8")


def name_of(page):
    return page.relative_to(ROOT).as_posix()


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
    blocks = BLOCK.findall(read(page))
    return any(language == "python" or any(command_lines(text)) for _, language, text in blocks)


def command(name):
    return typer.main.get_command(_application()).commands[name]


def options_of(name):
    return {word for each in command(name).params for word in (*each.opts, *each.secondary_opts)}


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_every_link_and_anchor_resolves(page):
    for path, anchor in links(page):
        assert path.exists()
        assert not anchor or anchor in anchors(path)


def test_every_page_is_within_two_links_of_the_readme():
    near = {path for path, _ in links(PAGES[0]) if path in PAGES}
    assert set(PAGES[1:]) <= near | {path for page in near for path, _ in links(page)}


def test_every_source_file_that_the_architecture_page_names_exists():
    paths = re.findall(r"`(\w+/[\w./]*)`", read(DOCS / "architecture.md"))
    assert paths
    for path in paths:
        assert (ROOT / path).exists() or (ROOT / "src" / "ungauged" / path).exists()


def test_the_descriptor_tables_give_every_descriptor_with_its_unit():
    documented = []
    for names, unit, *_ in (
        *rows("descriptors.md", "From the DEM"),
        *rows("climate.md", "Descriptors"),
        *rows("land.md", "Land cover, soil, lakes and dams"),
    ):
        if names != "any name":
            units = unit.split(", ") * (1 if ", " in unit else len(names.split(", ")))
            documented += zip(names.split(", "), units, strict=True)
    assert sorted(documented) == sorted((each.name, each.unit) for each in DESCRIPTORS.values())


def test_the_flag_table_gives_every_flag_with_its_bit():
    table = rows("commands.md", "Flags")
    assert {re.search(r"\w+", word)[0]: int(bit) for word, bit, _ in table} == flags.BITS


@pytest.mark.parametrize(
    ("page", "heading", "names"),
    [("commands.md", "Commands", COMMANDS), ("training.md", "Methods", METHODS)],
)
def test_a_table_lists_every_command_and_every_method(page, heading, names):
    listed = " ".join(row[0] for row in rows(page, heading))
    assert set(re.findall(r"`([a-z][\w-]*)", listed)) == set(names)


def test_every_option_that_the_manual_names_exists():
    known = {"--help", "--version", "--memory-limit", "--nworkers"}  # The last two are Dask's.
    known = known.union(*map(options_of, COMMANDS))
    for page in set(PAGES[:-1]) - {DOCS / "performance.md"}:
        assert set(re.findall(r"`(--[a-z][a-z-]*)", prose(page))) <= known, page


@pytest.mark.parametrize(
    ("owner", "headings"),
    [
        (ungauged, ["Functions", "Other names", "Errors and warnings"]),
        (ungauged.Region, ["Region"]),
        (ungauged.Model, ["Model"]),
    ],
    ids=["ungauged", "Region", "Model"],
)
def test_the_python_page_gives_the_public_names_and_their_real_parameters(owner, headings):
    cells = " ".join(row[0] for heading in headings for row in rows("python.md", heading))
    listed = dict(re.findall(r"`(\w+)(?:\((.*?)\))?`", cells))
    if owner is ungauged:
        assert {*listed, "Region", "Model"} == set(ungauged.__all__)
    else:
        public = {name for name in dir(owner) if not name.startswith("_")}
        assert public <= set(listed)
    for name, parameters in listed.items():
        if parameters:
            real = inspect.signature(getattr(owner, name)).parameters
            assert set(re.findall(r"\w+", parameters)) <= set(real), name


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
    for file_name, language, text in BLOCK.findall(read(page)):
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
    follow(DOCS / "models.md")
    [printed] = rows("models.md", "Typing in your own equations")
    floods = pd.read_csv("floods.csv").filter(regex="^Q10(0|_|$)").iloc[0]
    assert floods.tolist() == pytest.approx(list(map(float, printed)), abs=0.051)
