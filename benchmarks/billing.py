"""Times issuing 31 days of the largest market, in HTML and CSV, against the DuckDB baseline.

    python benchmarks/billing.py WORK [--day FOLDER] [--repeats 3]

A billing reads only sums and participants, so the day is settled once and those are stored under 31 dates.
The exit status is 1 above 10 times the baseline or 1 GiB.
"""

import argparse
import shutil
import statistics
import sys
from pathlib import Path

from largest_day import HERE, SETTLE, generated, timed

MOST_RATIO, MOST_MIB = 10, 1024
# Another process builds the month, as a child's peak memory would include this one's.
MONTH = """
import sys
from dataclasses import replace
from pathlib import Path

import settle
from settle.store.parquet import Encoded
from settle.store.writing import commit

run = settle.open_run("latest", sys.argv[1])
kept = {name: run.manifest.files[name] for name in ("sums", "totals", "participants", *sys.argv[3:])}
files = {name: Encoded(run.verified_bytes(name), file.sha256, file.rows) for name, file in kept.items()}
for number in range(1, 32):
    key = replace(run.key, day=run.key.day.replace(day=number))
    fields = run.manifest.model_dump() | {"settings": run.settings | {"operating_day": str(key.day)}}
    # Real days differ, so each date gets its own fingerprints.
    fields["digest"]["fingerprints"] = dict.fromkeys(fields["digest"]["fingerprints"], str(key.day))
    commit(Path(sys.argv[2]), files, lambda: (key, fields), None)
"""


def main(work, day, repeats):
    day, month, store, out = day or generated(work, "iso"), work / "month", work / "billed", work / "invoices"
    if not month.exists():
        timed([*SETTLE, "run", day, "--store", work / "one-day"])
        timed([sys.executable, "-c", MONTH, work / "one-day", month])
    baseline = [sys.executable, HERE / "duckdb_energy.py", day, work / "baseline.parquet"]
    period = ["--from", "2026-07-01", "--to", "2026-07-31"]
    bases, samples = [timed(baseline)[0]], []
    for _ in range(repeats):
        for folder in (store, out):
            shutil.rmtree(folder, ignore_errors=True)
        shutil.copytree(month, store)
        seconds, memory = timed([*SETTLE, "invoice", *period, "--issue", "--out", out, "--store", store])
        bases.append(timed(baseline)[0])
        samples.append((seconds, seconds / statistics.mean(bases[-2:]), memory))
    seconds, ratio, memory = map(statistics.median, zip(*samples, strict=True))
    print("| Work | Seconds | x baseline | MiB |\n|---|---|---|---|")
    print(f"| {len(list(out.glob('*.html'))):,} invoices | {seconds:.2f} | {ratio:.2f} | {memory:,.0f} |")
    return int(ratio > MOST_RATIO or memory > MOST_MIB)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("work", type=Path)
    parser.add_argument(
        "--day", type=Path, help="the largest market's day, if it has been generated elsewhere"
    )
    parser.add_argument("--repeats", type=int, default=3)
    sys.exit(main(**vars(parser.parse_args())))
