"""Regional flow-duration-frequency curves."""
