import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from readers_files import readers_files  # noqa: F401

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=50,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real data beside the checkout. Where ../shared exists, CI must find it."""
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        if os.environ.get("UNGAUGED_REQUIRE_ALL") and folder.parent.is_dir():
            pytest.fail(f"the real data is missing from {folder}")
        pytest.skip("the real data (../shared/data) is not beside this checkout")
    return folder
