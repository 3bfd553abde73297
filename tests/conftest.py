import compileall
import gc
import math
import os
from pathlib import Path

import pytest

# Tests run side by side, and BLAS threads would only compete with each other.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
pytest.register_assert_rewrite("tests.support")


def pytest_configure(config):
    # As in the program: freeing one large block makes glibc keep its heap for later arrays.
    bytes(30 << 20)
    gc.set_threshold(50_000)
    if not hasattr(config, "workerinput"):
        # Under PYTHONDONTWRITEBYTECODE each of hundreds of subprocesses would compile the package.
        compileall.compile_dir(Path(__file__).parents[1] / "seqbh_cli", quiet=2)


def pytest_collection_finish():
    gc.freeze()  # or every search for cycles would go through all the modules and tests


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_make_scheduler(config, log):
    """Neighbouring tests share designs and draws, so each worker takes one long run of them."""
    from xdist.scheduler import WorkStealingScheduling

    return WorkStealingScheduling(config, log) if config.getvalue("dist") == "load" else None


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """An empty working folder, so that no design.json is picked up or left behind."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def without_intervals(monkeypatch):
    """For long runs that read no confidence limit, where the limits would be much of the work."""
    from tests.support.effort import EVERY_TEST

    def no_limits(test, state, stream, threshold):
        return stream * math.nan, stream * math.nan

    if not EVERY_TEST:
        monkeypatch.setattr("seqbh_cli.core.replaying.results.outcomes.interval", no_limits)


def _once_each(calibrate):
    known = {}

    def remembered(law, side, form, levels, looks, max_n, progress):
        key = law, side, form, levels.tobytes(), looks, max_n
        if key not in known:
            known[key] = calibrate(law, side, form, levels, looks, max_n, progress)
        return known[key]

    return remembered


@pytest.fixture(scope="module")
def shared_calibrations():
    """seqbh remembers only whole tables, and many designs have just one side in common."""
    from seqbh_cli.core.designing import calibrated

    with pytest.MonkeyPatch.context() as patch:
        for name in "calibrate_shape", "calibrate_spending":
            patch.setattr(calibrated, name, _once_each(getattr(calibrated, name)))
        yield
