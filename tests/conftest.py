import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# The same examples on every run, and no verdict that depends on how busy the machine is.
settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("quick")


@pytest.hookimpl(tryfirst=True)
def pytest_sessionstart(session):
    """Compile once, before the workers start, so that no test meets the notice about it."""
    from holter.engine import IntervalMonitor, Monitor

    Monitor(250)
    IntervalMonitor()


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings, laid out as in docs/scoring.md."""
    folder = os.environ.get("HOLTER_DATA")
    if not folder:
        pytest.skip("needs real recordings: set HOLTER_DATA (see docs/scoring.md)")
    if not Path(folder).is_dir():
        pytest.fail(f"HOLTER_DATA is {folder}, which is not a folder")
    return Path(folder).resolve()
