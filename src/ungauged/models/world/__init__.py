"""The `world` model: a water balance and smooth surfaces, for continents."""
