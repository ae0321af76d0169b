"""The agencies' own formats, a module each. `registry` lists them."""
