"""Times every command and format on a small day and on the largest, and the console's main pages.

    python benchmarks/everything.py WORK [--rows PATTERN...] [--repeats 3] [--list] [--x10]

It prints a Markdown table of medians. The baseline is a DuckDB script that settles the largest day's energy.
It is timed between the rows, whenever its last time is ten seconds old. Memory includes a command's workers.
WORK keeps the generated data for next time: 2 GB, or 5 GB with --x10. The exit status is 1 if a row fails.
"""

import argparse
import compileall
import shutil
import statistics
import sys
import tempfile
import time
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path

import console
import httpx
from commands import COMMANDS, TEN_TIMES
from markets import Market
from timing import HERE, CommandError, baseline_seconds, timed

FRESH_SECONDS = 10


class Baseline:
    """The machine's speed drifts, so each sample is compared with recent times of the baseline."""

    def __init__(self, work):
        self.work = work
        self.times = []
        self._timed_at = 0

    def recent(self):
        if not self.times or time.monotonic() - self._timed_at > FRESH_SECONDS:
            self.times.append(baseline_seconds(self.work))
            self._timed_at = time.monotonic()
        return self.times[-1]


def copy_of(market, store):
    """A copy of one of the market's stores, for a row to change."""
    original = getattr(market, store)
    copy = market.scratch / "copy"
    shutil.rmtree(copy, ignore_errors=True)
    if original.exists():
        shutil.copytree(original, copy)
    return copy


def command_timed(market, store, text):
    command = market.command(text)
    if store:
        command += ["--store", copy_of(market, store)]
    shutil.rmtree(market.out, ignore_errors=True)
    market.out.mkdir()
    return timed(command)


def page_timed(market, store, name, is_again):
    return console.page_timed(market, getattr(market, store), name, is_again)


def all_rows(work, scratch, x10):
    """For each row's name, a function that gives its seconds and MiB."""
    markets = {size: Market(size, work, scratch) for size in COMMANDS}
    rows = {}
    for size, market in markets.items():
        for name, store, text in COMMANDS[size]:
            rows[f"{size}: {name}"] = partial(command_timed, market, store, text)
    largest = markets["largest"]
    if x10:
        name, store, text = TEN_TIMES
        rows[f"largest: {name}"] = partial(command_timed, largest, store, text)
    consoles = {"three years": (markets["small"], "years"), "largest": (largest, "settled")}
    for title, (market, store) in consoles.items():
        for name in console.PAGES:
            rows[f"console, {title}: {name}"] = partial(page_timed, market, store, name, False)
            rows[f"console, {title}: {name}, again"] = partial(page_timed, market, store, name, True)
    rows["console, largest: what-if"] = lambda: console.whatif_timed(largest, copy_of(largest, "settled"))
    return rows


def print_table(rows, baseline, repeats):
    """Returns whether any row failed."""
    has_failed = False
    print("| Work | Seconds | x baseline | Peak MiB |\n|---|---|---|---|")
    for name, measure in rows.items():
        samples = []
        try:
            for _ in range(repeats):
                before = baseline.recent()
                seconds, memory = measure()
                samples.append((seconds, seconds / statistics.mean([before, baseline.recent()]), memory))
        except (CommandError, httpx.HTTPError) as error:
            has_failed = True
            print(f"| {name} | failed | | |", flush=True)
            print(error, file=sys.stderr)
            continue
        seconds, ratio, memory = map(statistics.median, zip(*samples, strict=True))
        print(f"| {name} | {seconds:.2f} | {ratio:.2f} | {memory:,.0f} |", flush=True)
    print(f"\nThe baseline takes {statistics.median(baseline.times):.2f} s.")
    return has_failed


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("work", type=Path)
    parser.add_argument("--rows", nargs="+", default=["*"], metavar="PATTERN", help="such as 'largest: *pdf'")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--list", action="store_true", help="print the names of the rows, and time nothing")
    parser.add_argument("--x10", action="store_true", help="add a day ten times the size of the largest")
    options = parser.parse_args()
    if options.repeats < 1:
        parser.error("--repeats must be at least 1")
    work = options.work.absolute()
    work.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=work) as scratch:
        rows = all_rows(work, Path(scratch), options.x10)
        for pattern in options.rows:
            if not any(fnmatchcase(name, pattern) for name in rows):
                parser.error(f"no row matches '{pattern}'. See --list.")
        rows = {name: rows[name] for name in rows if any(fnmatchcase(name, each) for each in options.rows)}
        if options.list:
            print("\n".join(rows))
            return 0
        for package in ("settle", "plugins"):  # as pip does on installing
            compileall.compile_dir(HERE.parent / package, quiet=1)
        return int(print_table(rows, Baseline(work), options.repeats))


if __name__ == "__main__":
    sys.exit(main())
