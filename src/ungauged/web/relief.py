"""The map's background: shaded ground, clear where there is no land."""

import io

import numpy as np
from PIL import Image

from ungauged.web.tiles import TILE_PIXELS, MapTiles, TileAddress
from ungauged.writers.figures.hillshade import hillshade

_SHADOW, _LIGHT = np.array([150, 148, 142]), np.array([255, 255, 252])


def relief_png(tiles: MapTiles, tile: TileAddress) -> bytes:
    """A tile of relief, pale enough for the rivers to stand out."""
    heights, box, step = tiles.ground(tile)
    # Slopes look flatter the further apart the heights are, so they are exaggerated to match.
    spacing = step**0.55
    shade = hillshade(heights, tiles.cell_width_m * spacing, tiles.cell_height_m * spacing)
    colour = _SHADOW + np.nan_to_num(shade, nan=0.7)[..., None] * (_LIGHT - _SHADOW)
    picture = Image.fromarray(np.dstack([colour, 255 * np.isfinite(heights)]).astype(np.uint8))
    content = io.BytesIO()
    picture = picture.resize((TILE_PIXELS, TILE_PIXELS), Image.Resampling.BILINEAR, box)
    picture.save(content, "png", compress_level=1)
    return content.getvalue()
