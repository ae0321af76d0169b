"""Regression equations: power laws, shifted power laws and the index-flood method."""
