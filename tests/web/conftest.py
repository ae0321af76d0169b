import threading
from contextlib import ExitStack

import pytest
from browsers import chromium, downloads  # noqa: F401
from made_regions import hills, valley  # noqa: F401

from ungauged.web.flood_map import FloodMap
from ungauged.web.server import MapServer


@pytest.fixture
def serving():
    """Serves a region on a free loopback port until the test ends."""
    with ExitStack() as stack:

        def serve(region, *model, **options):
            server = stack.enter_context(MapServer(FloodMap(region, *model, **options)))
            threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
            stack.callback(server.shutdown)
            return server

        yield serve
