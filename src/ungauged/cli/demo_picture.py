"""The demo's picture, drawn from the files that any user gets."""

import io
import math
from pathlib import Path
from typing import Any

SIGNATURE = "ungauged demo"
_METRES_A_DEGREE = 111_000


def draw(dem: Path, rivers: Path, site: Any) -> bytes:
    """A PNG of the rivers on shaded relief, coloured by Q100, with one site's catchment."""
    import geopandas
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 7), layout="constrained")
    axes = figure.add_subplot(xlabel="Longitude", ylabel="Latitude")
    _draw_relief(axes, dem)
    _draw_rivers(axes, geopandas.read_file(rivers, layer="reaches"))
    _draw_site(axes, site)
    axes.legend(loc="lower right", fontsize=9, framealpha=0.9)
    axes.set_title("The 100-year flood on every river near Jacksboro, Tennessee")
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=120, metadata={"Software": SIGNATURE})
    return picture.getvalue()


def _draw_relief(axes: Any, dem: Path) -> None:
    import rasterio
    from matplotlib.colors import LightSource

    with rasterio.open(dem) as file:
        heights, (west, south, east, north) = file.read(1).astype(float), file.bounds
        cell_m = file.res[1] * _METRES_A_DEGREE
    narrowing = math.cos(math.radians((south + north) / 2))
    shade = LightSource().hillshade(heights, dx=cell_m * narrowing, dy=cell_m)
    axes.imshow(shade, cmap="gray", vmin=-1.2, vmax=1, extent=(west, east, south, north))
    axes.set(aspect=1 / narrowing, autoscale_on=False)


def _draw_rivers(axes: Any, reaches: Any) -> None:
    from matplotlib.collections import LineCollection
    from matplotlib.colors import LogNorm

    reaches = reaches.sort_values("Q100")
    scale = LogNorm(reaches["Q100"].min(), reaches["Q100"].max())
    cut = reaches["flags"].str.contains("truncated")

    def add(part: Any, **style: Any) -> Any:
        lines = [line.coords for line in part.geometry]
        widths = 0.6 + 2.4 * scale(part["Q100"].to_numpy())
        return axes.add_collection(
            LineCollection(lines, linewidths=widths, capstyle="round", **style)
        )

    whole = add(reaches[~cut], array=reaches["Q100"][~cut], norm=scale, cmap="viridis_r")
    add(reaches[cut], color="dimgrey", label="truncated: the DEM holds only part of the catchment")
    axes.figure.colorbar(whole, ax=axes, label="Q100 (m³/s)", shrink=0.7, format="%g")


def _draw_site(axes: Any, site: Any) -> None:
    row = site.iloc[0]
    for part in row.geometry.geoms:
        axes.plot(*part.exterior.xy, color="crimson", linewidth=1.2)
    label = (
        f"{row['AREA']:.0f} km²: Q100 = {row['Q100']:.0f} m³/s "
        f"({row['level']:g}% interval {row['Q100_LO']:.0f} to {row['Q100_HI']:.0f})"
    )
    axes.plot(row["lon"], row["lat"], "o", color="crimson", markeredgecolor="white", label=label)
