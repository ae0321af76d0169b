"""Install ungauged into a new environment outside the checkout, and use it as a stranger would.

The environment has no extras, and the newest libraries that pyproject.toml allows. In our own
code, deprecations and text files opened with no encoding are errors. Needs uv.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]
STRICT_COMMAND = r"""
import sys, warnings
for category in DeprecationWarning, PendingDeprecationWarning, FutureWarning, EncodingWarning:
    warnings.filterwarnings("error", category=category, module=r"ungauged(\.|$)")
from ungauged.cli.main import main
sys.exit(main())
"""
LOAD_DATA = """
import numpy
from ungauged.readers.datasets import datasets
assert datasets()
print("NumPy", numpy.__version__)
"""
DEMO_FILES = "report.html", "rivers.png", "outlet.gpkg", "map/Q100.tif", "map/rivers.gpkg"


def run(*words: str | Path, folder: Path, status: int = 0) -> str:
    """What a command printed. Stops the check unless it ends with `status`."""
    environment = {name: text for name, text in os.environ.items() if not name.startswith("PYTHON")}
    done = subprocess.run(
        words,
        cwd=folder,
        env={**environment, "PYTHONIOENCODING": "utf-8"},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
    )
    if done.returncode != status:
        sys.exit(f"{' '.join(map(str, words))}\nended with {done.returncode}:\n{done.stdout}")
    return done.stdout


def build_wheel(folder: Path) -> Path:
    """Build the source archive, and from that a wheel, which must hold all that git tracks."""
    run("uv", "build", "--out-dir", folder, CHECKOUT, folder=folder)
    (wheel,) = folder.glob("*.whl")
    tracked = run("git", "ls-files", "-z", folder=CHECKOUT / "src").split("\0")[:-1]
    with zipfile.ZipFile(wheel) as archive:
        if missing := {*tracked, "ungauged/data/data_manifest.yaml"} - set(archive.namelist()):
            sys.exit(f"The wheel lacks {', '.join(sorted(missing))}.")
    return wheel


def use(python: Path, folder: Path) -> None:
    """Run the demo and the commands that need packaged files, then add an extra as told to."""
    ungauged = python, "-X", "warn_default_encoding", "-c", STRICT_COMMAND
    print(run(python.with_name("ungauged"), "--version", folder=folder), end="")
    print(run(python, "-c", LOAD_DATA, folder=folder), end="")
    run(*ungauged, "demo", "-o", folder / "démo", folder=folder)
    run(*ungauged, "models", folder=folder)
    run(*ungauged, "qgis", "install", "-o", "plugin.zip", folder=folder)
    floods = (f"{1990 + year},{40 + year * 37 % 53}\n" for year in range(30))
    (folder / "crues é.csv").write_text("year,flow (m³/s)\n" + "".join(floods), encoding="utf-8")
    run(*ungauged, "frequency", "crues é.csv", "--plot", "crues é.pdf", folder=folder)
    for name in ("plugin.zip", "crues é.pdf", *(f"démo/{name}" for name in DEMO_FILES)):
        if not (folder / name).is_file():
            sys.exit(f"{name} was not written.")

    advice = run(*ungauged, "serve", "démo/region", "--port", "0", folder=folder, status=1)
    command = advice.partition("Run: ")[2].strip()
    subprocess.run(command, shell=True, check=True, cwd=folder)
    run(python, "-c", "import ungauged.web.server", folder=folder)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--git", action="store_true", help="pip install the last commit instead")
    from_git = parser.parse_args().git
    with tempfile.TemporaryDirectory() as name:
        home = Path(name)
        environment, folder = home / "my environment é", home / "Río Ebro, année 1"
        folder.mkdir()
        python = environment / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
        if from_git:
            address = f"git+{CHECKOUT.as_uri()}"
            run(sys.executable, "-m", "venv", environment, folder=home)
            run(python, "-m", "pip", "install", "--no-compile", address, folder=home)
        else:
            run("uv", "venv", "--python", sys.executable, environment, folder=home)
            run("uv", "pip", "install", "--python", python, build_wheel(home), folder=home)
        use(python, folder)
    print("The installed package works.")


if __name__ == "__main__":
    main()
