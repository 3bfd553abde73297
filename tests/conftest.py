import os

import pytest

# Tests run side by side, and BLAS threads would only compete with each other.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
pytest.register_assert_rewrite("tests.support")


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """An empty working folder, so that no design.json is picked up or left behind."""
    monkeypatch.chdir(tmp_path)
    return tmp_path
