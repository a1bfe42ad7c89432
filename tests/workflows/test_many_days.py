import json
import os
import socket
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest
from helpers import CASES, SETTLE, cli, cli_json, copied, declare_plugin, edit, installed, process, written

import settle
from settle.reading.files import read_file as rows

DAYS = [f"2026-07-{day:02d}" for day in range(1, 13)]
PERIOD = f"{DAYS[0]}..{DAYS[-1]}"


@pytest.fixture
def july():
    """A folder whose files each hold twelve days."""
    folder = copied("make-whole-and-ramsey", "july")
    for path in folder.glob("*.csv"):
        header, body = path.read_text().replace("2026-07-14 20:00", "2026-07-15 00:00").split("\n", 1)
        if "2026" in body:
            written(path, header + "\n" + "".join(body.replace("2026-07-15", day) for day in DAYS))
    return folder


def all_lines(store):
    return pd.concat([settle.lines(run, store=store) for run in settle.runs(store)["run"]]).astype(str)


def test_one_bad_day_does_not_stop_the_others_and_a_rerun_does_what_is_missing(july):
    edit(july / "rt_meter.csv", "CITY,2026-07-02 00:00,100", "CITY,2026-07-02 00:00,oops")
    result = cli("run", july, "--day", "2026-07-01..2026-07-03", status=1)
    assert "2 stored, 1 failed" in result.stdout
    assert "Failed: july 2026-07-02" in result.stderr
    assert "value 'oops'" in result.stderr
    edit(july / "rt_meter.csv", "oops", "100")
    again = cli_json("run", july, "--day", "2026-07-01..2026-07-03")
    assert [day["status"] for day in again["days"]] == ["unchanged", "stored", "unchanged"]


def test_a_file_of_many_days_is_parsed_once(july, monkeypatch):
    opened, real = [], rows.open_file
    monkeypatch.setattr(rows, "open_file", lambda path, *rest: opened.append(path.name) or real(path, *rest))
    assert not settle.run_days(july, days=PERIOD).failed
    assert sorted(opened) == sorted(path.name for path in july.glob("*.csv"))


@pytest.mark.slow
def test_several_folders_and_local_processes(july):
    assert len(cli_json("run", CASES / "dr-rebate", CASES / "scarf", "--store", "two")["runs"]) == 2
    assert "are both" in cli("run", CASES / "scarf", copied("scarf"), status=1).stderr
    assert process("run", july, "--day", PERIOD, "--jobs", 2).returncode == 0
    settle.run_days(july, days=PERIOD, store="serial")
    pd.testing.assert_frame_equal(all_lines("runs"), all_lines("serial"))


@pytest.mark.slow
def test_a_process_that_dies_fails_its_own_day_only(july):
    declare_plugin("site", "dies", "dies")
    written(
        "site/dies.py",
        "import os\nfrom settle import plugin\n"
        "def die(day, ledger):\n    if day.clock.day.day == 2:\n        os._exit(1)\n"
        "settle_rules = plugin.hookimpl(lambda: [plugin.Rule(die, [plugin.Charge('X', 'X', 'x', 'X')])])\n",
    )
    done = process(
        "run",
        july,
        "--day",
        "2026-07-01..2026-07-05",
        "--jobs",
        2,
        "--json",
        **installed("site"),
    )
    assert (done.returncode, json.loads(done.stdout)["failed"], len(settle.runs())) == (
        1,
        ["july 2026-07-02"],
        4,
    )


def test_one_rule_change_over_a_period(july):
    settle.run_days(july, days="2026-07-01..2026-07-02")
    words = ["whatif", "--from", "2026-07-01", "--to", "2026-07-03", "--set", "uplift.method=load_ratio"]
    for status in ("stored", "repeated"):
        found = cli_json(*words, status=1)
        assert [day["status"] for day in found["days"]] == [status, status, "failed"]
        # Each day has 5600 of uplift. The mill's share goes from 200 / 3000 (373.33) to 100 / 340 (1647.06).
        assert (
            found["by_participant"][0]["participant"],
            found["by_participant"][0]["difference_cents"],
        ) == ("Elm Mill", -2 * 127_373)
    assert len(settle.runs()) == 4


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_serial_lines_once(july):
    distributed = pytest.importorskip("distributed")
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = f"tcp://127.0.0.1:{free.getsockname()[1]}"
    dask, local = (
        [sys.executable, "-m", "dask"],
        ["--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--host", "127.0.0.1"],
    )
    commands = [
        [*dask, "scheduler", *local, "--port", address.rpartition(":")[2]],
        *[[*dask, "worker", address, *local, "--no-nanny", "--nthreads", "1", "--local-directory", "."]] * 2,
    ]
    started = [subprocess.Popen(words, stderr=subprocess.DEVNULL) for words in commands]
    try:
        with distributed.Client(address, timeout=90, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=90)
            victim = next(worker for worker, pid in client.run(os.getpid).items() if pid == started[1].pid)
            started.append(
                subprocess.Popen(
                    [*SETTLE, "run", july, "--day", PERIOD, "--scheduler", address], stdout=subprocess.DEVNULL
                )
            )
            wait_until(lambda: list(Path("runs").glob("*/*/v1")) and client.processing()[victim])
            started[1].kill()
            assert len(settle.runs()) < len(DAYS)
            assert started[-1].wait(120) == 0
    finally:
        for each in started:
            each.kill()
            each.wait()
    assert settle.runs()["run"].tolist() == [f"make-whole-and-ramsey/{day}/v1" for day in DAYS]
    settle.run_days(july, days=PERIOD, store="serial")
    pd.testing.assert_frame_equal(all_lines("runs"), all_lines("serial"))
