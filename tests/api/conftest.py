from made_regions import valley  # noqa: F401
