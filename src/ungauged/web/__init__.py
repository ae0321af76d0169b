"""The local web map."""
