"""Writes a day on a large network: 600 buses and 950 lines, of which about 60 bind.

    python benchmarks/make_network.py FOLDER

The day is cleared here on voltage angles, so its prices do not come from settle's shift factors.
"""

import sys
from pathlib import Path

import highspy
import numpy as np
import pandas as pd

BUSES, LINES, TIGHT_LINES, GENERATORS, HOURS = 600, 950, 70, 1200, 24
DAY = 'market = "network"\noperating_day = 2026-07-15\ntimezone = "UTC"\nmarkets = ["DA"]\n'


def grid(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """The incidence matrix, and each line's susceptance. Lines join buses that are near each other."""
    places = rng.random((BUSES, 2))
    distances = np.linalg.norm(places[:, None] - places, axis=2)
    pairs = {(int(distances[bus, :bus].argmin()), bus) for bus in range(1, BUSES)}
    while len(pairs) < LINES:
        bus = int(rng.integers(BUSES))
        near = int(rng.choice(np.argsort(distances[bus])[1:6]))
        pairs.add((min(bus, near), max(bus, near)))
    starts, ends = np.array(sorted(pairs)).T
    incidence = np.zeros((LINES, BUSES))
    incidence[np.arange(LINES), starts] = 1
    incidence[np.arange(LINES), ends] = -1
    return incidence, 1 / (0.01 + distances[starts, ends])


def cleared(
    flows: np.ndarray, incidence: np.ndarray, limits: np.ndarray, fleet: pd.DataFrame, load: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Outputs, prices and flows, each by hour. `flows` turns angles into MW."""
    matrix = np.zeros((BUSES + LINES, len(fleet) + BUSES))
    matrix[fleet["bus"], np.arange(len(fleet))] = 1
    matrix[:, len(fleet) :] = np.vstack([-incidence.T @ flows, flows])
    rows, columns = np.nonzero(matrix)
    angles = np.append(0, np.full(BUSES - 1, np.inf))
    results = []
    for demand in load:
        solver = highspy.Highs()
        solver.silent()
        solver.addVars(matrix.shape[1], np.append(0 * fleet["mw"], -angles), np.append(fleet["mw"], angles))
        solver.changeColsCost(len(fleet), np.arange(len(fleet)), fleet["price"].to_numpy())
        bounds = np.append(demand, -limits), np.append(demand, limits)
        firsts = np.searchsorted(rows, np.arange(len(matrix)))
        solver.addRows(len(matrix), *bounds, len(rows), firsts, columns, matrix[rows, columns])
        solver.run()
        if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            sys.exit("The network cannot serve its load.")
        found = solver.getSolution()
        results.append((found.col_value[: len(fleet)], found.row_dual[:BUSES], found.row_value[BUSES:]))
    outputs, prices, mw = zip(*results, strict=True)
    return np.array(outputs), np.array(prices), np.array(mw)


def by_hour(values: np.ndarray, names: list[str], key: str, column: str) -> pd.DataFrame:
    hours = pd.date_range("2026-07-15", periods=HOURS, freq="h", name="interval_start")
    wide = pd.DataFrame(values.round(6), hours, pd.Index(names, name=key))
    return wide.unstack().rename(column).reset_index()


def main(folder: Path) -> None:
    rng = np.random.default_rng(1)
    incidence, susceptances = grid(rng)
    flows = susceptances[:, None] * incidence
    fleet = pd.DataFrame(
        {
            "bus": np.arange(GENERATORS) % BUSES,
            "mw": rng.integers(40, 200, GENERATORS).astype(float),
            "price": rng.uniform(5, 120, GENERATORS).round(2),
        }
    )
    shape = 0.8 + 0.2 * np.sin(np.linspace(0, 2 * np.pi, HOURS))
    load = (shape[:, None] * rng.uniform(20, 140, BUSES)).round(3)
    peaks = np.abs(cleared(flows, incidence, np.full(LINES, np.inf), fleet, load)[2]).max(0)
    limits = 3 * peaks + 200
    tight = rng.choice(np.argsort(-peaks)[:300], TIGHT_LINES, replace=False)
    limits[tight] = 0.5 * peaks[tight]
    limits = limits.round(1)
    outputs, prices, mw = cleared(flows, incidence, limits, fleet, load)

    buses = [f"B{number:03}" for number in range(BUSES)]
    lines = [f"L{number:03}" for number in range(LINES)]
    generators = [f"G{number:04}" for number in range(GENERATORS)]
    names = [*generators, *(f"{bus} load" for bus in buses)]
    factors = np.zeros((LINES, BUSES))
    factors[:, 1:] = flows[:, 1:] @ np.linalg.inv((incidence.T @ flows)[1:, 1:])
    shifts = pd.DataFrame(
        factors.round(6), pd.Index(lines, name="constraint"), pd.Index(buses, name="location")
    )
    tables = {
        "resources": pd.DataFrame(
            {
                "resource": names,
                "participant": [f"P{number % 40:02}" for number in range(len(names))],
                "kind": ["generator"] * GENERATORS + ["load"] * BUSES,
                "location": [*(buses[bus] for bus in fleet["bus"]), *buses],
            }
        ),
        "offers": fleet[["mw", "price"]].assign(resource=generators),
        "da_awards": by_hour(np.hstack([outputs, load]), names, "resource", "mw"),
        "da_prices": by_hour(prices, buses, "location", "lmp"),
        "constraints": pd.DataFrame({"constraint": lines, "limit_mw": limits}),
        "shift_factors": shifts.stack().rename("factor").reset_index().query("factor != 0"),
    }
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "day.toml").write_text(DAY)
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    print(f"{(np.abs(mw) > limits - 1e-6).any(0).sum()} of {LINES} lines bind.")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
