from made_regions import hills, valley  # noqa: F401
