"""A thread of pyarrow's that frees Python's memory while Python exits aborts the process."""

import gc
import subprocess
import sys

import pyarrow as pa
import pytest
from helpers import DEMO, FIXTURES, HARBOR, cli, copied, settled_once


def test_a_stored_file_is_read_into_memory_that_pyarrow_owns():
    run = settled_once(DEMO)
    pool = pa.system_memory_pool()
    gc.collect()  # so that nothing else is freed meanwhile
    before = pool.bytes_allocated()
    data = run.verified_bytes("lines")
    assert pool.bytes_allocated() - before >= len(data) == run.file_path("lines").stat().st_size


@pytest.mark.parametrize(
    "command",
    [
        ["explain", "demo/2026-07-15", "--participant", HARBOR],
        ["totals", "two-settlement/2026-07-15"],
        ["verify", "--all"],
    ],
    ids=lambda words: words[0],
)
def test_no_command_gives_pyarrow_a_stored_file_in_pythons_memory(monkeypatch, command):
    settled_once(DEMO)
    copied(FIXTURES / "store-format-2/two-settlement", "runs/two-settlement")
    reader, sources = pa.BufferReader, []
    monkeypatch.setattr(pa, "BufferReader", lambda data: sources.append(data) or reader(data))
    cli(*command)
    assert sources
    assert all(isinstance(data, pa.Buffer) and data.is_mutable for data in sources)  # `bytes` never is


@pytest.mark.slow
def test_reading_ahead_ends_before_python_starts_to_exit():
    settled_once(DEMO)
    script = """
import atexit, time, settle
from settle.store import parquet
run, decode = settle.open_run(), parquet.decode
def slowly(data):
    time.sleep(0.5)
    rows = decode(data)
    print("read")
    return rows
parquet.decode = slowly
atexit.register(print, "exiting")
run.load_ahead(["rt_prices"])
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["read", "exiting"]
