"""Times the demo day with very many fees or period charges: python benchmarks/many_rows.py [ROWS]"""

import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import settle

DEMO = Path(__file__).parent.parent / "fixtures/demo"
PAYER = "Harbor City Light"
TABLES = {
    "fees": ("fee,basis,rate,payee", "Fee {},load,0.013,Operator", "FEE"),
    "period_charges": ("item,payee,amount,per", "Item {},Operator,1000,month", "PERIOD_CHARGE"),
}


@contextmanager
def timed(label: str) -> Iterator[None]:
    start = time.process_time()
    yield
    print(f"{label}: {time.process_time() - start:.1f} s of CPU")


def main(count: int) -> None:
    for table, (header, row, charge) in TABLES.items():
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            day = shutil.copytree(DEMO, folder / "day")
            (day / f"{table}.csv").write_text("\n".join([header, *map(row.format, range(count))]))
            with timed(f"{count:,} {table}, run"):
                run = settle.run(day, store=folder / "runs")
            with timed("  all statements"):
                settle.statement(run, folder / "statements")
            with timed("  explaining one payer's lines"):
                settle.explain(run, PAYER, charge=charge)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 20_000)
