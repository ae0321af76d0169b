"""The steps of `fetch`."""
