"""Times totals over 31 days of the largest market, and the overview of three years of small days.

    python benchmarks/months.py WORK [--day FOLDER] [--repeats 5]

The large day is settled once, and its results are stored under 31 dates.
The exit status is 1 if a target is missed.
"""

import argparse
import statistics
import sys
from pathlib import Path

from billing import MONTH
from largest_day import HERE, SETTLE, generated, timed

QUERY = """
import sys, duckdb
duckdb.sql(f'''
    COPY (
        WITH lines AS (
            SELECT *, charge IN ('DA_ENERGY', 'RT_IMBALANCE', 'RT_ENERGY', 'DA_BUYBACK') AS energy
            FROM read_parquet('{sys.argv[1]}/*/*/*/lines.parquet')
        )
        SELECT resource, sum(amount_cents) / 100 AS amount, sum(quantity) FILTER (energy) AS mwh,
            sum(amount_cents) FILTER (energy) / 100 / nullif(mwh, 0) AS energy_price
        FROM lines GROUP BY resource ORDER BY resource
    ) TO '{sys.argv[2]}'
''')
"""
YEARS = """
import datetime as dt, sys
from dataclasses import replace
from pathlib import Path

import settle
from settle.store.parquet import Encoded
from settle.store.writing import commit

run = settle.run(settle.init(Path(sys.argv[1]) / "sample"), store=Path(sys.argv[1]) / "sample-store")
kept = run.manifest.files.items()
files = {name: Encoded(run.verified_bytes(name), file.sha256, file.rows) for name, file in kept}
for number in range(1096):
    key = replace(run.key, day=run.key.day - dt.timedelta(number))
    fields = run.manifest.model_dump() | {"settings": run.settings | {"operating_day": str(key.day)}}
    commit(Path(sys.argv[2]), files, lambda: (key, fields), None)
"""


def main(work, day, repeats):
    day, month, years = day or generated(work, "iso"), work / "month-with-lines", work / "years"
    if not month.exists():
        timed([*SETTLE, "run", day, "--store", work / "one-day"])
        timed([sys.executable, "-c", MONTH, work / "one-day", month, "lines"])
    if not years.exists():
        timed([sys.executable, "-c", YEARS, work, years])
    totals = [*SETTLE, "totals", "--from", "2026-07-01", "--to", "2026-07-31", "--store", month, "--by"]
    energy = [sys.executable, HERE / "duckdb_energy.py", day, work / "baseline.parquet"]
    runs = [*SETTLE, "runs", "--store", years]
    cases = {
        "`totals` by participant, charge and month": ([*totals, "participant,charge,month"], energy, 1),
        "`totals` by resource": (
            [*totals, "resource"],
            [sys.executable, "-c", QUERY, month, work / "query.csv"],
            2,
        ),
        "`overview`": (
            [sys.executable, "-c", "import settle, sys; settle.overview(sys.argv[1])", years],
            runs,
            5,
        ),
        "`billings`": ([*SETTLE, "billings", "--store", years], runs, 5),
    }
    print("| Work | Seconds | x its baseline | MiB |\n|---|---|---|---|")
    is_missed = False
    for name, (command, baseline, most) in cases.items():
        pairs = [(timed(baseline)[0], *timed(command)) for _ in range(repeats)]
        base, seconds, memory = map(statistics.median, zip(*pairs, strict=True))
        print(f"| {name} | {seconds:.2f} | {seconds / base:.2f} | {memory:,.0f} |")
        is_missed |= seconds / base > most or memory > 1024
    return int(is_missed)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("work", type=Path)
    parser.add_argument(
        "--day", type=Path, help="the largest market's day, if it has been generated elsewhere"
    )
    parser.add_argument("--repeats", type=int, default=5)
    sys.exit(main(**vars(parser.parse_args())))
