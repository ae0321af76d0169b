"""The sets of files that `map` and `inundate` write, perhaps among the user's own."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import geopandas
import pandas as pd

from ungauged.arrays import Array
from ungauged.errors import InputError
from ungauged.storage.atomic import explained_write_errors
from ungauged.storage.drafts import draft_folder
from ungauged.writers import geopackage
from ungauged.writers.cog import is_ours
from ungauged.writers.colour_scales import FLOW_COLOURS, steps_at
from ungauged.writers.publish import check_output, check_output_folder, draft_for, publish
from ungauged.writers.qgis_styles import qml
from ungauged.writers.qgis_styles.files import (
    carry_users_styles,
    is_our_sidecar,
    sidecar_of,
    store_styles,
    warn_of_kept_style,
    write_sidecar,
)
from ungauged.writers.qgis_styles.layers import lakes_style, outline_style, stretches_style

RIVERS_FILE = "rivers.gpkg"
RIVERS_LAYER = "reaches"
OUTLINES, STRETCHES, LAKES = "outline", "stretches", "lakes"
_DEPTHS_M = (0.25, 0.5, 1, 2, 4)


@contextmanager
def whole_map(folder: Path, names: Collection[str]) -> Iterator[Path]:
    """Give a draft folder whose files `names`, on success, replace the earlier map in `folder`.

    Earlier layers that are not among `names` go too, lest one map mix the floods of two models.
    A raster's style comes and goes with it, unless the style is the user's.
    """
    rasters = [name for name in names if name != RIVERS_FILE]
    _earlier_map(folder, rasters)
    with draft_for(folder) as draft:
        yield draft
        # Look again: the work may have taken minutes.
        earlier = _earlier_map(folder, rasters)
        carry_users_styles(folder / RIVERS_FILE, draft / RIVERS_FILE)
        styles = _styles_to_publish(draft, folder, earlier)
        publish(draft, folder, [*rasters, *styles, RIVERS_FILE], earlier)


def _earlier_map(folder: Path, rasters: Collection[str]) -> list[Path]:
    """Our own files in the folder. Refuses if another stands where one of the map's must go."""
    with explained_write_errors(folder):
        ours = [path for path in folder.glob("*.tif") if is_ours(path)]
        styled = {*ours, *(folder / name for name in rasters)}
        ours += filter(is_our_sidecar, map(sidecar_of, styled))
        rivers = folder / RIVERS_FILE
        if rivers.is_file() and geopackage.holds_only(rivers, {RIVERS_LAYER}):
            ours.append(rivers)
    check_output_folder(folder, [*rasters, RIVERS_FILE], ours, "an earlier map")
    return ours


def outlines_of(depth_file: Path) -> Path:
    return depth_file.with_suffix(".gpkg")


@contextmanager
def whole_flood(path: Path, source: Path | None) -> Iterator[Path]:
    """Give a draft for the raster `path`. On success it and its companions replace earlier ones."""
    if path.suffix != ".tif":
        raise InputError(f"{path} must end in .tif. The outlines go beside it, as .gpkg.")
    package = outlines_of(path)
    check_output(path, [source], is_ours)
    layers = {OUTLINES, STRETCHES, LAKES}
    check_output(package, [source], lambda file: geopackage.holds_only(file, layers))
    with explained_write_errors(path), draft_folder(path.parent) as draft:
        yield draft / path.name
        carry_users_styles(package, draft / package.name)
        earlier = [file for file in (path, package) if file.exists()]
        if is_our_sidecar(sidecar_of(path)):
            earlier.append(sidecar_of(path))
        styles = _styles_to_publish(draft, path.parent, earlier)
        publish(draft, path.parent, [package.name, *styles, path.name], earlier)


def write_layers(
    draft: Path,
    outlines: pd.DataFrame,
    lakes: pd.DataFrame,
    stretches: tuple[pd.DataFrame, Array],
    crs: str,
    tags: Mapping[str, str],
) -> None:
    """Write the GeoPackage and the styles that go with a draft raster."""
    package = outlines_of(draft)
    table, lines = stretches
    geopackage.write_layer(
        package, OUTLINES, geopandas.GeoDataFrame(outlines, crs=crs), "Polygon", tags
    )
    rivers = geopandas.GeoDataFrame(table, geometry=lines, crs=crs)
    geopackage.write_layer(package, STRETCHES, rivers, "LineString", tags)
    styles = {
        OUTLINES: outline_style(f"{tags['FLOOD']}, for screening only"),
        STRETCHES: stretches_style(),
    }
    if len(lakes):
        geopackage.write_layer(
            package, LAKES, geopandas.GeoDataFrame(lakes, crs=crs), "Polygon", tags
        )
        styles[LAKES] = lakes_style()
    store_styles(package, styles)
    write_sidecar(draft, qml.stepped_raster(steps_at(_DEPTHS_M, FLOW_COLOURS, "m"), 0.8))


def _styles_to_publish(draft: Path, folder: Path, earlier: Collection[Path]) -> list[str]:
    """The names of the draft's styles, less those for which the user has a style of their own."""
    names = []
    for style in draft.glob("*.qml"):
        target = folder / style.name
        if target.exists() and target not in earlier:
            warn_of_kept_style(str(target))
        else:
            names.append(style.name)
    return names
