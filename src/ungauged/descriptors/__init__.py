"""What is measured of a catchment, at every river cell."""
