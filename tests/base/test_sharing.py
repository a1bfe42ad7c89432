"""Work that is shared among processes."""

import os
import signal
import subprocess
import sys
import time
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import pytest
from helpers import refused, written

from settle.base import machine, sharing
from settle.base.errors import refusal
from settle.base.sharing import AUTOMATIC, share
from settle.base.work import Work

GIB = 2**30


def square(parent, bad, number):
    """The parent waits for a worker to begin, so that one takes part however slowly it starts."""
    if os.getpid() != parent:
        Path("helped").touch()
    deadline = time.monotonic() + 60
    while number > 2 and not Path("helped").exists():
        assert time.monotonic() < deadline
        time.sleep(0.01)
    time.sleep(0.03)
    if number in bad:
        raise refusal("bad number", code=f"bad_{number}")
    return number * number


def squares(bad=()):
    do = partial(square, os.getpid(), bad)
    return Work("Squaring", range(20), do, partial(partial, do))


def test_a_small_job_starts_no_process(monkeypatch):
    monkeypatch.setattr(sharing, "Worker", lambda: pytest.fail("a process was started"))
    assert share(Work("Small", [-1, -2, 3], abs, partial(partial, abs)), AUTOMATIC) == [1, 2, 3]


@pytest.mark.slow
def test_a_long_job_gets_a_worker_and_keeps_its_order(monkeypatch):
    monkeypatch.setattr(sharing, "_SECONDS_FOR_A_WORKER", 0.1)
    monkeypatch.setattr(sharing, "room_for_workers", lambda: 1)
    assert share(squares(), AUTOMATIC) == [number**2 for number in range(20)]


@pytest.mark.slow
def test_the_error_is_that_of_the_first_bad_item():
    refused(lambda: share(squares(bad=(9, 12, 19)), 2), code="bad_9")


@pytest.mark.parametrize(
    ("cores", "limit", "workers"),
    [(4, "max", 3), (64, "max", 9), (64, 5 * GIB, 2), (64, GIB, 0), (1, "max", 0)],
)
def test_workers_fit_the_cores_and_the_memory(monkeypatch, cores, limit, workers):
    """Each process is allowed 1.5 GiB, and the machine has 15 GiB for them."""
    process = SimpleNamespace(memory_info=lambda: SimpleNamespace(rss=GIB))
    memory = SimpleNamespace(available=14 * GIB)
    monkeypatch.setattr("psutil.Process", lambda: process)
    monkeypatch.setattr("psutil.virtual_memory", lambda: memory)
    monkeypatch.setattr("loky.cpu_count", lambda: cores)
    monkeypatch.setattr(machine, "_peak_bytes", lambda: GIB)
    monkeypatch.setattr(machine, "_CONTAINER_LIMITS", [written("limit", f"{limit}\n"), Path("absent")])
    assert machine.room_for_workers() == workers


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="sends Ctrl+C to a process group")
def test_ctrl_c_is_silent_and_lets_every_process_tidy_up():
    program = """
import functools, pathlib, signal, sys, time
from settle.base.sharing import Work, share
def do(name):
    try:
        pathlib.Path(name).touch()
        time.sleep(60)
    finally:
        pathlib.Path(name).unlink()
if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        share(Work("Waiting", ["a.tmp", "b.tmp"], do, functools.partial(functools.partial, do)), 2)
    except KeyboardInterrupt:
        sys.exit(130)
"""
    words = [sys.executable, written("parent.py", program)]
    with subprocess.Popen(words, stderr=subprocess.PIPE, start_new_session=True) as parent:
        while len(list(Path().glob("*.tmp"))) < 2:
            assert parent.poll() is None
            time.sleep(0.02)
        os.killpg(parent.pid, signal.SIGINT)
        assert parent.communicate(timeout=30)[1] == b""
    assert parent.returncode == 130
    assert not list(Path().glob("*.tmp"))
