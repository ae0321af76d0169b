"""Catchments and floods at points."""
