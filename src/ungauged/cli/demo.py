"""`ungauged demo`: the whole job on a small real DEM, offline, through the public API."""

import io
import math
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any

import typer

import ungauged
from ungauged.cli.messages import show
from ungauged.cli.printing import show_sites
from ungauged.errors import install_command
from ungauged.storage.atomic import whole_file
from ungauged.wording import command_line
from ungauged.writers.publish import check_output_folder

OUTLET = (-84.222, 36.591)
OTHER_POINT = (-84.35, 36.614)
PICTURE = "rivers.png"
SIGNATURE = "ungauged demo"
_METRES_A_DEGREE = 111_000
CONFIGURATION = """\
# Written by ungauged demo.
dem:
  path: dem.tif
  credit: Jacksboro, Tennessee, at 3 arc-seconds, from matplotlib's sample data.
layers:                    # Each may be the path of a grid instead of a number.
  annual_rain:
    value: 1334            # mm
    credit: This and the other climate figures are means of WorldClim 1.4 (Hijmans and others 2005).
  rain_seasonality: 12     # %
  temperature: 12.6        # degrees C
  temperature_range: 34.7  # degrees C
"""


def demo(
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="The folder to write.")
    ] = Path("ungauged-demo"),
) -> None:
    """Try everything on a small real DEM, with no download."""
    inputs = {"region.yaml": CONFIGURATION.encode(), "dem.tif": _sample_dem()}
    _check_free(output, inputs)
    for name, content in inputs.items():
        _save(output / name, content)

    region = ungauged.build(output / "region.yaml", output / "region")
    site = region.predict(OUTLET, catchments=True, output=output / "outlet.gpkg")
    region.predict(OUTLET, output=output / "report.html")
    region.map(output / "map")
    _save(output / PICTURE, draw(output / "dem.tif", output / "map" / "rivers.gpkg", site))

    show("A river near Jacksboro, Tennessee\n")
    show_sites(site)
    _show_what_next(output, region)


def _show_what_next(folder: Path, region: "ungauged.Region") -> None:
    show(
        f"\nIn {folder}:\n"
        "  report.html  this site's report, to read or print\n"
        f"  {PICTURE}   a picture of the network\n"
        "  map/         layers for a GIS: Q2.tif to Q100.tif, flags.tif, rivers.gpkg\n"
        "  outlet.gpkg  this site and its catchment\n"
        "  region.yaml  the recipe: copy it, name your own DEM and climate, and run ungauged build"
        "\n\nNext, try:"
    )
    for words in (
        ["predict", str(region.path), "--at", *map(str, OTHER_POINT), "--return-periods", "10,100"],
        ["models", "world"],
    ):
        show(f"  {command_line(words)}")
    show(f"\nTo click on any river in a web map: {command_line(['serve', str(region.path)])}")
    if find_spec("js_lib_leaflet") is None:
        show(f"That needs the web extra first: {install_command('web')}")


def _sample_dem() -> bytes:
    """matplotlib's sample terrain as a GeoTIFF."""
    import rasterio
    from matplotlib import cbook

    try:
        sample: Any = cbook.get_sample_data("jacksboro_fault_dem.npz")
    except FileNotFoundError as error:
        raise ungauged.UngaugedError(
            "This matplotlib came without its sample data, where the demo's DEM is.",
            "Install it with: pip install --force-reinstall matplotlib",
        ) from error
    with sample, rasterio.MemoryFile() as memory:
        heights = sample["elevation"]
        # The sample has ymin and ymax the wrong way round.
        west, north = float(sample["xmin"]), float(max(sample["ymin"], sample["ymax"]))
        with memory.open(
            driver="GTiff",
            height=heights.shape[0],
            width=heights.shape[1],
            count=1,
            dtype=heights.dtype,
            crs="EPSG:4326",
            transform=rasterio.Affine(float(sample["dx"]), 0, west, 0, -float(sample["dy"]), north),
        ) as file:
            file.write(heights, 1)
        return bytes(memory.read())


def _check_free(folder: Path, inputs: dict[str, bytes]) -> None:
    """Refuse to replace what the user made or edited. The API guards its own outputs."""

    def is_ours(file: Path) -> bool:
        content = file.read_bytes()
        if file.name == PICTURE:
            return SIGNATURE.encode() in content
        return content == inputs[file.name]

    names = [*inputs, PICTURE]
    ours = [folder / name for name in names if (folder / name).is_file() and is_ours(folder / name)]
    check_output_folder(folder, names, ours, "what the demo wrote")


def _save(path: Path, content: bytes) -> None:
    with whole_file(path) as draft:
        draft.write_bytes(content)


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
        heights = file.read(1).astype(float)
        west, south, east, north = file.bounds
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
