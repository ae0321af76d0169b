"""Measuring a model on gauges that it has not seen."""
