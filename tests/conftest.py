import gc
import os

import pytest
from helpers import BROWSER, DEMO, many_in_ci, settled_once
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=many_in_ci(5, 15),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_collection_finish():
    """What collection has imported stays to the end, so the garbage collector need not look at it again."""
    gc.freeze()
    gc.set_threshold(50_000)


def pytest_runtest_setup(item):
    """A developer's machine may lack Chromium. The gate sets CI, so that there the tests fail instead."""
    if item.get_closest_marker("browser") and not os.environ.get("CI") and not BROWSER:
        pytest.skip(f"{item.name} needs Chromium, on PATH or in SETTLE_BROWSER")


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    """Each test works in an empty folder, so its store is ./runs."""
    monkeypatch.chdir(tmp_path)
    for name in ("SETTLE_STORE", "SETTLE_DEBUG"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(os, "fsync", lambda file: None)  # tests of flushing use processes of their own


@pytest.fixture
def demo():
    return settled_once(DEMO)


@pytest.fixture
def formats():
    """The formats of a document."""
    return ["html", "csv", "json", "xlsx", "pdf"]
