"""`ungauged serve`."""

import sys
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

import ungauged
from ungauged.cli import options
from ungauged.cli.messages import say, show
from ungauged.errors import require_extra


def serve(
    region: options.RegionFolder,
    model: options.ModelName = "world",
    port: Annotated[
        int, typer.Option(metavar="N", min=0, max=65535, help="0 takes any free port.")
    ] = 8000,
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Where to listen. There is no login.")
    ] = "127.0.0.1",
    return_periods: options.ReturnPeriods = None,
    level: options.Level = 90,
    flow_kind: options.FlowKind = None,
    area_ratio: options.AreaRatio = False,
    overlay: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE", help="A vector file or a table of points to show. Repeat it for more."
        ),
    ] = None,
    base_map: Annotated[
        str | None,
        typer.Option(
            metavar="URL",
            help="The tiles to offer as a base map, with {z}, {x} and {y}; or none. Nothing is "
            "fetched until it is ticked. [default: OpenStreetMap's]",
        ),
    ] = None,
    base_map_credit: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Whom to credit for those tiles.")
    ] = None,
) -> None:
    """Show a map in the browser: click a river, and get its floods."""
    require_extra("web", "js_lib_leaflet", "The web map")
    from ungauged.web.base_map import chosen_base_map
    from ungauged.web.flood_map import FloodMap
    from ungauged.web.server import MapServer, one_blas_thread

    with one_blas_thread():
        flood_map = FloodMap(
            ungauged.open_region(region),
            model,
            return_periods=options.years(return_periods),
            level=level,
            flow_kind=flow_kind,
            area_ratio=area_ratio,
            overlays=overlay or (),
            base_map=chosen_base_map(base_map, base_map_credit),
        )
        with MapServer(flood_map, host, port) as server, suppress(KeyboardInterrupt):
            if not server.is_private:
                say("Warning: Anyone who can reach this machine can use the map.")
            show(f"Open {server.url} in a browser. Ctrl+C stops the server.")
            sys.stdout.flush()
            server.serve_forever()
