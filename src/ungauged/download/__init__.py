"""Fetching DEMs and layers from their providers."""
