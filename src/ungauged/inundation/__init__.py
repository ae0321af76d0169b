"""How deep a flood is, and where: Manning's equation on valley sections from the DEM."""
