"""What a page says must be true of the whole bill, the file that was given, and the store as it is."""

import io
import zipfile

import pytest
from analyst import at_work
from billed import awarded, july, settle_day
from helpers import DEMO, HARBOR, csv_rows, written, zipped
from visiting import SMALL

import settle

pytestmark = [pytest.mark.browser, pytest.mark.slow]


def bill_of(name, rows):
    return written(name, "date,participant,resource,hour_ending,charge,mwh,price,amount\n" + "".join(rows))


def test_a_bill_is_checked_on_its_own_days(browser):
    for day in (15, 16, 17):
        settle_day(day)
    rows = [f"{july(day)},Birch,TOWN,1,DA_ENERGY,60,30,-1800\n" for day in (16, 17)]
    bill = bill_of("bill.csv", [f"{july(15)},Birch,TOWN,1,DA_ENERGY,70,30,-2100\n", *rows])
    with at_work(browser) as analyst:
        analyst.go(f"/run?run={july(17)}", "Net by participant")
        analyst.press("Check a bill", "Their bill")
        analyst.type("Their bill", bill)
        analyst.press("Check the bill", "The bill does not agree")
        assert analyst.main.locator("#net").inner_text().split()[:3] == ["$300.00", "too", "much"]
        assert analyst.rows("MWh and prices")[0][-6:-2] == ["-60.000", "-70.000", "30.00", "30.00"]
        assert "300.00" in analyst.download("Download the claim")
        analyst.press("differs", "By hour")
        assert "2026-07-15" in analyst.page.url


def test_a_mapping_never_overrides_the_sign_or_reaches_the_next_bill(browser):
    settle_day(15)
    bill = bill_of("bill.csv", [f"{july(15)},Birch,TOWN,1,DA_ENERGY,60,30,-1800\n"])
    with at_work(browser) as analyst:
        analyst.go("/reconcile", "Their bill")
        analyst.type("Their bill", bill)
        analyst.type("Mapping", written("names.toml", "sign = -1\n"))
        analyst.type("Their sign", "1")
        analyst.type("Tolerance", "$0.05")
        analyst.press("Check the bill", "the opposite of the one in names.toml")
        analyst.tick("Do without names.toml")
        analyst.press("Check the bill", "The bill agrees")
        analyst.type("Mapping", written("names.toml", "sign = 1\n"))
        analyst.press("Check it again", "Its names were read by names.toml")
        analyst.press("Check another bill", "Their bill")
        assert "names.toml" not in analyst.main.inner_text()


def test_a_file_is_patched_into_the_table_that_it_is_named_for(browser, demo):
    row = demo.table("rt_dispatch").iloc[0]
    text = f"resource,interval_start,mw\n{row['resource']},{row['interval_start']},{row['mw'] + 1}\n"
    with at_work(browser) as analyst:
        analyst.go(f"/change?run={demo.id}", "With a file")
        analyst.type("File", written("fix.csv", text))
        analyst.press("Try the file", "fix.csv is not named for a table")
        analyst.type("File", written("rt_dispatch.csv", text))
        analyst.press("Try the file", "What was changed")
        assert [cells[0] for cells in analyst.rows("Changed rows")] == ["rt_dispatch"]


def test_a_damaged_day_stops_no_other_and_back_says_what_was_done(browser):
    uploads = []
    for day in sorted(settle.init("month", days=3).iterdir()):
        uploads.append(written(f"{day.name}.zip", ""))
        uploads[-1].write_bytes(zipped({path.name: path.read_bytes() for path in day.iterdir()}))
    whole = uploads[1].read_bytes()
    uploads[1].write_bytes(whole[:900])
    with at_work(browser) as analyst:
        analyst.go(f"/upload?day={july(15)}", "Check the files")
        analyst.type("The day's files", uploads)
        analyst.press("Check the files", "2 of 3 days would be stored")
        analyst.press("Confirm and store 2 days", "2 of 3 days are stored")
        uploads[1].write_bytes(whole)
        analyst.type("Corrected files", uploads[1])
        analyst.press("Check with these files", "1 of 3 days would be stored")
        review = analyst.page.url
        analyst.press("Confirm and store 1 day", "3 settled")
        analyst.page.goto(review)
        analyst.sees("This is done")


def test_back_after_issuing_and_what_is_offered_afterwards(browser):
    base = settle_day(15)
    tried = settle.whatif(base, patch=awarded(15, TOWN=50, GEN=90))
    idle = settle.whatif(base, patch=awarded(15, TOWN=60))
    with at_work(browser) as analyst:
        analyst.go(f"/whatif?run={idle.id}", "It changes nothing")
        assert analyst.has_no("Issue it")
        analyst.go(f"/issue?run={tried.id}", "After")
        analyst.press("Confirm and issue", "Versions and what-ifs")
        analyst.page.go_back()
        analyst.sees("This is done")
        analyst.press("See the result", "Versions and what-ifs")
        analyst.press("Revert v2", "Confirm and revert")
        analyst.press("Confirm and revert", "reverted by v3")
        analyst.go(f"/run?run={base.key.market}/{july(15)}/v2", "v2 has been reverted")
        assert analyst.has_no("Revert v2")
        analyst.go(f"/whatif?run={tried.id}", "Issue it")


def test_a_billings_statements_agree_with_its_invoices(browser):
    settle_day(15)
    billing = settle.invoice(july(15), july(15), date="2099-01-05", dry_run=False)
    settle_day(15, town=50)
    with at_work(browser) as analyst:
        analyst.go(f"/billing?billing={billing.id}", "Period statements, as billed")
        with analyst.page.expect_download() as download:
            analyst.control("Period statements, as billed: CSV").click()
        with zipfile.ZipFile(io.BytesIO(download.value.path().read_bytes())) as archive:
            [birch] = [name for name in archive.namelist() if name.startswith("Birch")]
            assert [row["amount"] for row in csv_rows(archive.read(birch).decode("utf-8-sig"))] == [
                "-1800.00"
            ]
        analyst.press("Cancel this billing", "Confirm and cancel it")
        analyst.type("Invoice date", "2099-01-04")
        analyst.press("Use these dates", "would be dated before the invoices")
        analyst.type("Invoice date", "2099-01-06")
        analyst.press("Use these dates", "2099-01-20")
        analyst.press("Confirm and cancel it", "Download the credit notes")
        analyst.menu("Billing", "cancelled by B2")


def test_alternative_whatifs_are_never_added_up(browser):
    base = settle_day(15)
    first, second, third = (
        settle.whatif(base, patch=awarded(15, TOWN=mw, GEN=mw + 40), reason=f"{mw} MW") for mw in (50, 55, 58)
    )
    with at_work(browser) as analyst:
        analyst.menu("Disputes", "There are none")
        analyst.press("Open a dispute", "Record the dispute")
        analyst.type("Participant", "Birch")
        analyst.type("Operating day", july(15))
        analyst.type("Claim", "Too high")
        analyst.type("Answer due", "2026-07-20")
        analyst.press("Record the dispute", "Find the line to correct")
        assert "+60.00 for Birch · only tried · 58 MW" in analyst.field("Another what-if").inner_text()
        for tried in (first, second):
            analyst.type("Another what-if", tried.id)
            analyst.press("Attach it", tried.id)
        analyst.menu("Disputes", "overdue")
        analyst.press("D1", "History")
        analyst.press("Deny", "What each attached what-if found")
        assert analyst.rows("Attached what-ifs") == [[first.id, "+300.00"], [second.id, "+150.00"]]
        assert "450.00" not in analyst.main.inner_text()
        analyst.go(f"/dispute/uphold?id={base.key.market}/D1&whatif1={second.id}", "will not be issued")
        analyst.press("Confirm and uphold", "Download the letter")
        assert [row[2] for row in analyst.rows("Days")] == ["only tried", "issued as v2"]
    assert not settle.runs().set_index("run")["issued_as"][third.id]


def test_a_line_lists_only_its_own_corrected_price(browser):
    run = settle.run(SMALL)
    with at_work(browser) as analyst:
        for resource in ("GEN", "TINY"):
            line = f"&participant=Alder Power&charge=RT_IMBALANCE&resource={resource}&hour=01"
            analyst.go(f"/run?run={run.id}{line}", "rt_prices")
            analyst.type(analyst.main.get_by_role("table", name="rt_prices").get_by_role("textbox"), "21")
            analyst.press("Try the correction", "What was changed")
            run = settle.open_run(settle.runs()["run"].iloc[-1])
        analyst.go(f"/run?run={run.id}{line}", "typed correction of rt_prices")
        assert {row[0].split(",")[0] for row in analyst.rows("rt_prices")} == {"N2"}


def test_scenarios_are_kept(browser):
    for day in sorted(settle.init("month", days=4).iterdir()):
        if day.name != july(17):
            settle.run(day)
    clash = written("more.toml", '[scenarios."Uplift by load ratio"]\nuplift.method = "deviation"\n')
    with at_work(browser) as analyst:
        analyst.menu("Totals", "Total by")
        analyst.go(f"/period?first={july(15)}&last={july(18)}&by=day&participant={HARBOR}", "Amount by day")
        analyst.press("Scenarios", "Compare with")
        analyst.press("Uplift by load ratio", "Uplift, and what load pays")
        analyst.press("Dual Pricing Algorithm", "Uplift by day")
        analyst.press("Report and charts", "Paid out by day")
        analyst.press("Totals", "Dual Pricing Algorithm")
        analyst.press("Scenarios", "Uplift by day")
        analyst.unfold("Add a scenario of your own")
        analyst.type("Or a file of scenarios", clash)
        analyst.press("Add the file", "already a scenario named")
        analyst.sees('uplift.method = "load_ratio"')


def test_a_search_keeps_what_was_typed_below_it(browser):
    base = settle.run(DEMO)
    readings = base.table("rt_meter")[["resource", "interval_start", "interval_end", "mw"]].head(20)
    tried = settle.whatif(base, patch={"rt_meter": readings.assign(mw=readings["mw"] + 1)})
    with at_work(browser) as analyst:
        analyst.go(f"/issue?run={tried.id}", "Confirm and issue")
        analyst.type("Notice", "The meter was re-read.")
        analyst.type(analyst.main.get_by_role("searchbox"), "00:05")
        analyst.press("Search", "Confirm and issue")
        assert analyst.field("Notice").input_value() == "The meter was re-read."
