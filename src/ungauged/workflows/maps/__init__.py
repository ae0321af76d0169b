"""Floods on the whole network, and on the ground beside it."""
