"""A month's work in Chromium: many days, second thoughts, totals and a participant's bill."""

import re
from pathlib import Path

import pytest
from analyst import at_work
from helpers import FIXTURES, HARBOR, METER_FIX, edit, written, zipped

import settle

pytestmark = [pytest.mark.browser, pytest.mark.slow]
DAY = "demo/2026-07-15"
BLACK_START = "participant,description,amount\nTidewater Power,Black start,520\n"


def net(run):
    return settle.open_run(run).totals().set_index("participant")["amount_cents"][HARBOR]


def test_many_days_then_a_meter_file_then_totals_and_scenarios(browser):
    days = settle.init("july", days=3)
    meter = days / "2026-07-15/rt_meter.csv"
    final = written("RT meter final.csv", meter.read_text())
    edit(final, "HARBOR_CITY,2026-07-15 17:00,413.4", "HARBOR_CITY,2026-07-15 17:00,400")
    edit(meter, "HARBOR_CITY,2026-07-15 17:00,413.4\n", "")
    edit(days / "2026-07-15/day.toml", "[uplift]", '[meter]\nestimate = ["interpolate"]\n[uplift]')
    month = written("july.zip", zipped({str(path): path.read_bytes() for path in days.rglob("*.*")}))
    with at_work(browser) as analyst:
        analyst.menu("Settle", "Many days")
        analyst.type("The day's files", month)
        analyst.press("Check the files", "3 of 3 days would be stored")
        analyst.press("demo/2026-07-16/v1", "These optional tables are absent")
        analyst.press("All days of the upload", "3 of 3 days")
        analyst.press("Confirm and store 3 days", "MWh estimated")
        settle.resettle(settle.whatif(DAY, patch={"rt_meter": METER_FIX}))
        analyst.go(f"/run?run={DAY}", "v2 (revised)")
        analyst.press("Upload new files", "If there is no day.toml")
        analyst.type("The day's files", final)
        analyst.type("Stage", "final")
        analyst.press("Check the files", "conflicts with an earlier correction")
        [(_, corrected, new)] = analyst.rows("Conflicts")
        assert (corrected.split()[1], new.split()[1]) == ("395.4", "400")
        analyst.press("Keep the values in the correction in v2", "Its stage is final")
        assert analyst.rows("Tables")[0][:2] == ["rt_meter", "RT meter final.csv"]
        analyst.press("Confirm and store it", "v3 (final)")
        assert net(DAY) == -30_202_869
        analyst.menu("Totals", "2026-07-15 to 2026-07-17")
        analyst.type("First day", "2026-07-18")
        analyst.press("Show", "is not a valid period")
        analyst.type("First day", "2026-07-15")
        analyst.type("Total by", "day")
        analyst.type("Only this participant", HARBOR)
        analyst.press("Show", "Amount by day")
        assert analyst.rows("Totals")[0][:2] == ["2026-07-15", "-302,028.69"]
        assert "2026-07-15,-302028.69" in analyst.download("in Excel: CSV")
        analyst.press("Report and charts", "Paid out by day")
        analyst.press("Scenarios", "Add a scenario")
        analyst.unfold("Add a scenario of your own")
        analyst.unfold(re.compile(r"^\s*Uplift"))
        analyst.type("uplift.method", "load_ratio")
        analyst.type("Name", "Flat")
        analyst.press("Add the scenario", "Winners and losers by participant")
        analyst.unfold("Add a scenario")
        analyst.type("Or a file", FIXTURES / "month/scenarios.toml")
        analyst.press("Add the file", "Uplift, and what load pays")
        shown = analyst.rows("Uplift, and what load pays")
        assert [row[0] for row in shown] == ["as settled", "Flat", "Load ratio", "DPA"]
        assert shown[1][1:] == shown[2][1:]
        analyst.press("Totals", "Total by")
    assert len(settle.runs()) == 6


def test_second_thoughts_show_their_money_first(browser):
    settle.run_days(sorted(settle.init("july", days=2).iterdir()))
    case = settle.open_dispute(DAY, HARBOR, "Too high", last="2026-07-16", due="2026-08-01")
    for table, patch in [("rt_meter", METER_FIX), ("uplift_costs", written("cost.csv", BLACK_START))]:
        settle.whatif(DAY, patch={table: patch}, dispute=case)
    with at_work(browser) as analyst:
        analyst.menu("Disputes", "2026-07-15 to 2026-07-16")
        analyst.press("demo/D1", "Days and their what-ifs")
        assert [row[:2] for row in analyst.rows("Days")] == [
            ["2026-07-15", f"{DAY}/v1-w1"],
            ["2026-07-15", f"{DAY}/v1-w2"],
            ["2026-07-16", "Nothing is attached."],
        ]
        analyst.press("Amend", "No money moves")
        analyst.type("Amount claimed", "$600")
        analyst.press("Confirm and amend", "600.00 USD")
        analyst.press("Uphold", f"the dispute of {HARBOR}")
        assert [row[4:6] for row in analyst.rows("Changed rows")][::4] == [
            ["413.4", "395.4"],
            ["420.00", "520.00"],
        ]
        analyst.type("What-ifs to issue", f"{DAY}/v1-w2")
        assert analyst.control("Show your new choice first").is_disabled()
        analyst.press("Show this choice", "v1-w1 is attached, but will not be issued")
        analyst.type("What-ifs to issue", "")
        analyst.press("Show this choice", "+593.89")
        analyst.press("Confirm and uphold", "not yet billed")
        assert settle.open_run(DAY).manifest.issued_chain == [f"{DAY}/v1-w1", f"{DAY}/v1-w2"]
        granted = net(DAY) - net(f"{DAY}/v1")
        analyst.press("Reopen", f"{-granted / 100:+,.2f}")
        analyst.type("Reason", "The second correction was wrong")
        analyst.press("Confirm and reopen", "Nothing is attached")
        assert net(DAY) == net(f"{DAY}/v1")
        tried = settle.whatif(DAY, patch={"rt_meter": METER_FIX}, dispute=case)
        analyst.go("/dispute?id=demo/D1", "would be credited")
        analyst.press(f"Detach {tried.id}", "+593.89")
        analyst.press("Confirm and detach", "Detached")
        analyst.press("Deny", "No money moves")
        analyst.press("demo/D1", "History")
        analyst.press("Withdraw", "no decision")
        analyst.press("Confirm and withdraw", "withdrawn")
        settle.resettle(tried)
        settle.invoice("2026-07-15", "2026-07-16", dry_run=False)
        analyst.go(f"/run?run={DAY}", "v4 (revised)")
        analyst.press("Revert v4", "-593.89")
        analyst.press("Confirm and revert", "Reverted v4")
        analyst.menu("Billing", "Issued")
        analyst.press("demo/B1", "Billing demo/B1")
        analyst.press("Cancel this billing", "Cancel demo/B1?")
        analyst.press("Confirm and cancel it", "Billing demo/B2")
        analyst.press("demo/B1", "Cancelled by")
        analyst.go(f"/run?run={DAY}/v1&participant={HARBOR}", "has been superseded")
    assert (net(DAY), settle.read_dispute(case).status) == (net(f"{DAY}/v1"), "withdrawn")
    assert settle.open_billing("demo/B2").manifest.cancels.id == "demo/B1"


def test_a_participant_checks_a_bill_from_its_backup(browser):
    run = settle.run(FIXTURES / "demo", store="operator")
    backup, bill = settle.statement(run, "sent", participant=HARBOR, formats="backup,csv")
    rows = run.lines(HARBOR).query("charge == 'DA_ENERGY'")
    edit(bill, f"{rows['amount'].iloc[0]:.2f}", f"{rows['amount'].iloc[0] - 100:.2f}")
    with at_work(browser) as analyst:
        analyst.menu("Settle", "Many days")
        analyst.type("The day's files", Path(backup))
        analyst.press("Check the files", "This would be")
        analyst.press("Confirm and store it", "Net by participant")
        analyst.press("Check a bill", "Their bill")
        analyst.type("Their bill", bill)
        analyst.type("Tolerance", "a little")
        analyst.press("Check the bill", "is kept, unless you choose another")
        analyst.type("Tolerance", "")
        analyst.press("Check the bill", "The bill does not agree")
        [difference] = analyst.rows("Differences")
        assert {"Day-ahead energy", "-100.00"} <= set(difference)
        assert "100.00" in analyst.download("Download the claim")
