"""What is typed in the console is what is settled."""

import pytest
from analyst import at_work
from helpers import DEMO, HARBOR, copied, edit, with_decimal_commas

import settle

pytestmark = [pytest.mark.browser, pytest.mark.slow]
V1 = "demo/2026-07-15/v1"
BLACK_START = f"/run?run={V1}&participant=Tidewater Power&charge=OUT_OF_MARKET&resource="


def boxes(analyst, table):
    return analyst.main.get_by_role("table", name=table).get_by_role("textbox").all()


def old_and_new(analyst):
    return [row[4:6] for row in analyst.rows("Changed rows")]


def own_change(whatif, charge):
    changes = settle.WhatIf(settle.open_run(whatif)).changes
    return changes[changes["charge"] == charge]["difference_cents"].sum()


def test_numbers_are_typed_as_shown_on_a_day_with_decimal_commas(browser):
    day = copied(DEMO)
    edit(day / "rt_meter.csv", "HARBOR_CITY,2026-07-15 17:00,413.4", "HARBOR_CITY,2026-07-15 17:00,118.285")
    run = settle.run(with_decimal_commas(day))
    prices = run.prices("RT").query("location == 'HARBOR' and interval_start.dt.hour == 17")
    with at_work(browser) as analyst:
        analyst.go(
            f"/run?run={V1}&participant={HARBOR}&charge=RT_IMBALANCE&resource=HARBOR_CITY&hour=18", "118.285"
        )
        for box, text in zip(boxes(analyst, "rt_meter"), ["120.285", "120,28"], strict=False):
            analyst.type(box, text)
        analyst.type("Reason", "Read again")
        analyst.press("Try the correction", "not a number")
        assert "row 3" not in analyst.page.get_by_role("alert").inner_text()
        kept = [
            (box.input_value(), box.get_attribute("aria-invalid")) for box in boxes(analyst, "rt_meter")[:2]
        ]
        assert (kept, analyst.field("Reason").input_value()) == (
            [("120.285", None), ("120,28", "true")],
            "Read again",
        )
        analyst.type(boxes(analyst, "rt_meter")[1], "")
        analyst.press("Try the correction", "What was changed")
        assert old_and_new(analyst) == [["118.285", "120.285"]]
        # 2 MW more for a quarter of an hour
        assert own_change(f"{V1}-w1", "RT_IMBALANCE") == pytest.approx(-50 * prices["lmp"].iloc[0], abs=1)
        analyst.press("Issue it", "What it changes in v1")
        assert old_and_new(analyst) == [["118.285", "120.285"]]
        analyst.go(f"/run?run={V1}&participant=Tidewater Power&charge=DA_MAKE_WHOLE", "By resource")
        analyst.press("TIDEWATER_CT1", "Less Day-ahead energy")
        analyst.type("Corrected Startup cost", "3,800")
        analyst.press("Try the correction", "What was changed")
        assert old_and_new(analyst)[0][1] == "3800.00"


def test_two_lines_on_one_page(browser):
    day = copied(DEMO)
    edit(
        day / "uplift_costs.csv",
        "Tidewater",
        "Tidewater Power,Black start,300,\nTidewater Power,Standby,50,\nTidewater",
    )
    settle.run(day)
    with at_work(browser) as analyst:
        analyst.go(BLACK_START, "The rows behind these 3 lines")
        assert [row[-1] for row in analyst.rows("uplift_costs")] == ["300.00", "420.00", "50.00"]
        analyst.type(boxes(analyst, "uplift_costs")[0], "450")
        analyst.press("Try the correction", "What was changed")
        assert (old_and_new(analyst), own_change(f"{V1}-w1", "OUT_OF_MARKET")) == (
            [["300.00", "450.00"]],
            15_000,
        )
        analyst.go(BLACK_START, "The rows behind")
        for box, text in zip(boxes(analyst, "uplift_costs")[1:], ["$1,300.50", "60"], strict=True):
            analyst.type(box, text)
        analyst.press("Try the correction", "What was changed")
        assert own_change(f"{V1}-w2", "OUT_OF_MARKET") == 88_050 + 1_000


def test_a_price_with_rights_asks_for_its_congestion(browser, demo):
    with at_work(browser) as analyst:
        analyst.go(
            f"/run?run={V1}&participant={HARBOR}&charge=DA_ENERGY&resource=HARBOR_CITY&hour=18",
            "A new LMP clears its parts",
        )
        analyst.type("Corrected LMP", "90")
        analyst.press("Try the correction", "has no congestion part")
        assert analyst.field("Corrected Congestion").get_attribute("aria-invalid") == "true"
        assert "gap" not in analyst.page.get_by_role("alert").inner_text()
        analyst.type("Corrected Congestion", "40")
        analyst.press("Try the correction", "without its loss")
        assert [row[2] for row in analyst.rows("Changed rows")] == ["lmp", "congestion", "loss"]


def test_a_changed_or_refused_setting_is_never_hidden(browser, demo):
    def marked():
        return (
            analyst.main.locator("details[open] > summary > span")
            .filter(has=analyst.page.locator(".tag:visible"))
            .all_inner_texts()
        )

    with at_work(browser) as analyst:
        analyst.go(f"/change?run={V1}", "With other settings")
        analyst.unfold("Make-whole payments")
        analyst.type("make_whole.method", "dpa")
        analyst.press("Try the settings", "What was changed")
        assert analyst.rows("Changed settings") == [["make_whole.method", "offer_cost", "dpa"]]
        analyst.page.go_back()
        analyst.sees("changed")
        assert (marked(), analyst.field("make_whole.method").input_value()) == (
            ["Make-whole payments changed"],
            "dpa",
        )
        analyst.unfold("scarcity")
        analyst.type("scarcity.voll", "lots")
        analyst.press("Try the settings", "Not done")
        assert marked() == ["Make-whole payments changed", "Scarcity changed refused"]
        assert analyst.field("scarcity.voll").get_attribute("aria-invalid") == "true"
