"""Times `settle import` on a year of hourly results for 50 buses and 200 generators.

    python benchmarks/importing.py

The baseline is pandas alone, reading the same export and writing the same tables for each day. Both are whole
processes, and each figure is the median of three.
"""

import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

BUSES, GENERATORS, HOURS = 50, 200, 8760
BASELINE = """
import sys
from pathlib import Path
import pandas as pd

export, model_day, out = map(Path, sys.argv[1:])
read = {path.stem: pd.read_csv(path, index_col=0) for path in export.glob("*.csv")}
same = {name: pd.read_csv(model_day / name) for name in ("resources.csv", "units.csv", "commitments.csv",
                                                         "constraints.csv", "shift_factors.csv")}
times = pd.Index(read["snapshots"]["snapshot"], name="interval_start")
wide = {
    "da_prices.csv": read["buses-marginal_price"],
    "da_awards.csv": pd.concat([read["generators-p"], read["loads-p"]], axis=1),
    "offers.csv": read["generators-p_max_pu"],
}
for first in range(0, len(times), 24):
    folder = out / times[first][:10]
    folder.mkdir(parents=True)
    for name, table in wide.items():
        table[first : first + 24].set_axis(times[first : first + 24]).stack().round(6).to_csv(folder / name)
    for name, table in same.items():
        table.to_csv(folder / name, index=False)
"""


def write_export(folder: Path) -> None:
    """A chain of buses, as PyPSA would export it. Half of the generators are wind, and half are committed."""
    rng = np.random.default_rng(1)
    buses = [f"bus {number}" for number in range(BUSES)]
    names = [f"generator {number}" for number in range(GENERATORS)]
    is_unit = np.arange(GENERATORS) >= GENERATORS // 2
    weather = pd.DataFrame(rng.random((HOURS, (~is_unit).sum())).round(3), columns=names[: GENERATORS // 2])
    status = np.repeat(rng.random((HOURS // 6, is_unit.sum())) < 0.7, 6, axis=0).astype(float)
    outputs = np.hstack([100 * weather, status * rng.uniform(40, 100, status.shape)])
    loads = outputs.sum(1, keepdims=True) * rng.dirichlet(np.full(BUSES, 9))
    flows = np.cumsum(outputs.reshape(HOURS, -1, BUSES).sum(1) - loads, axis=1)[:, :-1]
    lines = [f"line {number}" for number in range(BUSES - 1)]
    generators = {"bus": buses * (GENERATORS // BUSES), "p_nom": 100, "committable": is_unit}
    generators |= {"marginal_cost": rng.uniform(10, 90, GENERATORS) * is_unit, "p_min_pu": 0.4 * is_unit}
    snapshots = {"snapshot": pd.date_range("2026-01-01", periods=HOURS, freq="h")}
    tables = {
        "snapshots": pd.DataFrame(snapshots | dict.fromkeys(["objective", "stores", "generators"], 1)),
        "buses": pd.DataFrame({"v_nom": 380}, buses),
        "generators": pd.DataFrame(generators | {"start_up_cost": 500}, names),
        "loads": pd.DataFrame({"bus": buses}, [f"load {number}" for number in range(BUSES)]),
        "lines": pd.DataFrame(
            {"bus0": buses[:-1], "bus1": buses[1:], "x_pu_eff": 1e-4, "s_nom": 5000}, lines
        ),
        "buses-marginal_price": pd.DataFrame(dict.fromkeys(buses, rng.uniform(10, 90, HOURS))),
        "generators-p": pd.DataFrame(outputs, columns=names),
        "generators-p_max_pu": weather,
        "generators-status": pd.DataFrame(status, columns=names[GENERATORS // 2 :]),
        "loads-p": pd.DataFrame(loads).add_prefix("load "),
        "lines-p0": pd.DataFrame(flows, columns=lines),
        "lines-p1": pd.DataFrame(-flows, columns=lines),
    }
    folder.mkdir()
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv")


def median_seconds(out: Path, *arguments: str | Path) -> float:
    seconds = []
    for _ in range(3):
        shutil.rmtree(out, ignore_errors=True)
        started = time.perf_counter()
        subprocess.run([sys.executable, *arguments, out], capture_output=True, check=True)
        seconds.append(time.perf_counter() - started)
    return statistics.median(seconds)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        export, study = Path(scratch, "export"), Path(scratch, "study")
        write_export(export)
        ours = median_seconds(study, "-m", "settle", "import", export, "--out")
        baseline = median_seconds(Path(scratch, "plain"), "-c", BASELINE, export, study / "2026-01-02")
    print(f"pandas {baseline:.1f} s, settle import {ours:.1f} s: {ours / baseline:.1f} x (at most 5)")


if __name__ == "__main__":
    main()
