"""Plots of frequency curves, durations and validation."""
