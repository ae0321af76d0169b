"""`ungauged qgis install`: the plugin, with a record of which Python runs the engine."""

import configparser
import json
import os
import re
import sys
import zipfile
from pathlib import Path
from typing import Annotated

import typer

from ungauged.cli.messages import show
from ungauged.errors import InputError, warn
from ungauged.package_data import PACKAGE_FOLDER
from ungauged.storage.atomic import whole_file
from ungauged.version import __version__
from ungauged.writers.publish import check_replaceable, draft_for, publish

PLUGIN = "ungauged_qgis"
_RECORD = "engine.json"
_FLATPAK = "org.qgis.qgis"
_LAST_PROFILE, _ASK_AT_START = "0", "2"
"""Values of selectionPolicy in profiles.ini, from QGIS 3.32 on. 1 opens the default profile."""


def qgis(
    action: Annotated[str, typer.Argument(metavar="install", help="The one thing that it does.")],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="DIR|FILE.zip",
            help="A plugins folder, or a zip to write. [default: the QGIS profile's folder]",
        ),
    ] = None,
    profile: Annotated[
        str | None, typer.Option(metavar="NAME", help="A QGIS profile. [default: the one it opens]")
    ] = None,
) -> None:
    """Install the QGIS plugin."""
    if action != "install":
        raise typer.BadParameter(f"'{action}' is unknown. Run: ungauged qgis install")
    if output and profile:
        raise typer.BadParameter("give either -o or --profile.")
    if output and output.suffix.lower() == ".zip":
        write_zip(output)
        show(f"Wrote {output}. In QGIS: Plugins > Manage and Install Plugins > Install from ZIP.")
        return
    for folder in [output] if output else plugin_folders(profile):
        show(f"Installed {install(folder)}")
        if _FLATPAK in folder.parts and Path(sys.executable).resolve().is_relative_to("/usr"):
            warn(
                "Flatpak hides this Python, which lies under /usr, from QGIS.",
                "Install ungauged in one that lies in your home folder, as uv's and conda's do.",
            )
    show("Restart QGIS, and tick Ungauged under Plugins > Manage and Install Plugins > Installed.")


def plugin_folders(profile: str | None = None) -> list[Path]:
    """The plugins folder of a profile, by default the one that opens, in each QGIS here."""
    homes = _qgis_homes()
    used = [home / "profiles" for home in homes if home.is_dir()] or [_first_home() / "profiles"]
    if profile is None:
        opened = [folder / name for folder in used for name in _opening_profiles(folder)]
        return [path / "python" / "plugins" for path in opened]
    known = [path for folder in used for path in sorted(folder.glob("*")) if path.is_dir()]
    if chosen := [path / "python" / "plugins" for path in known if path.name == profile]:
        return chosen
    names = ", ".join(path.name for path in known) or "none yet; start QGIS once"
    raise InputError(f"QGIS has no profile '{profile}' in {used[0]}. It has: {names}.")


def _qgis_homes() -> list[Path]:
    if custom := os.environ.get("QGIS_CUSTOM_CONFIG_PATH"):
        return [Path(custom)]
    data = {
        "win32": os.environ.get("APPDATA") or Path.home() / "AppData" / "Roaming",
        "darwin": Path.home() / "Library" / "Application Support",
    }.get(sys.platform, os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share")
    folders = (data, _flatpak_data())
    return [Path(folder, "QGIS", version) for folder in folders for version in ("QGIS3", "QGIS4")]


def _flatpak_data() -> Path:
    return Path.home() / ".var" / "app" / _FLATPAK / "data"


def _first_home() -> Path:
    """Where a QGIS that has never run will keep its profiles."""
    installations = Path.home() / ".local/share/flatpak", Path("/var/lib/flatpak")
    is_flatpak = any((folder / "app" / _FLATPAK).is_dir() for folder in installations)
    if is_flatpak and not os.environ.get("QGIS_CUSTOM_CONFIG_PATH"):
        return _flatpak_data() / "QGIS" / "QGIS3"
    return _qgis_homes()[0]


def _opening_profiles(profiles: Path) -> list[str]:
    """The profile that QGIS will open, or all of them if it asks at each start."""
    settings = configparser.ConfigParser(interpolation=None, strict=False)
    try:
        settings.read(profiles / "profiles.ini", encoding="utf-8")
    except (configparser.Error, UnicodeError):
        return ["default"]
    known = sorted(path.name for path in profiles.glob("*") if path.is_dir())
    policy = settings.get("core", "selectionPolicy", fallback=_LAST_PROFILE)
    if policy == _ASK_AT_START and known:
        return known
    keys = ["lastProfile", "defaultProfile"] if policy == _LAST_PROFILE else ["defaultProfile"]
    names = (_unescaped(settings.get("core", key, fallback="")) for key in keys)
    return [next((name for name in names if name in known), "default")]


def _unescaped(text: str) -> str:
    r"""Qt 5 writes each letter beyond ASCII by its code, as in `T\xe2\x66`."""
    return re.sub(r"\\x([0-9a-f]{1,4})", lambda code: chr(int(code[1], 16)), text.strip('"'))


def install(plugins: Path) -> Path:
    """Write the plugin into a plugins folder, in place of an earlier copy, and say where."""
    target = plugins / PLUGIN
    check_replaceable(target, lambda folder: (folder / _RECORD).is_file(), "this plugin")
    with draft_for(plugins) as draft:
        (draft / PLUGIN).mkdir()
        for name, content in _files().items():
            (draft / PLUGIN / name).write_bytes(content)
        publish(draft, plugins, [PLUGIN], [target] if target.exists() else [])
    return target


def write_zip(path: Path) -> None:
    """Write the plugin as QGIS's "Install from ZIP" takes it."""
    check_replaceable(path, _is_our_zip, "this plugin")
    with whole_file(path) as draft, zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in sorted(_files().items()):
            archive.writestr(f"{PLUGIN}/{name}", content)


def _is_our_zip(path: Path) -> bool:
    if not zipfile.is_zipfile(path):
        return False
    with zipfile.ZipFile(path) as archive:
        return f"{PLUGIN}/{_RECORD}" in archive.namelist()


def _files() -> dict[str, bytes]:
    source = PACKAGE_FOLDER / "qgis_plugin"
    files = {file.name: file.read_bytes() for file in source.iterdir() if file.is_file()}
    files["metadata.txt"] = files["metadata.txt"].replace(b"{version}", __version__.encode())
    # Not resolved: a virtual environment's Python is a link to one without our package.
    files[_RECORD] = json.dumps({"python": sys.executable}).encode()
    return files
