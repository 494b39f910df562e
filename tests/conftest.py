import os

import pytest
from hypothesis import HealthCheck, settings

from tests.helpers import ALL_TESTS, NO_SHARED

# As on the command line. Idle threads of BLAS spin, and take the core of the other test process.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    if not ALL_TESTS:
        for item in items:
            if item.get_closest_marker("slow"):
                item.add_marker(pytest.mark.skip(reason="slow: set MESHRATES_ALL_TESTS=1"))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """In CI, the only excuse for skipping is that there is no ../shared."""
    report = yield
    if ALL_TESTS and report.skipped and NO_SHARED not in str(report.longrepr):
        report.outcome = "failed"
    return report
