"""A dispute worked in Chromium, from an empty store to the invoice."""

import os
from pathlib import Path

from helpers import DEMO, HARBOR, METER_FIX, chromium, cli, cli_json, csv_rows, needs_browser, serving

import settle

pytestmark = needs_browser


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


class Analyst:
    """Works by the keyboard alone. With SETTLE_PICTURES, each page is also saved in that folder."""

    def __init__(self, page):
        self.page, self.seen = page, 0

    def press(self, name, expected, role="link"):
        self.page.get_by_role("main").get_by_role(role, name=name).first.focus()
        with self.page.expect_navigation():
            self.page.keyboard.press("Enter")
        self.sees(expected)

    def sees(self, words):
        self.page.get_by_role("main").get_by_text(words).first.wait_for()
        self.page.wait_for_load_state()
        self.seen += 1
        for width in (360, 1280):
            self.page.set_viewport_size({"width": width, "height": 800})
            assert self.page.evaluate("document.documentElement.scrollWidth") == width, self.page.url
            if folder := os.environ.get("SETTLE_PICTURES"):
                self.page.screenshot(path=Path(folder, f"{self.seen:02}-{width}.png"), full_page=True)

    def download(self, name):
        with self.page.expect_download() as download:
            self.page.get_by_role("main").get_by_role("link", name=name).first.press("Enter")
        return Path(download.value.path()).read_text()


def test_from_an_empty_store_to_the_invoice():
    with serving() as (_, link), chromium() as browser:
        page, addresses, complaints = browser.new_page(), [], []
        page.set_default_timeout(20_000)
        page.on("request", lambda request: addresses.append(request.url))
        page.on(
            "console", lambda message: complaints.append(message.text)
        )  # a blocked style or script shows here
        analyst = Analyst(page)
        page.goto(link)
        analyst.sees("This store is empty")
        analyst.press("Upload a day", "Check the files")
        page.get_by_label("The day's files").set_input_files([*DEMO.glob("*.csv"), DEMO / "day.toml"])
        analyst.press("Check the files", "This would be demo/2026-07-15/v1", "button")
        assert settle.runs().empty
        analyst.press("Confirm and store it", "Wednesday, 2026-07-15", "button")
        analyst.press(HARBOR, "$302,622.58")
        analyst.press("Real-time imbalance", "By resource")
        analyst.press("HARBOR_CITY", "By hour")
        analyst.press("18", "rt_meter.csv row 838")
        line = page.url
        analyst.press("Open a dispute", "Record the dispute")
        page.get_by_label("Claim The letter").fill("Our meter read 18 MW too high in the hour ending 18.")
        page.get_by_label("Amount claimed").fill("1300.50")
        analyst.press("Record the dispute", "Dispute demo/D1", "button")
        page.goto(line)
        readings = page.get_by_role("table", name="rt_meter").get_by_role("textbox").all()
        for box, row in zip(readings, csv_rows(METER_FIX.read_text()), strict=True):
            box.fill(row["mw"])
        analyst.press("Try the correction", "+593.89", "button")
        analyst.press("Attach it", "$593.89", "button")
        analyst.press("Uphold", "Money that it will move", "button")
        page.get_by_label("Notice").fill("The meter was re-read.")
        analyst.press("Confirm and uphold", "not yet billed", "button")
        assert "The meter was re-read." in analyst.download("Letter: Page")
        analyst.press("not yet billed", "See the draft")
        analyst.press("See the draft", "Draft billing for demo", "button")
        analyst.press("Confirm and issue", "Billing demo/B1", "button")
        assert "302,028.69" in analyst.download(HARBOR)
        page.goto(link)
        analyst.sees("v2 revised")
        analyst.press("15 July", "Versions and what-ifs")
        analyst.press("Try a change", "With other settings")
    assert (complaints, {address.split("/")[2] for address in addresses}) == ([], {link.split("/")[2]})
    invoices = settle.open_billing("demo/B1").invoices
    assert dict(zip(invoices["participant"], invoices["amount_cents"], strict=True)) == by_commands()
