"""Each page that can raise an alert shows it with its figures, and goes on once its box is ticked."""

import pytest
from analyst import at_work
from billed import awarded, july, settle_day
from helpers import DEMO, FIXTURES, copied, edit, written, zipped
from visiting import DATE, SMALL, V1, W1

import settle

pytestmark = [pytest.mark.browser, pytest.mark.slow]
# In kW, where MW are due.
THOUSANDFOLD = "resource,interval_start,mw,minutes\nTOWN,2026-07-15 00:00,100000,60\n"


def files_of(folder):
    return [path for path in folder.iterdir() if path.is_file()]


def accept_all(analyst):
    for box in analyst.main.get_by_role("checkbox").all():
        box.check()


def test_an_upload(browser):
    settle.run(SMALL)
    with at_work(browser) as analyst:
        analyst.go("/upload", "Check the files")
        analyst.type("The day's files", [each for each in files_of(SMALL) if not each.name.startswith("rt_")])
        analyst.press("Check the files", "Alert: less data")
        analyst.control("Confirm and store it").click()
        assert len(settle.runs()) == 1
        analyst.tick("accept less_data")
        analyst.press("Confirm and store it", "Accepted alerts")
    assert list(settle.runs()["alerts"]) == ["", "less_data"]


def test_many_days(browser):
    days = settle.init("month", days=3)
    written(days / "2026-07-16/rt_metre.csv", (days / "2026-07-16/rt_meter.csv").read_text())
    upload = written("month.zip", "")
    upload.write_bytes(zipped({str(path): path.read_bytes() for path in days.rglob("*.*")}))
    with at_work(browser) as analyst:
        analyst.go("/upload", "Check the files")
        analyst.type("The day's files", upload)
        analyst.press("Check the files", "2 of 3 days would be stored")
        analyst.tick("accept unread_file")
        analyst.press("Accept and check again", "3 of 3 days would be stored")
        analyst.press("Confirm and store 3 days", "1 alert accepted")
    assert list(settle.runs()["alerts"]) == ["", "unread_file", ""]


def test_a_file_is_tried_without_being_chosen_again(browser):
    settle.run(SMALL)
    with at_work(browser) as analyst:
        analyst.go(f"/change?run={V1}", "With a file")
        analyst.type("File", written("rt_meter fix.csv", THOUSANDFOLD))
        analyst.press("Try the file", "Check this before you go on")
        analyst.sees("100000 MW against 115 MW")
        assert len(settle.runs()) == 1
        accept_all(analyst)
        analyst.press("Accept and go on", "Accepted alerts")
    assert settle.open_run(W1).manifest.alerts


def test_a_typed_value(browser):
    settle.run(SMALL)
    with at_work(browser) as analyst:
        analyst.go(
            f"/run?run={V1}&participant=Birch Light&charge=RT_IMBALANCE&resource=TOWN&hour=01", "rt_meter"
        )
        analyst.type(analyst.main.get_by_role("table", name="rt_meter").get_by_role("textbox"), "100,000")
        analyst.press("Try the correction", "Check this before you go on")
        accept_all(analyst)
        analyst.press("Accept and go on", "Winners and losers")
    assert settle.open_run(W1).manifest.alerts


def test_upholding_and_issuing(browser):
    base = settle_day(15)
    case = settle.open_dispute(base, "Birch", "Too high")
    settle.whatif(base, patch=awarded(15, TOWN=70, GEN=110), dispute=case)
    denied = settle.open_dispute(settle_day(16), "Birch", "Too high")
    tried = settle.whatif(july(16), patch=awarded(16, TOWN=50, GEN=90), dispute=denied)
    settle.deny(denied, "The award is right.")
    with at_work(browser) as analyst:
        # 10 MWh more at $30.
        analyst.go(f"/dispute/uphold?id={case.id}", "would cost Birch, who made the claim, 300.00")
        analyst.tick("accept claimant_loses")
        analyst.press("Confirm and uphold", "Download the letter")
        analyst.go(f"/issue?run={tried.id}", "Alert: other claim")
        analyst.tick("accept other_claim")
        analyst.press("Confirm and issue", "Accepted alerts")
    assert settle.read_dispute(case.id).found_cents == -30_000


@pytest.mark.parametrize("step", ["revert", "reopen"])
def test_undoing_a_correction_brings_its_alert_back(browser, step):
    day = copied(SMALL)
    edit(day / "rt_meter.csv", "TOWN,2026-07-15 00:00,100,", "TOWN,2026-07-15 00:00,100000,")
    case = settle.open_dispute(settle.run(day, accept="unlike_award"), "Birch Light", "In kW")
    settle.whatif(V1, patch={"rt_meter": SMALL / "rt_meter.csv"}, dispute=case)
    settle.uphold(case)
    address = "/revert?run=latest" if step == "revert" else f"/dispute/reopen?id={case.id}"
    with at_work(browser) as analyst:
        analyst.go(address, "100000 MW against 115 MW")
        analyst.tick("accept unlike_award")
        analyst.type("Reason", "It was right")
        analyst.press(f"Confirm and {step}", "History" if step == "reopen" else "Accepted alerts")
    assert settle.open_run("latest").totals().equals(settle.open_run(V1).totals())


def test_a_billing_shows_its_alerts_and_its_review(browser):
    for day in range(15, 20):
        settle_day(day)
    settle.invoice(july(15), july(19), dry_run=False)
    settle_day(20, town=600)
    with at_work(browser) as analyst:
        analyst.go(f"/billing?first={july(20)}&last={july(20)}", "2026-07-20 moves $19,200.00")
        assert ["Birch", "-1,800.00", "-18,000.00", "-16,200.00"] in analyst.rows("Largest changes")
        analyst.tick("accept unusual_day")
        analyst.press("Confirm and issue", "Accepted alerts")
    assert len(settle.billings()) == 2


def test_a_bill(browser):
    settle_day(15)
    bill = written("bill.csv", f"date,charge,amount\n{DATE},Power,-1800\n")
    mapping = written("names.csv", "their_charge,charge,sgin\nPower,DA_ENERGY,-1\n")
    with at_work(browser) as analyst:
        analyst.go("/reconcile", "Check the bill")
        analyst.type("Their bill", bill)
        analyst.type("Participant", "Birch")
        analyst.type("Mapping", mapping)
        analyst.press("Check the bill", "Alert: unread column")
        analyst.tick("accept unread_column")
        analyst.press("Accept and go on", "The bill agrees")


def test_a_simulators_result(browser):
    with at_work(browser) as analyst:
        analyst.go("/upload", "Check the files")
        analyst.press("A simulator's result", "Import and check")
        analyst.type("The result", FIXTURES / "simulators/derated.nc")
        analyst.press("Import and check", "How the model was imported")
        analyst.press("Confirm and store", "derated")
    assert list(settle.runs()["run"]) == ["derated/2026-07-15/v1"]


def test_scenarios_and_studies(browser):
    settle.run(DEMO, {"pricing.known_differences": ["losses"]})
    with at_work(browser) as analyst:
        analyst.menu("Totals", "Total by")
        analyst.press("Scenarios", "Compare with")
        analyst.press("ELMP", "Check this before you go on")
        accept_all(analyst)
        analyst.press("Accept and go on", "Uplift, and what load pays")
        analyst.press("Totals", "You have accepted these alerts")
        run = settle.runs()["run"][0]
        analyst.go(f"/study?run={run}&study=compare", "Alert: model differs")
        analyst.tick("accept model_differs")
        analyst.press("Accept and go on", "Uplift by method")


def test_conflicts_are_settled_row_by_row(browser):
    day = copied(SMALL)
    settle.run(day)
    fix = "resource,interval_start,mw,minutes\nTOWN,2026-07-15 00:00,101,60\nTOWN,2026-07-15 01:00,128,60\n"
    settle.resettle(settle.whatif(V1, patch={"rt_meter": written("fix.csv", fix)}))
    edit(day / "rt_meter.csv", "TOWN,2026-07-15 00:00,100", "TOWN,2026-07-15 00:00,102")
    edit(day / "rt_meter.csv", "TOWN,2026-07-15 01:00,127", "TOWN,2026-07-15 01:00,129")
    with at_work(browser) as analyst:
        analyst.go("/upload", "Check the files")
        analyst.type("The day's files", files_of(day))
        analyst.press("Check the files", "This conflicts with an earlier correction")
        analyst.main.get_by_label("mw 101").check()
        analyst.main.get_by_label("mw 129").check()
        analyst.press("Use the values that I chose", "This would be")
        analyst.press("Confirm and store it", "v3")
    assert list(settle.open_run("latest").table("rt_meter").query("resource == 'TOWN'")["mw"]) == [101, 129]


def test_a_missing_reading_is_estimated_and_then_typed(browser):
    day = copied(SMALL)
    edit(day / "rt_meter.csv", "TOWN,2026-07-15 01:00,127,60\n", "")
    with at_work(browser) as analyst:
        analyst.go("/upload", "Check the files")
        analyst.type("The day's files", files_of(day))
        analyst.press("Check the files", "There is a gap")
        analyst.press("Estimate them", "This would be")
        analyst.press("Confirm and store it", "Net by participant")
        assert settle.open_run(V1).manifest.estimated_mwh == 115  # the award
        analyst.press("See the estimated readings", "estimated by day_ahead")
        analyst.type(analyst.main.get_by_role("table", name="rt_meter").get_by_role("textbox"), "127")
        analyst.press("Try the correction", "Winners and losers")
    assert settle.open_run(W1).totals().equals(settle.run(SMALL, store="clean").totals())
