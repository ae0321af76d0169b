"""Rewrite the generated parts of the manual from the code.

Usage: python scripts/write_reference.py

A part lies between `<!-- generated: NAME -->` and `<!-- end -->`, and `PARTS[NAME]` writes it.
The parts are kept in the pages so that those read well as plain files.
"""

import ast
import inspect
import itertools
import re
from pathlib import Path

import typer

import ungauged
from ungauged import flags
from ungauged.cli.main import _application
from ungauged.descriptors.catalogue import DESCRIPTORS
from ungauged.readers import recipe
from ungauged.readers.datasets import datasets
from ungauged.storage import limits

DOCS = Path(__file__).parents[1] / "docs"
PART = re.compile(r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)", re.S)
PYTHON_SECTIONS = {
    "Regions": "fetch build open_region Region Crossings Hydrograph Inundation",
    "Gauges": "read_flows Flows TablePath fit_frequency growth_curves duration_curves",
    "Models": "train load_model list_models predict Model train_durations predict_durations",
    "Errors and warnings": "UngaugedError InputError UngaugedWarning",
}


def table(headers, rows):
    lines = [headers, ["---"] * len(headers), *rows]
    return "\n".join(f"| {' | '.join(map(str, cells))} |" for cells in lines)


def as_code(names):
    return ", ".join(f"`{name}`" for name in names)


def python():
    sections = []
    for heading, names in PYTHON_SECTIONS.items():
        directives = [
            f".. autoclass:: ungauged.{name}\n   :members:"
            if inspect.isclass(getattr(ungauged, name))
            else f".. autofunction:: ungauged.{name}"
            for name in names.split()
        ]
        sections.append(f"## {heading}\n\n```{{eval-rst}}\n" + "\n\n".join(directives) + "\n```")
    return "\n\n".join(sections)


def commands():
    root = typer.main.get_command(_application())
    sections = []
    for name, command in root.commands.items():
        context = command.context_class(command, info_name=f"ungauged {name}", terminal_width=84)
        sections.append(f"## {name}\n\n```text\n{command.get_help(context)}\n```")
    return "\n\n".join(sections)


def flag_table():
    rows = [(f"`{word}`", flags.BITS[word], meaning) for word, meaning in flags.MEANINGS.items()]
    return table(["flag", "bit", "meaning"], rows)


def descriptors():
    rows = []
    for descriptor in DESCRIPTORS.values():
        scales = {
            "the cell size": descriptor.depends_on_cell_size,
            "`min_area_km2`": descriptor.depends_on_threshold,
        }
        depends_on = " and ".join(scale for scale, matters in scales.items() if matters)
        text = f"{descriptor.meaning}. {descriptor.details}".strip()
        text += f" It depends on {depends_on}." if depends_on else ""
        source = as_code(descriptor.layers) or "DEM"
        rows.append((descriptor.name, descriptor.unit, text, source, descriptor.transform))
    return table(["name", "unit", "definition", "from", "transform"], rows)


def documented_keys(section):
    """The keys that a section of region.yaml declares, each with the docstring below it."""
    body = ast.parse(inspect.getsource(section)).body[0].body
    return [
        (f"`{key.target.id}`", " ".join(below.value.value.split()))
        for key, below in itertools.pairwise([*body, None])
        if isinstance(key, ast.AnnAssign)
    ]


def recipe_keys():
    sections = {
        "Keys": recipe.Recipe,
        "Keys of `layers`": recipe.Layers,
        "Keys that describe a file": recipe.Source,
        "Keys of an extra layer": recipe.ExtraSource,
    }
    return "\n\n".join(
        f"## {heading}\n\n{table(['key', 'meaning'], documented_keys(section))}"
        for heading, section in sections.items()
    )


def dataset_table():
    rows = [
        (f"`{name}`", entry.title, as_code(entry.layers), "yes" if entry.downloads else "no")
        for name, entry in datasets().items()
    ]
    return table(["name", "dataset", "layers", "by `fetch`"], rows)


def models():
    rows = []
    for name in ungauged.list_models()["name"]:
        model = ungauged.load_model(name)
        periods = ", ".join(f"{period:g}" for period in model.return_periods)
        rows.append((f"`{name}`", ", ".join(model.descriptors), model.flow_kind, periods))
    return table(["name", "needs", "flows", "fitted return periods"], rows)


def size_limits():
    stated = [limit for limit in vars(limits).values() if isinstance(limit, limits.Limit)]
    return "\n".join(f"- {limit.most:,} {limit.unit}" for limit in stated)


PARTS = {
    "python": python,
    "commands": commands,
    "flags": flag_table,
    "descriptors": descriptors,
    "recipe": recipe_keys,
    "datasets": dataset_table,
    "models": models,
    "limits": size_limits,
}


def rewritten(text):
    return PART.sub(lambda part: f"{part[1]}\n{PARTS[part[2]]()}\n\n{part[3]}", text)


if __name__ == "__main__":
    for page in sorted((DOCS / "reference").glob("*.md")):
        page.write_text(rewritten(page.read_text("utf-8")), encoding="utf-8")
