"""A dispute worked in Chromium, from an empty store to the invoice."""

import pytest
from analyst import at_work
from helpers import DEMO, HARBOR, METER_FIX, cli, cli_json, csv_rows, serving

import settle

pytestmark = pytest.mark.browser


def by_commands():
    store = ["--store", "commands"]
    cli("run", DEMO, *store)
    cli("dispute", "open", "latest", "--participant", HARBOR, "--claim", "Too high", *store)
    cli("whatif", "latest", "--patch", f"rt_meter={METER_FIX}", "--dispute", "demo/D1", *store)
    cli("dispute", "uphold", "demo/D1", *store)
    billed = cli_json(
        "invoice", "--from", "2026-07-15", "--to", "2026-07-15", "--issue", "--out", "out", *store
    )
    return {invoice["participant"]: invoice["amount_cents"] for invoice in billed["invoices"]}


@pytest.mark.slow
def test_from_an_empty_store_to_the_invoice(browser):
    with at_work(browser) as analyst:
        page = analyst.page
        analyst.sees("This store is empty")
        analyst.press("Upload a day", "Check the files")
        analyst.type("The day's files", [*DEMO.glob("*.csv"), DEMO / "day.toml"])
        analyst.press("Check the files", "This would be demo/2026-07-15/v1")
        assert settle.runs().empty
        analyst.press("Confirm and store it", "Wednesday, 2026-07-15")
        analyst.press(HARBOR, "$302,622.58")
        analyst.press("Real-time imbalance", "By resource")
        analyst.press("HARBOR_CITY", "By hour")
        analyst.press("18", "rt_meter.csv row 838")
        line = page.url
        analyst.press("Open a dispute", "Record the dispute")
        analyst.type("Claim", "Our meter read 18 MW too high in the hour ending 18.")
        analyst.type("Amount claimed", "$1,300.50")
        analyst.press("Record the dispute", "Dispute demo/D1")
        page.goto(line)
        readings = page.get_by_role("table", name="rt_meter").get_by_role("textbox").all()
        for box, row in zip(readings, csv_rows(METER_FIX.read_text()), strict=True):
            analyst.type(box, row["mw"])
        analyst.press("Try the correction", "+593.89")
        analyst.press("Attach it", "$593.89")
        analyst.press("Uphold", "Money that it will move")
        analyst.type("Notice", "The meter was re-read.")
        analyst.press("Confirm and uphold", "not yet billed")
        assert "The meter was re-read." in analyst.download("Download the letter")
        analyst.press("not yet billed", "See the draft")
        analyst.press("See the draft", "Draft billing for demo")
        analyst.press("Confirm and issue", "Billing demo/B1")
        assert "302,028.69" in analyst.download(HARBOR)
        analyst.menu("Calendar", "v2 revised")
        analyst.press("15 July", "Versions and what-ifs")
        analyst.press("Try a change", "With other settings")
    invoices = settle.open_billing("demo/B1").invoices
    assert dict(zip(invoices["participant"], invoices["amount_cents"], strict=True)) == by_commands()


def test_the_link_works_from_another_sites_page(browser):
    with serving() as (_, link), browser.new_context() as context:
        page = context.new_page()
        page.route(
            "http://mail.test/",
            lambda route: route.fulfill(content_type="text/html", body=f'<a href="{link}">Go</a>'),
        )
        page.goto("http://mail.test/")
        page.get_by_role("link").click()
        page.get_by_text("This store is empty").wait_for()
        assert "token" not in page.url


def test_tab_goes_through_a_form_in_reading_order(browser, demo):
    with at_work(browser) as analyst:
        analyst.go(f"/dispute/open?run={demo.id}&participant={HARBOR}", "Record the dispute")
        order = []
        while "Record the dispute" not in order:
            analyst.page.keyboard.press("Tab")
            order.append(
                analyst.page.evaluate("document.activeElement.name || document.activeElement.textContent")
            )
            assert len(order) < 40
    menu = [
        "Skip to the content",
        "settle",
        "Calendar",
        "Settle",
        "Totals",
        "Disputes",
        "Billing",
        "Check a bill",
    ]
    assert list(dict.fromkeys(order)) == [
        *menu,
        demo.id,
        HARBOR,
        "claim",
        "amount",
        "last",
        "due",
        "Record the dispute",
    ]
