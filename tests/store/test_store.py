"""The store is a financial record."""

import hashlib
import json
import resource
import subprocess
from pathlib import Path

import duckdb
import pandas as pd
import pytest
from helpers import (
    CASES,
    FIXTURES,
    RAMSEY,
    SETTLE,
    cents_by,
    cli,
    cli_json,
    copied,
    csv_cents,
    edit,
    interrupted,
    process,
    refused,
    snapshot,
    written,
)
from processes import ended, started

import settle

DAY, GROSS = CASES / "ftr-shortfall", ["--set", "energy.pool=gross"]
V1 = Path("runs/ftr-shortfall/2026-07-15/v1")


def ids():
    return settle.runs()["run"].str.rpartition("/")[2].tolist()


def test_unchanged_inputs_give_the_run_back_and_changed_ones_the_next_version():
    day = copied(DAY)
    assert settle.run(day).is_new
    header, *rows = (day / "ftrs.csv").read_text().splitlines()
    written(day / "ftrs.csv", "\n".join([header, *rows[::-1]]))
    assert (settle.run(day).is_new, ids()) == (False, ["v1"])
    edit(day / "ftrs.csv", "120", "121")
    runs = [settle.run(day), settle.run(day, stage="final"), settle.run(DAY, accept="old_files")]
    assert [run.key.name for run in runs] == ["v2", "v3", "v4"]
    assert [path.name for path in (V1.parent / "v2/inputs").iterdir()] == ["ftrs.parquet"]


def test_running_the_old_files_again_does_not_undo_a_resettlement():
    settle.resettle(settle.whatif(settle.run(DAY), {"energy.pool": "gross"}))
    again = settle.run(DAY)
    assert (again.key.name, ids()) == ("v1", ["v1", "v1-w1", "v2"])
    assert "v2 stays the official run" in again.warnings[-1]


def test_everything_is_flushed_before_the_rename():
    assert interrupted("kill", 0, "run", DAY).returncode == 0
    steps = [line.split(" ", 1) for line in Path("steps.log").read_text().splitlines()]
    rename = [name for name, _ in steps].index("rename")
    draft = Path(steps[rename][1]).resolve()
    flushed = {Path(path) for _, path in steps[:rename]}
    assert {draft, *(draft / path.relative_to(V1) for path in V1.rglob("*"))} <= flushed
    assert steps[rename + 1] == ["fsync", str(V1.parent.resolve())]


@pytest.mark.parametrize(
    "command",
    [["run", DAY, *GROSS], ["whatif", "latest", *GROSS], ["resettle", "latest"]],
    ids=lambda words: words[0],
)
@pytest.mark.slow
def test_a_kill_at_any_step_leaves_no_half_run(command):
    settle.whatif(settle.run(DAY))
    before, earlier, step = snapshot(V1.parent), ids(), 0
    while ids() == earlier:
        assert snapshot(V1.parent) == before
        step += 1
        assert ended(started(*map(str, command), at=step)) == -9
    assert step > 6
    assert len(ids()) == len(earlier) + 1
    assert all(settle.verify(run).ok for run in settle.runs()["run"])
    assert before.items() <= snapshot(V1.parent).items()


@pytest.mark.parametrize("step", [1, 4, 7])
def test_a_full_disk_leaves_nothing_and_a_retry_works(step):
    settle.run(DAY)
    before = snapshot("runs")
    done = interrupted("full", step, "run", DAY, *GROSS)
    assert (done.returncode, "No space left" in done.stderr, "Traceback" in done.stderr) == (1, True, False)
    assert snapshot("runs") == before
    assert cli_json("run", DAY, *GROSS)["run"].endswith("/v2")


def test_a_write_that_the_system_cuts_short():
    done = process("run", DAY, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000)))
    assert (done.returncode, "could not be written" in done.stderr, snapshot("runs")) == (1, True, {})


def at_once(commands):
    running = [
        subprocess.Popen(
            [*SETTLE, *map(str, words), "--json"], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        )
        for words in commands
    ]
    outputs = [each.communicate()[0] for each in running]
    return sorted(json.loads(output)["run"].rpartition("/")[2] for output in outputs if output)


@pytest.mark.slow
def test_concurrent_processes_get_distinct_versions_and_one_resettlement_wins():
    assert at_once([["run", DAY]] * 3) == ["v1"] * 3
    assert at_once([["run", DAY, "--set", f"dpa.voll={n}"] for n in range(4)]) == ["v2", "v3", "v4", "v5"]
    assert at_once([["whatif", "2026-07-15"]] * 2) == ["v5-w1", "v5-w2"]
    assert at_once([["resettle", f"2026-07-15/v5-w{n}"] for n in (1, 2)]) == ["v6"]
    assert [settle.open_run(f"2026-07-15/v{n}").previous.key.version for n in range(2, 7)] == [1, 2, 3, 4, 5]


@pytest.mark.parametrize("harm", ["flip", "truncate", "remove"])
def test_any_damaged_file_is_named_and_never_read(harm):
    settle.run(DAY)
    for name, data in snapshot(V1).items():
        path = V1 / name
        middle = len(data) // 2
        path.write_bytes(data[:middle] + (bytes([data[middle] ^ 1]) + data[middle + 1 :]) * (harm == "flip"))
        if harm == "remove":
            path.unlink()
        verdict = cli_json("verify", "2026-07-15", status=1)
        assert (verdict["status"], path.name in verdict["damage"][0]) == ("damaged", True)
        reader = {"lines": "lines", "manifest": "lines", "sums": "totals"}.get(path.stem, "whatif")
        if path.stem.startswith("pool_"):
            assert path.name in cli("statement", "2026-07-15", "--out", "out", status=1).stderr
        elif path.stem != "participants":
            assert path.name in cli(reader, "2026-07-15", status=1).stderr
        path.write_bytes(data)


def test_a_new_run_does_not_lean_on_a_damaged_file():
    settle.run(DAY)
    (V1 / "inputs/ftrs.parquet").write_bytes(b"")
    again = settle.run(DAY)
    assert (again.key.name, settle.verify(again).ok, "ftrs.parquet is damaged" in again.warnings[-1]) == (
        "v2",
        True,
        True,
    )


def rewrite_manifest(change):
    manifest = json.loads((V1 / "manifest.json").read_text())
    change(manifest)
    data = written(V1 / "manifest.json", json.dumps(manifest)).read_bytes()
    written(V1 / "manifest.sha256", hashlib.sha256(data).hexdigest())


def test_a_newer_format_is_refused():
    settle.run(DAY)
    rewrite_manifest(lambda manifest: manifest.update(format=5))
    for command in (["lines", "latest"], ["verify", "latest"], ["run", DAY]):
        assert "format 5, newer than format 4" in cli(*command, status=1).stderr
    assert "Upgrade settle" in cli("runs").stderr


def test_a_pickle_in_a_store_is_not_run():
    settle.run(DAY)
    payload = b"cos\nmkdir\n(S'ran'\ntR."
    written(V1 / "lines.parquet", payload)
    rewrite_manifest(
        lambda manifest: manifest["files"]["lines"].update(
            sha256=hashlib.sha256(payload).hexdigest(), bytes=len(payload)
        )
    )
    assert "lines.parquet matches its checksum, but" in cli("lines", "latest", status=1).stderr
    assert not Path("ran").exists()


def test_nothing_reaches_outside_the_store():
    settle.run(DAY, store="elsewhere")
    settle.run(DAY)
    outside = Path("elsewhere/ftr-shortfall").resolve()
    for name in (
        "../elsewhere/ftr-shortfall/2026-07-15/v1",
        f"{outside}/2026-07-15/v1",
        "../2026-07-15",
        ".staging/2026-07-15",
    ):
        assert "is not a run" in cli("lines", name, status=1).stderr
    for market in ("..", "../x", "/tmp/x", "a/b", "a\\b", ".staging"):
        refused(lambda market=market: settle.run(DAY, {"market": market}), "also used as a folder name")
    Path("runs/link").symlink_to(outside)
    refused(lambda: settle.run(DAY, {"market": "link"}), "leads outside the store")
    assert "inside a stored run" in cli("statement", "ftr-shortfall/2026-07-15", "--out", V1, status=1).stderr
    rewrite_manifest(
        lambda manifest: manifest["files"]["lines"].update(path=f"{outside}/2026-07-15/v1/lines.parquet")
    )
    assert "path is not valid" in cli("lines", "ftr-shortfall/2026-07-15", status=1).stderr


def test_pandas_and_duckdb_open_a_run_directly():
    settle.run(DAY)
    assert cents_by(pd.read_parquet(V1 / "lines.parquet"), "charge")["FTR_SHORTFALL"] == -70_000
    assert pd.read_parquet(V1 / "inputs/da_prices.parquet")["lmp"].tolist() == [51, 66, 47]
    assert duckdb.sql(f"SELECT sum(mw) FROM '{V1}/inputs/ftrs.parquet'").fetchall() == [(240,)]


def test_the_committed_store_of_format_1_keeps_opening():
    case, store = RAMSEY, copied(FIXTURES / "store-format-1", "runs")
    assert ids() == ["v1", "v1-w1", "v2"]
    for name, answer in (("v1", "ramsey.csv"), ("v1-w1", "load-ratio.csv"), ("v2", "load-ratio.csv")):
        assert csv_cents(cli("lines", f"2026-07-15/{name}").stdout) == csv_cents(
            (case / "expected" / answer).read_text()
        )
        assert settle.verify(f"2026-07-15/{name}", store=store).ok
        cli("statement", f"2026-07-15/{name}", "--out", "out")
        cli("report", f"2026-07-15/{name}", "--out", "report.html")
    assert all(line.agrees for line in settle.explain("latest", "Dogwood Energy"))
    assert settle.whatif("latest").effects.empty
    assert (settle.run(case).key.name, settle.run(case).is_new) == ("v1", False)
    final = settle.run(case, stage="true-up")
    assert (final.key.name, final.settings["uplift.method"]) == ("v3", "load_ratio")
