"""Times pricing on the FERC fleets, as whole processes, against HiGHS alone on the relaxed model.

It also times `lmp` on the large network of make_network.py.

    python benchmarks/pricing.py FLEETS

FLEETS holds the days ferc-january and ferc-july, and each one's NAME.relaxed.mps.gz.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

# Each work's arguments, and the most that it may take as a multiple of the baseline.
WORKS = {
    "elmp": (["run", "--set", "pricing.method=elmp"], 1.5),
    "convex_hull": (["run", "--set", "pricing.method=convex_hull", "--set", "pricing.gap=0"], 1.5),
    "compare": (["compare", "--json"], 10),
}
DAYS = {"ferc-january": list(WORKS), "ferc-july": ["elmp", "convex_hull"]}


def timed(*arguments: str | Path) -> tuple[float, bytes]:
    """Seconds and output of Python in an empty folder, so that each run has a new store."""
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        done = subprocess.run([sys.executable, *arguments], cwd=folder, stdout=subprocess.PIPE, check=True)
        return time.perf_counter() - started, done.stdout


def time_network() -> None:
    with tempfile.TemporaryDirectory() as folder:
        _, binding = timed(Path(__file__).resolve().with_name("make_network.py"), folder)
        seconds, _ = timed("-m", "settle", "run", "--set", "pricing.method=lmp", folder)
    print(f"{'network':13} {'lmp':12} {seconds:5.1f} s  {binding.decode().strip()}")


def main(fleets: Path) -> None:
    time_network()
    for day, works in DAYS.items():
        baseline, _ = timed(
            Path(__file__).resolve().with_name("relaxation.py"), fleets / f"{day}.relaxed.mps.gz"
        )
        print(f"{day:13} {'baseline':12} {baseline:5.1f} s")
        for work in works:
            arguments, most = WORKS[work]
            seconds, output = timed("-m", "settle", *arguments, fleets / day)
            print(f"{day:13} {work:12} {seconds:5.1f} s {seconds / baseline:4.1f} x (at most {most})")
            if work == "compare":
                hull = json.loads(output)["convex_hull"]
                print(f"The hull's total uplift: {hull['make_whole'] + hull['lost_opportunity']:,.2f}")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]).resolve())
