"""The river forest, and sweeps along it."""
