"""What makes a part of a region stale."""

import pytest

from ungauged.workflows.build import fingerprint


@pytest.mark.parametrize(
    "name", ["grid.py", "workflows/coordinates.py", "workflows/building/build_parts.py"]
)
def test_code_that_places_dams_or_raises_flags_is_in_the_fingerprint(tmp_path, monkeypatch, name):
    monkeypatch.setattr(fingerprint, "__file__", tmp_path / "workflows" / "building" / "any.py")
    digest, file = fingerprint._code_digest.__wrapped__, tmp_path / name
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text("limit = 1")
    before = digest()
    file.write_text("limit = 2")
    assert digest() != before
