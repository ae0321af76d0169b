"""Gauges' flows, from tables and from agencies' own formats."""
