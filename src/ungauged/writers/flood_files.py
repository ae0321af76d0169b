"""The files of a flood map: a depth raster, its style, and a GeoPackage beside it."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import geopandas
import pandas as pd

from ungauged.arrays import Array
from ungauged.errors import InputError
from ungauged.storage.atomic import move, remove_together, whole_file
from ungauged.writers import flood_styles, geotiff, qml, style_files, vectors
from ungauged.writers.colour_scales import FLOW_COLOURS, steps_at
from ungauged.writers.replacing import check_output

OUTLINES, STRETCHES = "outline", "stretches"
_DEPTHS_M = (0.25, 0.5, 1, 2, 4)


def outlines_of(depth_file: Path) -> Path:
    return depth_file.with_suffix(".gpkg")


@contextmanager
def whole_flood(path: Path, source: Path | None) -> Iterator[Path]:
    """Give a draft for the raster `path`. On success it and its companions replace earlier ones."""
    if path.suffix != ".tif":
        raise InputError(f"{path} must end in .tif. The outlines go beside it, as .gpkg.")
    package, style = outlines_of(path), style_files.sidecar_of(path)
    check_output(path, [source], geotiff.is_ours)
    check_output(package, [source], lambda file: vectors.holds_only(file, {OUTLINES, STRETCHES}))
    with whole_file(path) as draft:
        yield draft
        style_files.carry_users_styles(package, outlines_of(draft))
        # Lest a crash leave the depths of one flood beside the outlines of another.
        remove_together(filter(Path.exists, (path, package)), draft.parent)
        move(outlines_of(draft), package)
        if style.exists() and not style_files.is_our_sidecar(style):
            style_files.warn_of_kept_style(str(style))
        else:
            move(style_files.sidecar_of(draft), style)


def write_layers(
    draft: Path,
    outlines: pd.DataFrame,
    stretches: tuple[pd.DataFrame, Array],
    crs: str,
    tags: Mapping[str, str],
) -> None:
    """Write the GeoPackage and the styles that go with a draft raster."""
    package, (table, lines) = outlines_of(draft), stretches
    vectors.write_layer(
        package, OUTLINES, geopandas.GeoDataFrame(outlines, crs=crs), "Polygon", tags
    )
    rivers = geopandas.GeoDataFrame(table, geometry=lines, crs=crs)
    vectors.write_layer(package, STRETCHES, rivers, "LineString", tags)
    title = f"{tags['RETURN_PERIOD_YEARS']}-year flood, for screening only"
    styles = {
        OUTLINES: flood_styles.outline_style(title),
        STRETCHES: flood_styles.stretches_style(),
    }
    style_files.store_styles(package, styles)
    style_files.write_sidecar(
        draft, qml.stepped_raster(steps_at(_DEPTHS_M, FLOW_COLOURS, "m"), 0.8)
    )
