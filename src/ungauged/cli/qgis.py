"""`ungauged qgis install`."""

from pathlib import Path
from typing import Annotated

import typer

from ungauged.cli.messages import show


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
        str | None, typer.Option(metavar="NAME", help="A QGIS profile. [default: the usual one]")
    ] = None,
) -> None:
    """Install the QGIS plugin."""
    from ungauged.workflows import qgis_install

    if action != "install":
        raise typer.BadParameter(f"'{action}' is unknown. Run: ungauged qgis install")
    if output and profile:
        raise typer.BadParameter("give either -o or --profile.")
    if output and output.suffix.lower() == ".zip":
        qgis_install.write_zip(output)
        show(f"Wrote {output}. In QGIS: Plugins > Manage and Install Plugins > Install from ZIP.")
        return
    for folder in [output] if output else qgis_install.plugin_folders(profile):
        show(f"Installed {qgis_install.install(folder)}")
    show("Restart QGIS, and tick Ungauged under Plugins > Manage and Install Plugins > Installed.")
