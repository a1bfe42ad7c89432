"""What Windows and macOS do differently, with their errors faked."""

import errno
import fcntl
import os
import stat
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import CASES, DEMO, cli, copied, refused, written

import settle
from settle.documents.files import write_file
from settle.model.toml_files import read_toml
from settle.reading.files.folder import expand
from settle.store import disk
from settle.store.writing import staging


@pytest.fixture
def deny(monkeypatch):
    """Makes a method of Path fail a number of times."""
    monkeypatch.setattr(disk, "time", SimpleNamespace(sleep=lambda _: None))

    def denying(method, times, code=errno.EACCES):
        real, failures = getattr(Path, method), iter(range(times))

        def fake(*arguments):
            if next(failures, None) is not None:
                raise OSError(code, "Access is denied")
            return real(*arguments)

        monkeypatch.setattr(Path, method, fake)

    return denying


def test_escapes_that_are_meant_still_work():
    text = r"""a = ["1 Main St\nwww.x.com", "data\\rt.csv", "caf\u00e9.csv", 'x "\q"', "\"y\"\t"]"""
    meant = ["1 Main St\nwww.x.com", "data\\rt.csv", "café.csv", 'x "\\q"', '"y"\t']
    assert read_toml(written("a.toml", text)) == {"a": meant}
    refused(lambda: read_toml(written("a.toml", r'a = "C:\data\"')), "backslash", "row 1")


@pytest.mark.parametrize("pattern", ["data\\rt*", "data\rt*"])
def test_a_windows_path_is_found_on_any_system(pattern):
    written("data/rt.csv", "a")
    assert [item.name for item in expand(pattern, Path(), None)] == ["data/rt.csv"]


@pytest.mark.parametrize("text", ["a = " + "[" * 3000, "a = " + "{a = " * 3000, "a" + ".a" * 1500 + " = 1"])
def test_deeply_nested_toml_is_bad_input(text):
    written("day/day.toml", text)
    assert "day.toml: lists or tables are nested" in cli("run", "day", status=1).stderr


def test_a_document_that_is_open_in_excel_is_kept_and_named(deny):
    path = written("out/bill.xlsx", "old")
    deny("replace", 99)
    refused(lambda: write_file(path, b"new"), "bill.xlsx", "open in Excel", "close it")
    assert [file.read_text() for file in Path("out").iterdir()] == ["old"]


def test_a_virus_scanner_only_delays_a_rename(deny):
    deny("replace", 3)
    deny("rename", 3)
    assert write_file(Path("bill.csv"), b"new").read_text() == "new"
    assert settle.run(DEMO).id.endswith("/v1")


def test_a_rename_that_is_always_denied_stores_nothing(deny):
    deny("rename", 99)
    refused(lambda: settle.run(DEMO), "Access is denied", "other program")
    assert not [path for path in Path("runs").rglob("*") if path.is_file()]


@pytest.mark.parametrize("code", [errno.EEXIST, errno.EACCES, errno.ENOTEMPTY])
def test_a_taken_name_is_left_alone_and_an_empty_folder_is_not_taken(deny, code):
    first = written("runs/1/a", "first")
    Path("runs/2").mkdir()
    deny("rename", 2, code)
    with staging(Path("runs"), "invoice") as draft:
        draft.write("a", b"second")
        assert [draft.publish(Path("runs"), name) for name in "12"] == [False, True]
    assert (first.read_text(), Path("runs/2/a").read_text()) == ("first", "second")


@pytest.mark.parametrize(("code", "calls"), [(0, [51]), (errno.ENOTSUP, [51, "fsync"])])
def test_macos_is_asked_to_empty_the_drives_cache(monkeypatch, code, calls):
    seen = []

    def control(_, command):
        seen.append(command)
        if code:
            raise OSError(code, "Not supported")

    monkeypatch.setattr(fcntl, "F_FULLFSYNC", 51, raising=False)
    monkeypatch.setattr(fcntl, "fcntl", control)
    monkeypatch.setattr(os, "fsync", lambda _: seen.append("fsync"))
    disk.write_flushed(Path("a"), b"a")
    assert seen == calls


def test_a_closed_pipe_on_windows_ends_the_command_quietly(demo):
    program = """
import errno, os, stat
from settle.cli import app, streams
real = os.write
def write(handle, data):
    if stat.S_ISFIFO(os.fstat(handle).st_mode):
        raise OSError(errno.EINVAL, "Invalid argument")
    return real(handle, data)
os.write = write
streams.prepare_streams("win32")
app(["runs"])
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


@pytest.mark.parametrize("ending", ["terminate", "kill"])
@pytest.mark.slow
def test_workers_end_with_their_parent(ending):
    program = """
import pathlib, time
from settle.workflows import tasks
def work():
    pathlib.Path("started").touch()
    time.sleep(60)
if __name__ == "__main__":
    tasks.perform([tasks.Task(day, work) for day in "ab"], 2, None)
"""
    words = [sys.executable, written("parent.py", program)]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as parent:
        while not Path("started").exists():
            assert parent.poll() is None
            time.sleep(0.02)
        getattr(parent, ending)()
        # The workers share this pipe, so it closes only when the last has ended.
        assert parent.communicate(timeout=30)[0] == b""


def test_windows_gets_its_arguments_as_typed(demo):
    claim = "We lost $$ and 5%% via %OS% ~ *"
    program = """
import os, sys, types, typer.core
from settle.cli import main
typer.core.os = types.SimpleNamespace(**vars(os) | {"name": "nt"})
os.path.expandvars = __import__("ntpath").expandvars
main()
"""
    words = ["dispute", "open", demo.id, "--participant", "Kestrel Trading", "--claim", claim]
    subprocess.run([sys.executable, "-c", program, *words], check=True, env=os.environ | {"OS": "Windows_NT"})
    assert list(settle.disputes()["claim"]) == [claim]


def test_run_expands_a_pattern_that_the_shell_did_not():
    settle.init("july", 2)
    cli("run", "july/*")
    assert list(settle.runs()["run"]) == ["demo/2026-07-15/v1", "demo/2026-07-16/v1"]
    assert "august" in cli("run", "august/*", status=1).stderr


def test_a_folder_named_like_a_pattern_is_taken_as_it_is():
    copied(DEMO, "day[1]")
    copied("two-settlement", "day1")
    cli("run", "day[1]")
    assert list(settle.runs()["run"]) == ["demo/2026-07-15/v1"]


def test_a_disk_that_cannot_flush_a_folder_still_stores_runs(monkeypatch):
    def fsync(handle):
        if stat.S_ISDIR(os.fstat(handle).st_mode):
            raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr(os, "fsync", fsync)
    assert settle.verify(settle.run(CASES / "two-settlement")).ok


def test_threads_that_write_to_one_folder_keep_their_own_bytes(monkeypatch):
    both_written = threading.Barrier(2, timeout=20)
    monkeypatch.setattr("settle.documents.files.patiently", lambda rename: (both_written.wait(), rename()))
    with ThreadPoolExecutor(2) as pool:
        paths = list(pool.map(lambda name: write_file(Path("out", name), name.encode()), "AB"))
    assert [path.read_text() for path in paths] == ["A", "B"]


def test_a_blank_time_is_made_with_its_unit(demo, monkeypatch):
    """The newest numpy warns of a NaT without one."""
    made, real = [], np.datetime64
    with monkeypatch.context() as patch:
        patch.setattr(
            "settle.model.frames.np",
            SimpleNamespace(**vars(np) | {"datetime64": lambda *given: made.append(given) or real(*given)}),
        )
        assert demo.lines()["hour_start"].isna().any()
    assert made == [("NaT", "s")]
