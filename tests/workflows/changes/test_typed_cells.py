"""Numbers typed over the rows behind a line."""

import shutil

import pytest
from helpers import CASES, DEMO, FIXTURES, HARBOR, copied, edit, refused, with_decimal_commas

import settle
from settle.workflows.changes.change import ChangedDay


def tried(run, *cells):
    return settle.whatif(run, changes=settle.corrected_cells(run, cells))


def changed(whatif):
    rows = settle.input_changes(whatif.run.previous, whatif.run).inputs
    return rows[["column", "previous", "current"]].to_numpy().tolist()


def place(run, table, **values):
    [found] = run.table(table).query(" and ".join(f"{k} == {v!r}" for k, v in values.items())).index
    return found


@pytest.mark.parametrize("form", [lambda day: day, with_decimal_commas])
def test_a_number_is_typed_with_a_point_whatever_the_files_have(form):
    run = settle.run(form(copied(DEMO)))
    cost = ("uplift_costs", place(run, "uplift_costs", amount=420), "amount")
    for text, read in {"120.285": "120.285", "3,800": "3800.00", "$1,300.50": "1300.50"}.items():
        assert changed(tried(run, (*cost, text))) == [["amount", "420.00", read]]
    refused(lambda: tried(run, (*cost, "120,28")), "not a number")


@pytest.mark.parametrize(("typed", "cents"), [({300: "450"}, 15_000), ({300: "420", 420: "1"}, -29_900)])
def test_rows_that_share_a_key_stay(typed, cents):
    day = copied(DEMO)
    edit(day / "uplift_costs.csv", "Tidewater", "Tidewater Power,Black start,300.00,\nTidewater")
    run = settle.run(day)
    cells = [
        ("uplift_costs", place(run, "uplift_costs", amount=was), "amount", now) for was, now in typed.items()
    ]
    whatif = tried(run, *cells)
    assert whatif.changes.query("charge == 'OUT_OF_MARKET'")["difference_cents"].tolist() == [cents]
    assert changed(whatif) == [["amount", "300.00", "450.00" if cents > 0 else "1.00"]]


def test_cells_in_several_columns_leave_the_rest_of_their_rows(demo):
    whatif = tried(demo, ("units", 0, "no_load_cost", "521"), ("units", 1, "startup_cost", "9,001"))
    assert changed(whatif) == [["no_load_cost", "520.00", "521.00"], ["startup_cost", "9000.00", "9001.00"]]


def test_a_problem_is_traced_to_its_cell(demo):
    for cells, faults in [
        ([("rt_meter", 3, "mw", "1"), ("rt_meter", 7, "mw", "1x")], {("rt_meter", 7, "mw")}),
        ([("da_prices", 5, "lmp", "30")], {("da_prices", 5, "congestion")}),
    ]:
        changes = settle.corrected_cells(demo, cells)
        error = refused(lambda changes=changes: settle.whatif(demo, changes=changes))
        assert {settle.cell_at_fault(each, changes) for each in error.problems} - {None} == faults


def test_an_amount_claimed_may_have_its_own_currency_sign(demo):
    for text, cents in {"$1,300.50": 130_050, "-$5": -500, "usd 7": 700, "8.10 USD": 810}.items():
        assert settle.open_dispute(demo, HARBOR, text, amount=text).claim.amount_cents == cents
    for text in ("€5", "$$5", "$", "1.300,50", "--$5"):
        refused(lambda text=text: settle.open_dispute(demo, HARBOR, "Wrong", amount=text), "not an amount")


@pytest.mark.parametrize("case", ["demo", "cases/fees", "cases/contract-real-time"])
def test_any_typed_number_changes_its_own_cell_alone(case):
    day = copied(FIXTURES / case)
    if case == "demo":
        shutil.copy(FIXTURES / "month/period_charges.csv", day)
    run = settle.run(day)
    for name in run.inputs:
        rows, table = run.table(name), run.registry.tables[name]
        numbers = [c.name for c in table.columns if c.kind == "number" and c.name not in (*table.key, "lmp")]
        for column in [column for column in numbers if rows[column].notna().any()][:2]:
            at = int(rows[column].last_valid_index())
            [change] = settle.corrected_cells(run, [(name, at, column, f"{rows[column][at] + 0.001:,.6f}")])
            after = ChangedDay(run.day).after(change).day
            found = settle.input_changes(run, after).inputs
            assert found[["table", "change", "column"]].to_numpy().tolist() == [[name, "changed", column]]


def test_a_typed_reading_is_no_longer_an_estimate():
    day = copied("two-settlement")
    header, first, *rest = (day / "rt_meter.csv").read_text().splitlines()
    rows = [f"{header},quality", f"{first},estimated", *(f"{row},actual" for row in rest)]
    (day / "rt_meter.csv").write_text("\n".join(rows) + "\n")
    run = settle.run(day)
    whatif = tried(run, ("rt_meter", place(run, "rt_meter", quality="estimated"), "mw", "128"))
    assert (run.manifest.estimated_mwh, whatif.run.manifest.estimated_mwh) == (25, None)


def test_the_line_of_an_estimate_has_its_row():
    day = copied(CASES / "two-settlement")
    edit(day / "rt_meter.csv", "GEN,2026-07-15 01:15,110,15\n", "")
    run = settle.run(day, {"meter.estimate": ["interpolate"]})
    [line] = settle.explain(run, "Alder Power", resource="GEN", charge="RT_IMBALANCE", hour=2)
    [row] = settle.rows_behind(run, line)["rt_meter"].query("quality == 'estimated' and mw == 130").index
    # 20 MW less for a quarter of an hour at $20.
    changes = tried(run, ("rt_meter", row, "mw", "110")).changes
    assert changes.query("charge == 'RT_IMBALANCE'")["difference_cents"].tolist() == [-10_000]
