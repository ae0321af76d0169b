"""Descriptors in, flood quantiles with intervals out."""
