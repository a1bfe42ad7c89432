"""Times whole processes, and the baseline that they are compared with. It needs Linux."""

import contextlib
import os
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import psutil

HERE = Path(__file__).resolve().parent
SETTLE = [sys.executable, "-m", "settle"]
SAMPLE_SECONDS = 0.2


class CommandError(Exception):
    pass


def timed(command):
    """Seconds, and the peak memory in MiB of the process and its workers together."""
    words = list(map(str, command))
    sizes = []
    ended = threading.Event()

    def watch():
        while not ended.wait(SAMPLE_SECONDS):
            with contextlib.suppress(psutil.Error):
                parent = psutil.Process(process.pid)
                sizes.append(sum(each.memory_info().rss for each in [parent, *parent.children()]))

    with tempfile.TemporaryFile("w+") as errors:
        started = time.perf_counter()
        process = subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=errors)
        threading.Thread(target=watch, daemon=True).start()
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
        ended.set()
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            errors.seek(0)
            raise CommandError(f"{' '.join(words)} ended with {process.returncode}\n{errors.read()}")
    return seconds, max([usage.ru_maxrss * 1024, *sizes]) / 2**20


def generated(work, size):
    if not (work / size / "uplift_costs.csv").exists():
        timed([sys.executable, HERE / "make_day.py", work / size, "--size", size])
    return work / size


def baseline_seconds(work):
    day = generated(work, "iso")
    return timed([sys.executable, HERE / "duckdb_energy.py", day, work / "baseline.parquet"])[0]
