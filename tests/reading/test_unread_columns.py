"""Every column is read, ignored or harmless. Alder sells 10 MW at $20 for one hour, and gets $5 of rent."""

import pytest
from helpers import DAY, DEMO, HARBOR, cents_by, frame, many_in_ci, refused, written
from hypothesis import Phase, given, settings, strategies as st

import settle
from settle.plugin import settle_in_memory

AT = "2026-07-15 00:00"
TABLES = {
    "resources": ("resource,participant,kind,location", "GEN,Alder,generator,N"),
    "da_prices": ("location,interval_start,lmp", f"N,{AT},20"),
    "da_awards": ("resource,interval_start,mw", f"GEN,{AT},10"),
    "period_charges": ("item,payee,payer,amount,per", "Rent,Alder,Wires,5,day"),
}
PAID = 20_000 + 500


def day_of(layouts=(), **texts):
    texts = {name: "\n".join(rows) for name, rows in TABLES.items()} | texts
    config = DAY | {"hours": 1, "scope": "portfolio", "markets": ["DA"], "layouts": dict(layouts)}
    return settle.make_day(config, {name: written(f"{name}.csv", text) for name, text in texts.items()})


def paid(day):
    return cents_by(settle_in_memory(day).lines, "participant")["Alder"]


def with_column(table, header, cell, title=""):
    head, row = TABLES[table]
    return {table: f"{title}\n{header},{head}\n{cell},{row}".lstrip()}


def alerts(day):
    return [alert.code for alert in day.file_alerts]


HARMLESS = [
    ("da_awards", "Bid ID", "17"),
    ("da_awards", "meterMultiplier", "1.0"),
    ("da_awards", "kWh Received", "0.000"),
    ("da_awards", "Exported", "2026-07-16 08:00"),
    ("da_awards", "Bid Status", "Cleared"),
    ("da_awards", "Faktor", ""),
    ("da_awards", "", "0"),
    ("da_prices", "Source", "the operator"),
    ("resources", "Fuel", "Gas"),
    ("period_charges", "Ticket no", "17"),
    ("period_charges", "Last updated by", "Ann"),
]
DOUBTFUL = [
    ("da_awards", "Faktor", "40"),
    ("da_awards", "CT Ratio", "40"),
    ("da_awards", "Exported", "5"),
    ("da_awards", "Status name", "Rejected"),
    ("da_awards", "Cancelled", "Yes"),
    ("da_awards", "DIR", "R"),
    ("da_awards", "Unit label", "kW"),
    ("da_prices", "Reference price", "30"),
    ("resources", "Share", "50%"),
    ("resources", "Retired", "2026-07-01"),
    ("period_charges", "Customer name", "Cedar"),
    ("period_charges", "year", "2025"),
]
TITLES = [
    "",
    "Weekly report",
    "Meter data for LZ_WEST",
    "Wholesale prices (retail adder of 0.02 $/kWh not included)",
    "Prepared for ACT Energy",
    "Site of 500 kW",
    "Exported on 2026-07-20",
]


@pytest.mark.parametrize(("table", "header", "cell"), HARMLESS)
def test_a_harmless_column_needs_nothing(table, header, cell):
    day = day_of(**with_column(table, header, cell))
    assert (alerts(day), day.warnings) == ([], [])


@pytest.mark.parametrize(("table", "header", "cell"), DOUBTFUL)
def test_any_other_column_is_an_alert_until_it_is_ignored(table, header, cell):
    files = with_column(table, header, cell)
    [alert] = day_of(**files).file_alerts
    assert alert.code == "unread_column"
    assert f'ignore = ["{header}"]' in alert.remedy
    assert alerts(day_of({table: {"ignore": header}}, **files)) == []


def test_a_column_with_no_header_is_accounted_for():
    assert alerts(day_of(**with_column("da_awards", "", "0.4"))) == ["unread_column"]


@settings(max_examples=many_in_ci(30, 150), phases=[Phase.generate])
@given(st.sampled_from(TITLES), st.sampled_from(HARMLESS + DOUBTFUL))
def test_titles_and_extra_columns_give_the_same_amount_or_a_refusal_that_names_them(title, column):
    table, header, cell = column
    try:
        day = day_of(**with_column(table, header, cell, title))
    except settle.InputError as error:
        assert title
        assert title in str(error)
        return
    assert paid(day) == PAID
    assert [header in alert.message for alert in day.file_alerts] == [True] * (column in DOUBTFUL)


@pytest.mark.parametrize("layout", [{}, {"ignore": "reference"}])
def test_payments_that_differ_in_any_cell_are_not_duplicates(layout):
    head, row = TABLES["period_charges"]
    layouts = {"period_charges": layout}
    assert paid(day_of(layouts, period_charges=f"{head},reference\n{row},A\n{row},A")) == PAID
    two = f"{head},reference\n{row},A\n{row},B"
    refused(lambda: day_of(layouts, period_charges=two), code="not_a_duplicate")


@pytest.mark.parametrize("rows", [["5,5"], ["5,", ",5"]])
def test_equal_cells_under_across_are_not_duplicates(rows):
    layout = {"across": {"resource": {"T1": "GEN", "T2": "GEN"}}, "unit": "MW"}
    awards = "interval_start,T1,T2" + "".join(f"\n{AT},{row}" for row in rows)
    refused(lambda: day_of({"da_awards": layout}, da_awards=awards), code="not_a_duplicate")
    adding = {"da_awards": layout | {"add": True}}
    assert paid(day_of(adding, da_awards=awards)) == PAID
    copy = rows[0].replace("5", "5.0")
    assert paid(day_of(adding, da_awards=f"{awards}\n{AT},{copy}")) == PAID


def test_a_layout_that_nearly_fits_is_an_error_except_for_a_file_in_our_own_columns():
    layouts = {"da_awards": {"columns": {"mw": "mw"}, "multiply": "Faktor"}}
    files = with_column("da_awards", "Factor", "1")
    refused(lambda: day_of(layouts, **files), code="layout_nearly_fits")
    layouts = {"da_awards": {"columns": {"mw": "mw", "resource": "Point"}}}
    assert paid(day_of(layouts)) == PAID


def test_a_layout_that_multiplies_is_not_dropped_because_its_column_is_missing():
    layouts = {"da_awards": {"columns": {"mw": "mw"}, "multiply": "Faktor"}}
    refused(lambda: day_of(layouts), code="layout_nearly_fits")


def test_an_unknown_quality_is_an_error():
    meter = frame(f"resource,interval_start,mw,quality;GEN,{AT},0,invalid")
    refused(lambda: settle.convert(meter, table="rt_meter", timezone="UTC"), code="unknown_quality")


@pytest.mark.parametrize("date", ["2026-07-01", "2026-07-15"])
def test_one_date_for_a_monthly_amount_is_an_error_on_any_day(date):
    charges = f"item,payee,payer,amount,per,date\nRent,Wires,Alder,310,month,{date}"
    refused(lambda: day_of(period_charges=charges), code="date_with_per")


def test_a_cost_for_several_days_needs_per():
    costs = "participant,description,amount,valid_from,valid_to\nAlder,Black start,3100,2026-07-01,2026-07-31"
    refused(lambda: day_of(uplift_costs=costs), code="missing_per")


def test_a_bill_may_explain_its_amounts():
    run = settle.run(day_of(period_charges=TABLES["period_charges"][0]))
    head = "charge,amount,Billed MWh,Rate ($/MWh),Description,Invoice number,Due date,Document type"
    row = "DA_ENERGY,200,10,20,Energy,17,2026-08-01"
    settle.reconcile(run, written("bill.csv", f"{head}\n{row},Invoice"))
    credit = written("credit.csv", f"{head}\n{row},Credit note")
    refused(lambda: settle.reconcile(run, credit), "Document type", code="unread_column")


def test_our_own_files_need_no_ignore():
    run = settle.run(DEMO)
    statement, backup = settle.statement(run, "out", participant=HARBOR, formats=["csv", "backup"])
    assert settle.reconcile(run, statement).ok
    assert alerts(settle.load_day(backup)) == []
    prices = settle.convert(DEMO / "da_prices.csv", "DA", timezone="America/New_York")
    prices.to_csv("prices.csv")
    assert settle.convert("prices.csv", "DA").attrs["alerts"] == []
