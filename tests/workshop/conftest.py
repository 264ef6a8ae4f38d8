import pytest

import orlib


@pytest.fixture
def sample():
    """2026-03-02 at 10:00."""
    return orlib.Workspace()
