"""Floods at gauges, from their own records."""
