"""Models in parts, with an estimator for each group of catchments."""
