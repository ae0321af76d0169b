"""Flood frequency at gauges."""
