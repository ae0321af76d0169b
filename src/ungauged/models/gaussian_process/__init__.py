"""The Gaussian process over descriptors and position."""
