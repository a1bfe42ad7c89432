"""Times a week of India's deviation settlement against the DuckDB baseline, and compares it with the bill.

    python benchmarks/india_week.py WORK WEEK 2025-07-28..2025-08-03 [--repeats 5]

WORK is as for everything.py. WEEK has day.toml, resources.csv, dsm_entities.csv and WRPC's week.zip.
The exit status is 1 above 5 times the baseline.
"""

import argparse
import shutil
import statistics
import sys
import tempfile
from pathlib import Path

from timing import SETTLE, baseline_seconds, timed

MOST_RATIO = 5


def main(work, week, days, repeats):
    with tempfile.TemporaryDirectory() as scratch:
        store = Path(scratch, "runs")
        bases, samples = [baseline_seconds(work)], []
        for _ in range(repeats):
            shutil.rmtree(store, ignore_errors=True)
            seconds, memory = timed([*SETTLE, "run", week, "--day", days, "--store", store])
            bases.append(baseline_seconds(work))
            samples.append((seconds, seconds / statistics.mean(bases[-2:]), memory))
        seconds, ratio, memory = map(statistics.median, zip(*samples, strict=True))
        print(f"The baseline takes {statistics.median(bases):.2f} s.")
        print(f"The week takes {seconds:.2f} s, {ratio:.2f} x the baseline, and {memory:,.0f} MiB.")

        import settle  # only now, as a child's peak memory would include this process's

        first, last = days.split("..")
        found = settle.reconcile(None, week / "week.zip", first=first, last=last, store=store)
        print(f"{found.matched:,} hours match the bill, and {len(found.differences):,} differ.")
    return int(ratio > MOST_RATIO)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("work", type=Path)
    parser.add_argument("week", type=Path)
    parser.add_argument("days")
    parser.add_argument("--repeats", type=int, default=5)
    sys.exit(main(**vars(parser.parse_args())))
