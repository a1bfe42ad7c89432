"""Times the console's pages on the largest market's day, against the DuckDB baseline.

    python benchmarks/console.py WORK [--repeats 5]

Each repeat asks for another participant, so that no page is timed twice. The first is reported apart, as
it opens the day. It needs duckdb and httpx.
"""

import argparse
import html
import re
import shutil
import statistics
import subprocess
import sys
import time
from pathlib import Path

import httpx
from largest_day import HERE, SETTLE, generated, timed

import settle


def addresses(run, participant):
    lines = run.lines(participant)
    place = {"run": run.id, "participant": participant}
    resource = lines.loc[lines["charge"] == "SURPLUS_RETURN", "resource"].iloc[0]  # a load
    imbalance = place | {"charge": "RT_IMBALANCE"}
    share = lines[lines["charge"] == "SURPLUS_RETURN"].iloc[0]
    return {
        "day": {"run": run.id},
        "participant": place,
        "charge": imbalance,
        "resource": imbalance | {"resource": resource},
        "explanation of a share": place
        | {"charge": share["charge"], "resource": share["resource"], "hour": share["hour_ending"]},
        "explanation of an imbalance": imbalance | {"resource": resource, "hour": "18"},
    }


def visit(client, pages):
    """Seconds for each page, and for a reading corrected on the last, up to its winners and losers."""
    seconds = {}
    for name, query in {"calendar": {}, **pages}.items():
        started = time.perf_counter()
        page = client.get("/run" if query else "/", params=query).raise_for_status()
        seconds[name] = time.perf_counter() - started
    box = html.unescape(re.search(r'name="(cell:rt_meter:[^"]+)"', page.text)[1])
    started = time.perf_counter()
    page = client.post("/change/cells", data={"run": query["run"], box: "77"})
    while page.raise_for_status().url.path == "/job":
        time.sleep(0.05)
        page = client.get(page.url)
    return seconds | {"what-if, one reading": time.perf_counter() - started}


def main(work, repeats):
    day, store = generated(work, "iso"), work / "console"
    shutil.rmtree(store, ignore_errors=True)
    timed([*SETTLE, "run", day, "--store", store])
    run = settle.open_run("latest", store)
    loads = run.lines().query("charge == 'SURPLUS_RETURN'")["participant"].unique()[: repeats + 1]
    visits = [addresses(run, participant) for participant in loads]
    baseline = [sys.executable, HERE / "duckdb_energy.py", day, work / "baseline.parquet"]
    command = [*SETTLE, "serve", "--store", store, "--port", "0", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            link = server.stdout.readline().strip()
            origin = link.partition("/?")[0]
            options = {"follow_redirects": True, "timeout": 60, "trust_env": False}
            with httpx.Client(base_url=origin, headers={"Origin": origin}, **options) as client:
                client.get(link)
                samples = [(visit(client, pages), timed(baseline)[0]) for pages in visits]
        finally:
            server.terminate()
    (first, _), *later = samples
    print(f"The baseline takes {statistics.median(base for _, base in later):.2f} s.\n")
    print("| Page | First, seconds | Seconds | x baseline |\n|---|---|---|---|")
    for name, opening in first.items():
        seconds = statistics.median(sample[name] for sample, _ in later)
        ratio = statistics.median(sample[name] / base for sample, base in later)
        print(f"| {name} | {opening:.2f} | {seconds:.2f} | {ratio:.2f} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("work", type=Path)
    parser.add_argument("--repeats", type=int, default=5)
    main(**vars(parser.parse_args()))
