"""Execute the notebooks, each in an empty temporary folder, and stop at the first that fails.

Needs the `notebooks` dependency group. The stored notebooks are never changed.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError

NOTEBOOKS = Path(__file__).resolve().parents[1] / "notebooks"
CELL_TIMEOUT_S = 600


def execute(path: Path) -> nbformat.NotebookNode:
    """The notebook with its outputs."""
    notebook = nbformat.read(path, as_version=4)
    if any(cell.get("outputs") for cell in notebook.cells):
        sys.exit(f"{path} is stored with outputs. Clear them, and save it again.")
    with tempfile.TemporaryDirectory() as folder:
        try:
            return NotebookClient(notebook, timeout=CELL_TIMEOUT_S).execute(cwd=folder)
        except CellExecutionError as error:
            sys.exit(f"{path} failed.\n{error}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("notebooks", nargs="*", type=Path, help="by default, all in notebooks/")
    parser.add_argument("-o", "--output", type=Path, help="a folder for the executed copies")
    arguments = parser.parse_args()
    paths = arguments.notebooks or sorted(NOTEBOOKS.glob("*.ipynb"))
    if not paths:
        sys.exit(f"{NOTEBOOKS} holds no notebook.")
    if arguments.output:
        if any(path.resolve().parent == arguments.output.resolve() for path in paths):
            sys.exit(f"{arguments.output} holds the notebooks themselves. Name another folder.")
        arguments.output.mkdir(parents=True, exist_ok=True)
    for path in paths:
        executed = execute(path)
        if arguments.output:
            nbformat.write(executed, arguments.output / path.name)
        print(f"{path.name}: ok", flush=True)


if __name__ == "__main__":
    main()
