"""What a file says is honoured, or the file is refused. Alder sells 10 MW in the hour from 01:00."""

import contextlib

import pytest
from helpers import DAY, cents_by, frame, many_in_ci, refused, written
from hypothesis import given, settings, strategies as st

import settle
from settle.plugin import settle_in_memory

BERLIN = {"timezone": "Europe/Berlin", "currency": "EUR"}
AWARD = "resource,interval_start,mw\nGEN,2026-07-15 01:00,10"


def day_of(config=(), **texts):
    texts = {
        "da_awards": AWARD,
        "da_prices": "location,interval_start,minutes,lmp\nN,2026-07-15 00:00,1440,20",
    } | texts
    tables = {name: written(f"{name}.csv", text) for name, text in texts.items()}
    tables.setdefault("resources", frame("resource,participant,kind,location; GEN,Alder,generator,N"))
    return settle.make_day(DAY | {"scope": "portfolio", "markets": ["DA"]} | dict(config), tables)


def paid(config=(), **texts):
    return cents_by(settle_in_memory(day_of(config, **texts)).lines, "participant").get("Alder", 0)


def price(header="lmp", cell="20", title="", more=("", "")):
    return f"{title}\nlocation,interval_start,{header}{more[0]}\nN,2026-07-15 01:00,{cell}{more[1]}".lstrip()


PLACES = st.sampled_from(["header", "title", "column", "cell"])
UNITS = {
    "EUR/MWh": "{}",
    "€/kWh": "0.0{}",
    "ct/kWh": "{}e-1",
    "EUR per kWh": "0.0{}",
    "SEK/MWh": None,
    "p/kWh": None,
}
ZONES = {"UTC": -2, "CEST": 0, "EST": -7, "UTC+3": 1, "EEST": 1}


@settings(max_examples=many_in_ci(30, 150))
@given(
    st.sampled_from(list(UNITS)),
    PLACES,
    st.sampled_from(list(ZONES)),
    PLACES,
    st.sampled_from(["MW", "kW", "kWh"]),
    PLACES,
)
def test_a_statement_in_any_place_gives_the_same_amount_or_a_refusal(
    unit, unit_at, zone, zone_at, power, power_at
):
    def saved(name, head, rows, said):
        """`said` has each statement, its place, the column that it is about, and its own column's header."""
        titles = [f"All in {text}" for text, place, *_ in said if place == "title"]
        for text, place, at, own in said:
            head[at] += f" ({text})" * (place == "header")
            head += [own] * (place == "column")
            for row in rows:
                row[at] += f" {text}" * (place == "cell")
                row += [text] * (place == "column")
        return {name: "\n".join([*titles, *map(",".join, [head, *rows])])}

    hours = [(24 + hour + ZONES[zone], 10 * (hour + 1)) for hour in range(3)]
    rows = [
        ["N", f"2026-07-{14 + at // 24} {at % 24:02}:00", (UNITS[unit] or "{}").format(lmp)]
        for at, lmp in hours
    ]
    files = saved(
        "da_prices",
        ["location", "interval_start", "price"],
        rows,
        [(unit, unit_at, 2, "unit"), (zone, zone_at, 1, "time_zone")],
    )
    award = [["GEN", "2026-07-15 01:00", "10" if power == "MW" else "10000"]]
    files |= saved(
        "da_awards", ["resource", "interval_start", "quantity"], award, [(power, power_at, 2, "unit")]
    )
    if UNITS[unit] and power_at != "cell" and "title" not in (unit_at, zone_at, power_at):
        assert paid(BERLIN, **files) == 20_000
    else:
        with contextlib.suppress(settle.InputError):
            assert (paid(BERLIN, **files), bool(UNITS[unit])) == (20_000, True)


@pytest.mark.parametrize(
    ("currency", "file", "cents"),
    [
        ("GBP", price("Price (p/kWh)", "2"), 20_000),
        ("INR", price("price", "200", "Rates in paise per kWh"), "multiply = 10"),
        ("INR", price("Price (Rs./MWh)"), 20_000),
        ("SEK", price("Price (öre/kWh)", "2"), 20_000),
        ("USD", price("price", "2¢/kWh"), 20_000),
        ("CAD", price("Price ($/MWh)", "$20"), 20_000),
        ("EUR", price("priceEurMwh"), 20_000),
        ("EUR", price("price", "0.02", "Prices in EUR", (",Unit", ",EUR/kWh")), 20_000),
        ("EUR", "location,interval_start,price\n,,EUR/kWh\nN,2026-07-15 01:00,0.02", 20_000),
        ("USD", price(title="Top 10 nodes of a 50 kW plant, CT region"), 20_000),
        ("USD", price(title="Exported 2026-07-16 08:00 UTC"), 20_000),
        ("USD", price(title="Multiplier: 1"), 20_000),
        ("USD", price(title="Unit 3 x 250 MW, power factor 0.95, Texas 1000"), 20_000),
        ("USD", price(title="All figures in thousands"), "multiply"),
        ("USD", price(title="Values x1000"), "multiply"),
        ("USD", price(title="Meter multiplier: 40"), "multiply"),
        ("PHP", price("Price (P/kWh)"), "cannot be certain"),
        ("JPY", price("Price (cents/kWh)"), "cannot be certain"),
        ("USD", price("Price ($/kW-month)"), "cannot be certain"),
        ("EUR", price("Price ($/MWh)"), "currency"),
        ("USD", price(cell="€20"), "currency"),
        ("USD", price(more=(",Currency", ",CAD")), "currency"),
        ("EUR", price("Price (EUR/MWh)", title="In ct/kWh"), "more than one unit"),
        ("EUR", price("Price (EUR/MWh)", "0.02 EUR/kWh"), "more than one unit"),
    ],
)
def test_money(currency, file, cents):
    if isinstance(cents, str):
        refused(lambda: paid({"currency": currency}, da_prices=file), cents)
    else:
        assert paid({"currency": currency}, da_prices=file) == cents


@pytest.mark.parametrize(
    ("config", "file", "outcome"),
    [
        (BERLIN, "resource,Start (CET),mw\nGEN,2026-07-15 01:00,10", 1),
        (BERLIN, "resource,Start (EET/EEST),mw\nGEN,2026-07-15 02:00,10", 1),
        (BERLIN, "resource,start,mw\nGEN,2026-07-15 01:00 CET,10", 2),
        ({}, "Eastern Standard Time\nresource,start,mw\nGEN,2026-07-15 01:00,10", "Etc/GMT+5"),
        ({}, "resource,start_cdt,mw\nGEN,2026-07-15 01:00,10", 2),
        ({"timezone": "Asia/Kolkata"}, "resource,Start (IST),mw\nGEN,2026-07-15 01:00 IST,10", 1),
        ({"layouts": {"da_awards": {"timezone": "America/Chicago"}}}, "All times UTC\n" + AWARD, 2),
        (
            {"layouts": {"da_awards": {"timezone": "America/Chicago"}}},
            "resource,Start (EDT),mw\nGEN,2026-07-15 01:00,1",
            "layout",
        ),
        ({}, "All times UTC\nresource,Start (EST),mw\nGEN,2026-07-15 01:00,10", "time zone"),
        ({}, "resource,Start (EST),mw\nGEN,2026-07-15 01:00-04:00,10", "time zone"),
        ({}, "Times in UTC\nresource,start,tz,mw\nGEN,2026-07-15 09:00,EST,10", "Times in UTC"),
        ({}, "Awards for July 15, 2026\nresource,he,mw\nGEN,2,10", 1),
        ({}, "Awards for 14.07.2026\nresource,he,mw\nGEN,2,10", "14.07.2026"),
        ({}, "Printed 2026-07-20\nresource,he,mw\nGEN,2,10", 1),
        ({}, "resource,date,time,mw\nGEN,2026-07-15,23:00 - 00:00,10", 23),
        ({}, "resource,start,mw\nGEN,2026-07-15 23:00 - 00:00,10", 23),
        (BERLIN, "resource,start,mw\nGEN,15/07/2026 01:00:00 (CEST) - 15/07/2026 02:00:00 (CEST),10", 1),
        ({}, "resource,Year,Month,Day,he,mw\nGEN,2026,Jul,15,2,10", 1),
        ({}, "resource,date,interval,minutes,mw\nGEN,2026-07-15,5,30,10", 2),
        ({}, "resource,date,interval,minutes,mw\nGEN,2026-07-15,49,30,10", "no such period"),
        ({}, "resource,date,interval,mw\nGEN,2026-07-15,5,10", "minutes"),
    ],
)
def test_time(config, file, outcome):
    if isinstance(outcome, str):
        refused(lambda: day_of(config, da_awards=file), outcome)
    else:
        day = day_of(config, da_awards=file)
        assert day.table("da_awards")["interval_start"].tolist() == [day.clock.start + 3600 * outcome]


def test_the_long_day_has_fifty_half_hours():
    config = {"operating_day": "2026-10-25", "timezone": "Europe/London"}
    prices = "location,interval_start,minutes,lmp\nN,2026-10-25 00:00,1500,20"
    day = day_of(
        config, da_prices=prices, da_awards="resource,date,interval,minutes,mw\nGEN,25.10.2026,50,30,10"
    )
    assert day.table("da_awards")["interval_end"].tolist() == [day.clock.end]


@pytest.mark.parametrize(
    ("columns", "rows", "hours"),
    [
        ("valid_from,valid_to", ["2026-07-15,2026-07-15"], 24),
        ("valid_from,valid_to", ["2026-07-01,2026-07-14", "2026-07-16,9999-12-31"], 0),
        ("date,hour_ending", ["2026-07-15,2", "2026-07-15,5", "2026-07-16,2"], 2),
        ("time_of_use", ["peak"], 16),
        ("time_of_use", ["peak", "off peak"], 24),
        ("start", ["2026-07-15 12:00"], 12),
    ],
)
def test_a_contract_holds_when_its_file_says(columns, rows, hours):
    text = "\n".join(
        [
            f"contract,seller,buyer,source,sink,mw,price,{columns}",
            *(f"C,Alder,Birch,N,N,1,21,{row}" for row in rows),
        ]
    )
    assert paid({"ftr.peak_hours": [7, 22]}, bilaterals=text) == 20_000 + 100 * hours


@pytest.mark.parametrize(
    ("bill", "ok"),
    [
        ("charge,amount\nDA_ENERGY,250.00 CR\nDA_ENERGY,50.00\nTotal,200.00CR", True),
        ("charge,amount\nDA_ENERGY,$200.00 DR", False),
        ("charge,amount,D/C\nDA_ENERGY,-250,C\nDA_ENERGY,50,D", True),
        ("charge,Debit,Credit\nDA_ENERGY,50,\nDA_ENERGY,,250\nTotal,50,250", True),
        ("charge,Debit,Credit\nDA_ENERGY,200,", False),
        ("charge,amount\nDA_ENERGY,250 CR\nDA_ENERGY,20 DR\nDA_ENERGY,30", "no mark"),
        ("charge,amount,Document Type\nDA_ENERGY,-200,Credit memo", "Document Type"),
        ("charge,Amount (EUR)\nDA_ENERGY,-200", "currency"),
    ],
)
def test_a_bills_marks_overrule_its_sign(bill, ok):
    run = settle.run(day_of())
    if isinstance(ok, str):
        refused(lambda: settle.reconcile(run, written("bill.csv", bill), sign=-1), ok)
    else:
        assert settle.reconcile(run, written("bill.csv", bill), sign=-1).ok == ok


def test_a_layout_subtracts_and_then_multiplies():
    layouts = {"da_awards": {"subtract": "Back", "multiply": 2.5}}
    assert (
        paid({"layouts": layouts}, da_awards="resource;interval_start;mw;Back\nGEN;2026-07-15 01:00;4,5;0,5")
        == 20_000
    )
    refused(
        lambda: paid(
            {"layouts": layouts}, da_awards="resource,interval_start,mw,Back\nGEN,2026-07-15 01:00,4,"
        ),
        "Back",
    )


def test_a_table_far_down_a_file_of_several():
    other = ["I,FLOW,1,LINK,A,B,C,D", *["D,FLOW,1,X,1,2,3,4"] * 70]
    text = "\n".join([*other, "I,PRICE,1,WHEN,REGION,RRP", "D,PRICE,1,2026/07/15 02:00:00,N,{}", *other])
    layout = {
        "columns": {"location": "REGION", "lmp": "RRP", "interval_end": "WHEN"},
        "where": {"I": "D", "PRICE": "PRICE"},
    }
    assert paid({"layouts": {"da_prices": layout}}, da_prices=text.format(20)) == 20_000
    refused(lambda: paid({"layouts": {"da_prices": layout}}, da_prices=text.format("x")), "row 73")


@pytest.mark.parametrize("header", ["Cumulative kWh", "kVArh", "Register read (kWh)"])
def test_what_is_not_usage_is_refused_and_never_suggested(header):
    text = f"resource,interval_start,{header}\nGEN,2026-07-15 01:00,10"
    assert f'= "{header}"' not in str(refused(lambda: paid(da_awards=text)))
    assert (
        refused(lambda: paid({"layouts": {"da_awards": {"columns": {"mwh": header}}}}, da_awards=text))
        .problems[0]
        .code
        == "wrong_unit"
    )
