from browsers import chromium, downloads  # noqa: F401
