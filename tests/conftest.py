import gc
import importlib
import os
from functools import cache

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


@cache
def has_pdf():
    try:
        return bool(importlib.import_module("weasyprint"))
    except (ImportError, OSError):
        return False


def pytest_collection_finish():
    """What collection has imported stays to the end, so the garbage collector need not look at it again."""
    gc.freeze()
    gc.set_threshold(50_000)


def pytest_runtest_setup(item):
    """A developer's machine may lack these. The gate sets CI, so that there the tests fail instead."""
    for marker, is_there, need in (
        ("browser", lambda: BROWSER, "Chromium, on PATH or in SETTLE_BROWSER"),
        ("pdf", has_pdf, "the Pango library"),
    ):
        if item.get_closest_marker(marker) and not os.environ.get("CI") and not is_there():
            pytest.skip(f"{item.name} needs {need}")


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


@pytest.fixture(params=["without PDF", pytest.param("with PDF", marks=pytest.mark.pdf)])
def formats(request):
    """The formats of a document."""
    return ["html", "csv", "json", "xlsx", *(["pdf"] if request.param == "with PDF" else [])]
