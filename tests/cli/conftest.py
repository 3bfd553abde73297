import pytest


@pytest.fixture(autouse=True)
def _in_scratch(scratch):
    """Every command runs in an empty folder."""
