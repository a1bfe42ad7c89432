"""Copies a generated day into files that only layouts can read: as_foreign.py DAY OUT (needs duckdb)."""

import shutil
import sys
from pathlib import Path

import duckdb

PRICES = """location AS "NODE_REF", interval_start AS "BEGINS_AT", lmp AS "TOTAL_PRC",
    congestion AS "CONG_PRC", loss AS "LOSS_PRC" """
QUANTITIES = """resource AS "SITE_REF", interval_start AS "BEGINS_AT", 'FINAL' AS "STATE",
    round(mw::DOUBLE * 1000 * {hours}, 4)
    * IF(kind IN ('load', 'export', 'virtual_demand'), -1, 1) AS "NET" """
PRICE_LAYOUT = """
[layouts.{table}.columns]
location = "NODE_REF"
interval_start = "BEGINS_AT"
lmp = "TOTAL_PRC"
congestion = "CONG_PRC"
loss = "LOSS_PRC"
"""
QUANTITY_LAYOUT = """
[layouts.{table}]
columns = {{ resource = "SITE_REF", interval_start = "BEGINS_AT", mwh = "NET" }}
where = {{ STATE = "FINAL" }}
unit = "kWh"
sign = "injection"
"""
FILES = {
    "da_prices": (PRICES, PRICE_LAYOUT),
    "rt_prices": (PRICES, PRICE_LAYOUT),
    "da_awards": (QUANTITIES.format(hours="1"), QUANTITY_LAYOUT),
    "rt_meter": (QUANTITIES.format(hours="1 / 12"), QUANTITY_LAYOUT),
}

day, out = map(Path, sys.argv[1:])
out.mkdir(parents=True, exist_ok=True)
for table, (columns, layout) in FILES.items():
    kinds = f"JOIN '{day}/resources.csv' USING (resource)" if layout is QUANTITY_LAYOUT else ""
    duckdb.sql(f"""
    COPY (
      SELECT {columns}
      FROM (SELECT *, row_number() OVER () AS place FROM read_csv('{day}/{table}.csv', all_varchar = true))
      {kinds} ORDER BY place
    ) TO '{out}/{table}.csv'
    """)
for file in day.iterdir():
    if file.stem not in (*FILES, "day"):
        shutil.copyfile(file, out / file.name)
layouts = "".join(layout.format(table=table) for table, (_, layout) in FILES.items())
(out / "day.toml").write_text((day / "day.toml").read_text() + layouts)
