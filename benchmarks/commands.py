"""The commands that the benchmark times. Each row has a name, a store of `Market` or None, and a command."""

FORMATS = ("html,csv", "json", "xlsx", "pdf")
ONE = "--participant {participant}"
MONTH = "--from 2026-07-15 --to 2026-08-14"
SCENARIOS = "--scenarios {fixtures}/month/scenarios.toml"

EVERY_DAY = [
    ("check", None, "check {day}"),
    ("convert", None, "convert {day}/rt_meter.csv --table rt_meter --minutes 5 --timezone America/New_York"),
    ("run", "empty", "run {day}"),
    ("run with DPA", "empty", "run {day} --set make_whole.method=dpa"),
    ("runs", "settled", "runs"),
    ("lines", "settled", "lines latest"),
    ("totals, csv", "settled", "totals latest --by resource --out {out}/totals.csv"),
    ("totals, xlsx", "settled", "totals latest --by resource --out {out}/totals.xlsx"),
    ("explain, one hour", "settled", f"explain latest {ONE} --charge RT_IMBALANCE --hour 1"),
    ("explain, a participant", "settled", f"explain latest {ONE}"),
    ("one statement", "settled", f"statement latest {ONE} --out {{out}}"),
    *[
        (f"all statements, {kind}", "settled", f"statement latest --format {kind} --out {{out}}")
        for kind in (*FORMATS, "backup")
    ],
    ("report, html", "settled", "report latest --out {out}/report.html"),
    ("report, pdf", "settled", "report latest --out {out}/report.pdf"),
    ("whatif, one meter", "settled", "whatif latest --patch rt_meter={fix}"),
    ("resettle", "tried", "resettle {v1}-w1"),
    ("diff", "tried", "diff {v1} {v1}-w1"),
    ("revert", "resettled", "revert latest --reason Error"),
    ("dispute open", "settled", f"dispute open latest {ONE} --claim Meter"),
    ("dispute amend", "tried", "dispute amend {name}/D1 --amount 500"),
    ("dispute attach", "tried", "dispute attach {name}/D1 {v1}-w1"),
    ("dispute detach", "disputed", "dispute detach {name}/D1 {v1}-w1"),
    ("dispute uphold", "disputed", "dispute uphold {name}/D1 --notice Corrected"),
    ("dispute deny", "disputed", "dispute deny {name}/D1 --notice Tested"),
    ("dispute withdraw", "disputed", "dispute withdraw {name}/D1"),
    ("dispute reopen", "upheld", "dispute reopen {name}/D1 --reason Error"),
    ("dispute list", "upheld", "dispute list"),
    ("dispute show", "upheld", "dispute show {name}/D1"),
    ("dispute letter, html", "upheld", "dispute letter {name}/D1 --out {out}/letter.html"),
    ("dispute letter, pdf", "upheld", "dispute letter {name}/D1 --out {out}/letter.pdf"),
    ("reconcile, all lines", "settled", "reconcile latest {bill}"),
    ("verify", "settled", "verify latest"),
    ("billings", "billed", "billings"),
    ("recover", "damaged", "recover {name}/B1 --reason Lost"),
    ("curve", None, "curve {day} --rules {fixtures}/dispute/ordc.toml --out {out}/curve.html"),
    *[
        (f"31 days, invoices, {kind}", "month", f"invoice {MONTH} --issue --format {kind} --out {{out}}")
        for kind in FORMATS
    ],
    *[
        (f"31 days, statements, {kind}", "month", f"statement {MONTH} --format {kind} --out {{out}}")
        for kind in FORMATS
    ],
    ("31 days, totals", "month", f"totals {MONTH} --by participant,charge,month"),
    ("31 days, totals by resource", "month", f"totals {MONTH} --by resource"),
]
COMMANDS = {
    "small": [
        ("--help", None, "--help"),
        ("init", None, "init {out}/day"),
        ("plugins", None, "plugins"),
        ("compare", None, "compare {day} --out {out}/compare.html"),  # pricing.py times large fleets
        *EVERY_DAY,
        ("31 days, run", "empty", "run {days}"),
        ("31 days, whatif", "month", f"whatif {MONTH} --set uplift.method=load_ratio"),
        ("31 days, totals with two scenarios", "month", f"totals {MONTH} {SCENARIOS}"),
        ("31 days, report with two scenarios", "month", f"report {MONTH} {SCENARIOS} --out {{out}}/a.html"),
        ("31 days, report", "month", f"report {MONTH} --out {{out}}/report.html"),
        ("three years, runs", None, "runs --store {years}"),
        ("three years, billings", None, "billings --store {years}"),
    ],
    "largest": [
        *EVERY_DAY,
        ("run, prices in PJM's format", "empty", "run {pjm}"),
        ("run, through layouts", "empty", "run {foreign}"),
        ("run, energy tables only", "empty", "run {energy}"),
        ("DuckDB, the same work on the energy tables", None, "duckdb_same_work.py {energy} {out}/duckdb"),
    ],
}
TEN_TIMES = ("run, ten times the size", "empty", "run {x10}")
