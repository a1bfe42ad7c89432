"""Times settle on the largest market's day against a DuckDB script that settles energy alone.

    python benchmarks/largest_day.py WORK [--repeats 5] [--x10]

Whole processes run in turn, each between two runs of the baseline, and the median ratio is reported.
WORK keeps the generated days for next time: 1 GB, or 4 GB with --x10. It needs duckdb, and Linux.
"""

import argparse
import compileall
import os
import shutil
import statistics
import subprocess
import sys
import time
from pathlib import Path

HERE = Path(__file__).resolve().parent
SETTLE = [sys.executable, "-m", "settle"]
ENERGY_TABLES = ("resources", "da_prices", "rt_prices", "da_awards", "rt_meter")
ONE = ["--participant", "P000001"]


def timed(command):
    """Seconds, and peak memory in MiB."""
    started = time.perf_counter()
    process = subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise SystemExit(f"failed: {' '.join(map(str, command))}")
    return time.perf_counter() - started, usage.ru_maxrss / 1024


def generated(work, size):
    if not (work / size / "uplift_costs.csv").exists():
        timed([sys.executable, HERE / "make_day.py", work / size, "--size", size])
    return work / size


def energy_only(work, day):
    """The same day with only its five energy tables."""
    folder = work / "energy"
    folder.mkdir(exist_ok=True)
    for name in ("day.toml", *(f"{table}.csv" for table in ENERGY_TABLES)):
        if not (folder / name).exists():
            os.link(day / name, folder / name)
    return folder


def same_work(work, day, repeats):
    """Times `run` against a DuckDB script that also reads exact decimals, checks and stores."""
    day, scratch = energy_only(work, day), work / "scratch"
    commands = {
        "DuckDB, the same work": [sys.executable, HERE / "duckdb_same_work.py", day, scratch],
        "run, energy tables only": [*SETTLE, "run", day, "--store", scratch],
    }
    samples = {name: [] for name in commands}
    for _ in range(repeats):
        for name, command in commands.items():
            shutil.rmtree(scratch, ignore_errors=True)
            samples[name].append(timed(command))
    peer = [seconds for seconds, _ in samples["DuckDB, the same work"]]
    print("| Work | Seconds | x DuckDB | MiB |\n|---|---|---|---|")
    for name, rows in samples.items():
        seconds, memory = map(statistics.median, zip(*rows, strict=True))
        ratio = statistics.median(row[0] / base for row, base in zip(rows, peer, strict=True))
        print(f"| {name} | {seconds:.2f} | {ratio:.2f} | {memory:,.0f} |")
    print()


def megabytes(folder):
    return sum(file.stat().st_size for file in folder.rglob("*.*")) / 1e6


def main(work, repeats, x10):
    for package in ("settle", "plugins"):  # as pip does on installing
        compileall.compile_dir(HERE.parent / package, quiet=1)
    day, pjm, store, scratch = generated(work, "iso"), work / "pjm", work / "store", work / "scratch"
    same_work(work, day, repeats)
    if not (pjm / "day.toml").exists():
        timed([sys.executable, HERE / "as_pjm.py", day, pjm])
    foreign = work / "foreign"
    if not (foreign / "day.toml").exists():
        timed([sys.executable, HERE / "as_foreign.py", day, foreign])
    with (day / "rt_meter.csv").open() as meter:
        (work / "fix.csv").write_text(next(meter) + next(meter).rpartition(",")[0] + ",77\n")
    shutil.rmtree(store, ignore_errors=True)
    timed([*SETTLE, "run", day, "--store", store])
    print(f"A run takes {megabytes(store):.0f} MB in the store.")
    baseline = [sys.executable, HERE / "duckdb_energy.py", day, work / "baseline.parquet"]
    stored = ["latest", "--store", store]
    jobs = {
        "run": ["run", day, "--store", scratch],
        "run with DPA": ["run", day, "--store", scratch, "--set", "make_whole.method=dpa"],
        "run, prices in PJM's layout": ["run", pjm, "--store", scratch],
        "run, through layouts": ["run", foreign, "--store", scratch],
        "whatif, one meter": ["whatif", *stored, "--patch", f"rt_meter={work / 'fix.csv'}"],
        "explain, one charge and hour": [
            "explain",
            *stored,
            *ONE,
            "--charge",
            "RT_IMBALANCE",
            "--hour",
            "18",
        ],
        "explain, all of a participant": ["explain", *stored, *ONE],
        "one statement": ["statement", *stored, *ONE, "--out", scratch],
        "all statements": ["statement", *stored, "--out", scratch],
        "--help": ["--help"],
    }
    if x10:
        jobs["run, ten times the size"] = ["run", generated(work, "x10"), "--store", scratch]
    bases, samples = [timed(baseline)], {name: [] for name in jobs}
    for _ in range(repeats):
        for name, words in jobs.items():
            shutil.rmtree(scratch, ignore_errors=True)
            seconds, memory = timed([*SETTLE, *words])
            bases.append(timed(baseline))
            samples[name].append((seconds, 2 * seconds / (bases[-1][0] + bases[-2][0]), memory))
    samples = {"baseline": [(seconds, 1, memory) for seconds, memory in bases]} | samples
    print(f"A what-if adds {megabytes(next(store.glob('*/*/v1-w1'))):.0f} MB.\n")
    print("| Work | Seconds | x baseline | MiB |\n|---|---|---|---|")
    for name, rows in samples.items():
        seconds, ratio, memory = map(statistics.median, zip(*rows, strict=True))
        print(f"| {name} | {seconds:.2f} | {ratio:.2f} | {memory:,.0f} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("work", type=Path)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--x10", action="store_true")
    main(**vars(parser.parse_args()))
