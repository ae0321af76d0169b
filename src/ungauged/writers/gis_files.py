"""The sets of files that `map` and `inundate` write, perhaps among the user's own."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import geopandas
import pandas as pd

from ungauged.arrays import Array
from ungauged.errors import InputError
from ungauged.storage.atomic import explained_write_errors, move, remove_together, whole_file
from ungauged.storage.drafts import draft_folder
from ungauged.writers import geopackage
from ungauged.writers.cog import is_ours
from ungauged.writers.colour_scales import FLOW_COLOURS, steps_at
from ungauged.writers.publish import check_output
from ungauged.writers.qgis_styles import qml
from ungauged.writers.qgis_styles.files import (
    carry_users_styles,
    is_our_sidecar,
    sidecar_of,
    store_styles,
    warn_of_kept_style,
    write_sidecar,
)
from ungauged.writers.qgis_styles.layers import outline_style, stretches_style

RIVERS_FILE = "rivers.gpkg"
RIVERS_LAYER = "reaches"


@contextmanager
def whole_map(folder: Path, names: Collection[str]) -> Iterator[Path]:
    """Give a draft folder whose files `names`, on success, replace the earlier map in `folder`.

    Earlier layers that are not among `names` go too, lest one map mix the floods of two models.
    A raster's style comes and goes with it, unless the style is the user's.
    """
    with explained_write_errors(folder):
        _earlier_map(folder, names)
        with draft_folder(folder if folder.is_dir() else folder.parent) as draft:
            yield draft
            # Look again: the work may have taken minutes.
            earlier = _earlier_map(folder, names)
            carry_users_styles(folder / RIVERS_FILE, draft / RIVERS_FILE)
            # The rivers go first and come last, so a folder that has them has a whole map.
            remove_together(reversed(earlier), draft)
            folder.mkdir(exist_ok=True)
            for name in names:
                move(draft / name, folder / name)
            for style in draft.glob("*.qml"):
                if (folder / style.name).exists():
                    warn_of_kept_style(str(folder / style.name))
                else:
                    move(style, folder / style.name)


def _earlier_map(folder: Path, names: Collection[str]) -> list[Path]:
    """Our own files in the folder. Refuses if another stands where one of `names` must go."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Give the name of a folder to write the map into.")
    ours = [path for path in folder.glob("*.tif") if is_ours(path)]
    styled = {*ours, *(folder / name for name in names if name != RIVERS_FILE)}
    ours += filter(is_our_sidecar, map(sidecar_of, styled))
    if (folder / RIVERS_FILE).is_file() and geopackage.holds_only(
        folder / RIVERS_FILE, {RIVERS_LAYER}
    ):
        ours.append(folder / RIVERS_FILE)
    for path in (folder / name for name in names):
        if path.exists() and path not in ours:
            raise InputError(
                f"{path} exists, and holds something other than an earlier map. "
                "Choose another folder, or move that file."
            )
    return ours


OUTLINES, STRETCHES = "outline", "stretches"
_DEPTHS_M = (0.25, 0.5, 1, 2, 4)


def outlines_of(depth_file: Path) -> Path:
    return depth_file.with_suffix(".gpkg")


@contextmanager
def whole_flood(path: Path, source: Path | None) -> Iterator[Path]:
    """Give a draft for the raster `path`. On success it and its companions replace earlier ones."""
    if path.suffix != ".tif":
        raise InputError(f"{path} must end in .tif. The outlines go beside it, as .gpkg.")
    package, style = outlines_of(path), sidecar_of(path)
    check_output(path, [source], is_ours)
    check_output(package, [source], lambda file: geopackage.holds_only(file, {OUTLINES, STRETCHES}))
    with whole_file(path) as draft:
        yield draft
        carry_users_styles(package, outlines_of(draft))
        # Lest a crash leave the depths of one flood beside the outlines of another.
        remove_together(filter(Path.exists, (path, package)), draft.parent)
        move(outlines_of(draft), package)
        if style.exists() and not is_our_sidecar(style):
            warn_of_kept_style(str(style))
        else:
            move(sidecar_of(draft), style)


def write_layers(
    draft: Path,
    outlines: pd.DataFrame,
    stretches: tuple[pd.DataFrame, Array],
    crs: str,
    tags: Mapping[str, str],
) -> None:
    """Write the GeoPackage and the styles that go with a draft raster."""
    package, (table, lines) = outlines_of(draft), stretches
    geopackage.write_layer(
        package, OUTLINES, geopandas.GeoDataFrame(outlines, crs=crs), "Polygon", tags
    )
    rivers = geopandas.GeoDataFrame(table, geometry=lines, crs=crs)
    geopackage.write_layer(package, STRETCHES, rivers, "LineString", tags)
    title = f"{tags['RETURN_PERIOD_YEARS']}-year flood, for screening only"
    styles = {
        OUTLINES: outline_style(title),
        STRETCHES: stretches_style(),
    }
    store_styles(package, styles)
    write_sidecar(draft, qml.stepped_raster(steps_at(_DEPTHS_M, FLOW_COLOURS, "m"), 0.8))
