"""Datasets on web servers, read through a cache."""
