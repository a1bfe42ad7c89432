import datetime as dt

import pandas as pd
import pytest
from helpers import CASES, RAMSEY, differences, frame, refused, settled, small_day

import settle
from settle.workflows.changes.change import Change, ChangedDay, refuse_days_outside


@pytest.mark.parametrize(
    ("patch", "cents"),
    [
        (
            "resource,interval_start,mw; TOWN,01:00,131",
            -4 * 2500,
        ),  # as long as the hourly row that it replaces
        ("resource,interval_start,mw; TOWN,01:15,131", -4 * 2000 // 4),  # a quarter hour cut out of that row
        (
            "resource,date,hour_ending,mw; GEN,2026-07-15,1,110",
            10 * (2000 + 3000) // 4,
        ),  # an hour over four rows
        ("resource,interval_start,mwh; TOWN,01:00,131", -4 * 2500),
    ],
)
def test_a_patch_replaces_the_time_that_it_covers(patch, cents):
    tried = settle.whatif(
        settle.run(CASES / "two-settlement"), patch={"rt_meter": frame(patch)}, accept="usual_length"
    )
    assert tried.changes.query("charge == 'RT_IMBALANCE'")["difference_cents"].tolist() == [cents]


def test_that_uplift_was_local():
    patch = frame("market,resource,start,end,zone; DA,NIGHT,2026-07-14 20:00,02:00,MAIN")
    tried = settle.whatif(settle.run(RAMSEY), patch={"commitments": patch})
    # The 600 now falls on MAIN alone, by 2000 to 200.
    assert differences(tried.changes) == {
        ("Fir Cooperative", "UPLIFT_CHARGE"): 16_000,
        ("Birch Light", "UPLIFT_CHARGE"): 40_000 - 54_545,
        ("Elm Mill", "UPLIFT_CHARGE"): 4_000 - 5_455,
    }


def test_a_patch_keeps_the_columns_that_it_leaves_out():
    tried = settle.whatif(
        settle.run(RAMSEY),
        patch={"resources": frame("resource,participant,kind,location; CAPE_TOWN,New Owner,load,N1")},
    )
    assert differences(tried.changes)["New Owner", "UPLIFT_CHARGE"] == -261_000


@pytest.mark.parametrize(
    ("table", "patch", "words"),
    [
        ("rt_meter", "resource,interval_start,mw; CITTY,01:00,1", "Did you mean 'CITY'"),
        (
            "rt_meter",
            "resource,interval_start,mw; CITY,01:00,1; CITY,02:00,1",
            "row 3, column interval_start",
        ),
        ("rt_meter", "resource,interval_start,mw; CITY,2026-07-16 01:00,1", "does not have this time"),
        ("rt_prices", "location,interval_start,lmp; N7,01:00,1", "does not have this location"),
        ("rt_meter", "resource,interval_start,mw", "no rows"),
        ("rt_meters", "a; 1", "Did you mean 'rt_meter'"),
    ],
)
def test_a_patch_for_something_the_day_does_not_have(table, patch, words):
    refused(lambda: settle.whatif(settle.run(RAMSEY), patch={table: frame(patch)}), words)
    assert len(settle.runs()) == 1


def test_changes_that_are_only_valid_together_are_one_step():
    patches = {
        "resources": frame("resource,participant,kind,location; NEW,Gum Farm,generator,N1"),
        "rt_meter": frame("resource,interval_start,minutes,mw; NEW,00:00,120,1"),
    }
    tried = settle.whatif(settle.run(RAMSEY), patch=patches)
    assert (len(tried.bridge), differences(tried.changes)["Gum Farm", "RT_IMBALANCE"]) == (1, 7000)
    assert settle.verify(tried.run).ok
    refused(lambda: settle.whatif("latest", {"rt_minutes": 5}), "when the files were read")


def hourly(header, *series):
    return "; ".join([header, *(row.replace("@", hour) for row in series for hour in ("00:00", "01:00"))])


TABLES = {
    "resources": "resource,participant,kind,location,zone; GEN,Alder,generator,N,A; TOWN,Birch,load,S,B; "
    "DR,Cedar,dr,S,B",
    "participants": "participant,name,address; Alder,Alder Inc,Elm St; Birch,Birch Inc,Oak St; ISO,ISO,",
    "units": "resource,min_mw,max_mw,no_load_cost,startup_cost,min_up_hours; GEN,0,100,5,50,2",
    "da_prices": hourly(
        "location,interval_start,lmp,congestion,loss", "N,@,20,0,0", "S,@,30,9,1", "X,@,25,5,0"
    ),
    "rt_prices": hourly("location,interval_start,minutes,lmp,congestion", "N,@,60,40,0", "S,@,60,50,10"),
    "da_awards": hourly("resource,interval_start,mw", "GEN,@,60", "TOWN,@,60"),
    "rt_meter": hourly("resource,interval_start,minutes,mw", "GEN,@,60,60", "TOWN,@,60,60", "DR,@,60,0"),
    "rt_dispatch": hourly("resource,interval_start,minutes,mw", "GEN,@,60,60"),
    "offers": "resource,market,interval_start,minutes,mw,price; GEN,DA,,,50,10; GEN,RT,,,50,11; "
    "GEN,DA,,,100,12; GEN,RT,00:00,120,50,13; GEN,RT,00:00,120,90,14",
    "commitments": "market,resource,start,end,reason; DA,GEN,00:00,02:00,reliability",
    "reserve_awards": "market,product,resource,interval_start,minutes,mw; RT,spin,GEN,00:00,60,5",
    "reserve_prices": "market,product,zone,interval_start,minutes,price; RT,spin,A,00:00,60,3; "
    "RT,spin,B,00:00,60,4; RT,spin,A,01:00,60,5",
    "uplift_costs": "participant,description,zone,amount; Alder,Voltage,,100; Alder,Voltage,B,200; "
    "Alder,Start,B,7; Alder,Start,B,8; Cedar,Fuel,B,9",
    "dr_contracts": "resource,sponsor,share; DR,Alder,1; DR,Birch,2",
    "ftrs": "ftr,participant,source,sink,mw,type,start,end; F,Alder,N,S,1,option,00:00,01:00; "
    "G,Birch,N,S,2,,,01:00; G,Birch,N,S,3,,01:00,",
    "fees": "fee,basis,rate,payee; Admin,load,1,ISO; Audit,load,2,ISO",
    "bilaterals": "contract,seller,buyer,source,sink,mw,price,market; C,Alder,Birch,N,S,1,25,RT; "
    "D,Alder,Birch,N,S,2,26,DA; D,Alder,Birch,N,S,3,27,RT",
    "constraints": "constraint,interval_start,minutes,limit_mw; L,,,70; L,00:00,120,80; M,,,90",
    "shift_factors": "constraint,location,factor; L,N,1; L,S,0; M,N,1",
}
SHOWN = {
    "resources": "resource participant zone",
    "participants": "name address",
    "units": "max_mw min_up_hours",
    "da_prices": "location interval_start lmp congestion loss",
    "rt_prices": "location interval_start interval_end lmp congestion",
    "offers": "market interval_start interval_end mw price",
    "commitments": "start end reason",
    "reserve_prices": "zone interval_start interval_end price",
    "uplift_costs": "description zone amount",
    "dr_contracts": "sponsor share",
    "ftrs": "ftr type start end mw",
    "fees": "fee rate",
    "bilaterals": "contract market mw price",
    "constraints": "constraint interval_start interval_end limit_mw",
    "shift_factors": "constraint location factor",
}
RIGHT, CONTRACT = "ftr,participant,source,sink,mw", "contract,seller,buyer,source,sink,mw"


@pytest.fixture(scope="module")
def day():
    return small_day({"hours": 2, "rt_minutes": 5}, **TABLES)


def rows_of(day, table):
    """Each row as text, with times in minutes into the day and - for a blank."""

    def cell(name, value):
        if pd.isna(value) or value == "":
            return "-"
        if isinstance(value, str):
            return value
        return f"{(value - day.clock.start) / 60 if name.endswith(('start', 'end')) else value / 1e6:g}"

    names = SHOWN.get(table, "resource interval_start interval_end mw").split()
    return {" ".join(map(cell, names, row)) for row in day.table(table)[names].astype(object).to_numpy()}


def changed(day, kind, table, text, **options):
    return ChangedDay(day).after(Change(kind, table, frame(text), **options)).finished(day)


def difference(day, kind, table, text, **options):
    """The rows that went, then > and the rows that came."""
    before, after = rows_of(day, table), rows_of(changed(day, kind, table, text, **options), table)
    return f"{', '.join(sorted(before - after))} > {', '.join(sorted(after - before))}".strip()


@pytest.mark.parametrize(
    ("table", "patch", "result"),
    [
        ("resources", "resource,participant,kind,location; GEN,Fir,gen,N", "GEN Alder A > GEN Fir A"),
        ("participants", "participant,name; Alder,New", "Alder Inc Elm St > New Elm St"),
        ("units", "resource,min_mw,max_mw,no_load_cost,startup_cost; GEN,0,90,5,50", "100 2 > 90 2"),
        ("da_awards", "resource,interval_end,mw; GEN,01:00,7", "GEN 0 60 60 > GEN 0 60 7"),
        ("rt_dispatch", "resource,interval_end,mw; GEN,02:00,7", "GEN 60 120 60 > GEN 60 120 7"),
        ("da_prices", "location,interval_start,lmp; S,00:00,30", ">"),
        ("da_prices", "location,interval_start,lmp; X,00:00,26", "X 0 25 5 0 > X 0 26 - -"),
        ("da_prices", "location,interval_start,lmp,congestion; S,00:00,22,2", "S 0 30 9 1 > S 0 22 2 -"),
        ("rt_prices", "location,interval_end,lmp; S,01:00,45", "S 0 60 50 10 > S 0 60 45 -"),
        ("offers", "resource,mw,price; GEN,100,20", "DA - - 100 12 > DA - - 100 20"),
        ("offers", "resource,mw,price; GEN,90,20", "RT 0 120 90 14 > RT 0 120 90 20"),
        ("offers", "resource,market,hour_ending,mw,price; GEN,RT,,50,9", "RT - - 50 11 > RT - - 50 9"),
        ("offers", "resource,interval_end,mw,price; GEN,02:00,50,9", "RT 0 120 50 13 > RT 0 120 50 9"),
        (
            "offers",
            "resource,hour_ending,mw,price; GEN,1,90,20",
            "RT 0 120 50 13, RT 0 120 90 14 > RT 0 60 50 13, RT 0 60 90 20, RT 60 120 50 13, RT 60 120 90 14",
        ),
        (
            "commitments",
            "market,resource,start,end; DA,GEN,00:00,01:00",
            "0 120 reliability > 0 60 reliability",
        ),
        (
            "reserve_awards",
            "market,product,resource,interval_end,mw; RT,spin,GEN,01:00,6",
            "GEN 0 60 5 > GEN 0 60 6",
        ),
        ("reserve_prices", "market,product,interval_start,price; RT,spin,01:00,9", "A 60 120 5 > A 60 120 9"),
        (
            "reserve_prices",
            "market,product,zone,interval_end,price; RT,spin,B,01:00,9",
            "B 0 60 4 > B 0 60 9",
        ),
        (
            "uplift_costs",
            "participant,description,zone,amount; Alder,Voltage,B,250",
            "Voltage B 200 > Voltage B 250",
        ),
        (
            "uplift_costs",
            "participant,description,zone,amount; Alder,Voltage,,150",
            "Voltage - 100 > Voltage - 150",
        ),
        ("uplift_costs", "participant,description,amount; Cedar,Fuel,10", "Fuel B 9 > Fuel B 10"),
        ("uplift_costs", "participant,description,amount; Cedar,Ice,1", "> Ice - 1"),
        ("dr_contracts", "resource,sponsor,share; DR,Birch,5", "Birch 2 > Birch 5"),
        ("ftrs", f"{RIGHT}; F,Alder,N,S,8", "F option 0 60 1 > F option 0 60 8"),
        ("ftrs", f"{RIGHT},start; F,Alder,N,S,8,00:00", "F option 0 60 1 > F option 0 60 8"),
        ("ftrs", f"{RIGHT},end; F,Alder,N,S,1,", "F option 0 60 1 > F option 0 - 1"),
        ("ftrs", f"{RIGHT},start; G,Birch,N,S,8,", "G obligation - 60 2 > G obligation - 60 8"),
        ("fees", "fee,basis,rate,payee; Admin,load,3,ISO", "Admin 1 > Admin 3"),
        ("bilaterals", f"{CONTRACT}; C,Alder,Birch,N,S,4", "C RT 1 25 > C RT 4 25"),
        ("bilaterals", f"{CONTRACT},market; D,Alder,Birch,N,S,4,RT", "D RT 3 27 > D RT 4 27"),
        ("constraints", "constraint,limit_mw; M,95", "M - - 90 > M - - 95"),
        ("constraints", "constraint,hour_ending,limit_mw; M,2,95", "> M 60 120 95"),
        ("constraints", "constraint,hour_ending,limit_mw; L,1,85", "L 0 120 80 > L 0 60 85, L 60 120 80"),
        ("shift_factors", "constraint,location,factor; L,S,0.5", "L S 0 > L S 0.5"),
    ],
)
def test_a_patch_changes_only_its_own_row(day, table, patch, result):
    assert difference(day, "patch", table, patch) == result


@pytest.mark.parametrize(
    ("times", "rows"),
    [
        ("interval_start,mw; TOWN,01:00,6", "60 120 6"),
        ("interval_end,mw; TOWN,02:00,6", "60 120 6"),
        ("interval_end,mwh; TOWN,02:00,6", "60 120 6"),
        ("interval_start,interval_end,mw; TOWN,01:00,,6", "60 120 6"),
        ("interval_start,minutes,mw; TOWN,01:00,,6", "60 120 6"),
        ("hour_ending,mw; TOWN,2,6", "60 120 6"),
        ("hour_beginning,mw; TOWN,1,6", "60 120 6"),
        ("HE1,HE2; TOWN,,6", "60 120 6"),
        ("interval_start,minutes,mwh; TOWN,01:00,30,3", "60 90 6, 90 120 60"),
        ("interval_end,minutes,mw; TOWN,02:00,30,6", "60 90 60, 90 120 6"),
        ("interval_start,interval_end,mw; TOWN,01:00,01:30,6", "60 90 6, 90 120 60"),
        ("hour_ending,interval,mw; TOWN,2,4,6", "105 120 6, 60 105 60"),
        ("interval_start,mw; TOWN,01:00,6; TOWN,01:05,7", "60 65 6, 65 70 7, 70 120 60"),
        ("interval_end,mw; TOWN,01:55,6; TOWN,02:00,7", "110 115 6, 115 120 7, 60 110 60"),
    ],
)
def test_every_form_of_time(day, times, rows):
    found = difference(day, "patch", "rt_meter", f"resource,{times}")
    assert found.replace("TOWN ", "") == f"60 120 60 > {rows}"


@pytest.mark.parametrize(
    ("times", "start"),
    [
        ("date,hour_ending,mw; T,2026-11-01,02X,6", 120),
        ("interval_start,mw; T,2026-11-01 01:00-04:00,6", 60),
        ("interval_start,mw; T,2026-11-01 01:00-05:00,6", 120),
        ("interval_end,mw; T,2026-11-01 01:00-05:00,6", 60),
        ("interval_end,mw; T,2026-11-01 02:00,6", 120),
    ],
)
def test_the_repeated_hour(times, start):
    hours = ("00:00-04:00", "01:00-04:00", "01:00-05:00")
    day = small_day(
        {"operating_day": "2026-11-01", "hours": 3, "rt_minutes": 5, "scope": "portfolio", "markets": ["RT"]},
        resources="resource,participant,kind,location; T,Birch,load,N",
        rt_prices="location,interval_start,minutes,lmp; N,2026-11-01 00:00,180,1",
        rt_meter="resource,interval_start,minutes,mw" + "".join(f"; T,2026-11-01 {h},60,1" for h in hours),
    )
    span = f"T {start} {start + 60}"
    assert difference(day, "patch", "rt_meter", f"resource,{times}") == f"{span} 1 > {span} 6"


@pytest.mark.parametrize(
    ("table", "keys", "result"),
    [
        ("participants", "participant; Alder", "Alder Inc Elm St >"),
        ("da_awards", "resource,interval_end; GEN,01:00", "GEN 0 60 60 >"),
        ("da_awards", "resource,interval_start,minutes; GEN,00:00,15", "GEN 0 60 60 > GEN 15 60 60"),
        ("da_prices", "location,hour_ending; X,2", "X 60 25 5 0 >"),
        ("rt_dispatch", "resource,interval_start,minutes; GEN,00:00,120", "GEN 0 60 60, GEN 60 120 60 >"),
        ("offers", "resource,mw; GEN,100", "DA - - 100 12 >"),
        (
            "offers",
            "resource,mw,hour_ending; GEN,90,2",
            "RT 0 120 50 13, RT 0 120 90 14 > RT 0 60 50 13, RT 0 60 90 14, RT 60 120 50 13",
        ),
        ("commitments", "market,resource,start; DA,GEN,00:00", "0 120 reliability >"),
        ("reserve_awards", "market,product,resource,interval_start; RT,spin,GEN,00:00", "GEN 0 60 5 >"),
        ("reserve_prices", "market,product,interval_start; RT,spin,01:00", "A 60 120 5 >"),
        ("uplift_costs", "participant,description,zone; Alder,Voltage,B", "Voltage B 200 >"),
        (
            "uplift_costs",
            "participant,description,zone,amount; Alder,Start,B,7; Alder,Start,B,8",
            "Start B 7, Start B 8 >",
        ),
        ("uplift_costs", "participant,description,zone,amount; Alder,Start,B,8", "Start B 8 >"),
        ("dr_contracts", "resource,sponsor; DR,Birch", "Birch 2 >"),
        ("ftrs", "ftr; F", "F option 0 60 1 >"),
        ("ftrs", "ftr,start; G,01:00", "G obligation 60 - 3 >"),
        ("fees", "fee; Admin; Audit", "Admin 1, Audit 2 >"),
        ("bilaterals", "contract; C", "C RT 1 25 >"),
        ("constraints", "constraint,hour_ending; L,", "L - - 70 >"),
        ("shift_factors", "constraint,location; L,S", "L S 0 >"),
    ],
)
def test_a_removal_needs_only_keys(day, table, keys, result):
    assert difference(day, "remove", table, keys) == result


@pytest.mark.parametrize(
    ("kind", "table", "text", "words"),
    [
        ("patch", "uplift_costs", "participant,description,amount; Alder,Voltage,1", "row 3 (zone B)"),
        ("patch", "reserve_prices", "market,product,hour_ending,price; RT,spin,1,9", "matches 2 rows"),
        ("patch", "offers", "resource,mw,price; GEN,50,9", "matches 3 rows"),
        ("patch", "offers", "resource,market,mw,price; GEN,RT,50,9", "matches 2 rows"),
        ("patch", "constraints", "constraint,limit_mw; L,1", "matches 2 rows"),
        ("patch", "bilaterals", f"{CONTRACT}; D,Alder,Birch,N,S,4", "(market RT"),
        ("patch", "ftrs", f"{RIGHT}; G,Birch,N,S,8", "without start, this row matches 2 rows"),
        (
            "patch",
            "da_prices",
            "location,interval_start,lmp; S,00:00,20",
            "needed to pay transmission rights",
        ),
        (
            "patch",
            "da_prices",
            "location,interval_start,lmp,congestion; S,00:00,20,",
            "Fill in the column congestion",
        ),
        (
            "patch",
            "da_awards",
            "resource,interval_start,mw; GEN,00:30,1",
            "the length of this row is unclear",
        ),
        ("remove", "uplift_costs", "participant,description; Alder,Voltage", "matches 2 rows"),
        ("remove", "uplift_costs", "participant,description,zone; Alder,Voltage,A", "has no row with this"),
        ("remove", "da_awards", "resource,interval_start; DR,00:00", "has no row with this"),
        ("remove", "constraints", "constraint,hour_ending; M,1", "has no row with this"),
        ("remove", "rt_meter", "resource,interval_start; TOWN,00:00", "a gap"),
        ("remove", "resources", "resource; DR", "unknown resource"),
        ("remove", "units", "resource; TOWN", "has no row with this"),
    ],
)
def test_a_doubtful_change_is_refused(day, kind, table, text, words):
    refused(lambda: changed(day, kind, table, text), words)


def test_one_row_for_two_stored_rows_is_refused(day):
    row = "participant,description,zone,amount; Alder,Start,B,1"
    refused(lambda: changed(day, "patch", "uplift_costs", row), code="ambiguous_row")
    key = "participant,description,zone; Alder,Start,B"
    refused(lambda: changed(day, "remove", "uplift_costs", key), code="ambiguous_row")


def test_a_price_without_its_components_is_warned_of(day):
    patched = changed(day, "patch", "rt_prices", "location,interval_start,lmp; S,00:00,20")
    assert "components_cleared" in [warning.code for warning in patched.warnings]


def test_a_lone_row_with_no_length_inside_a_longer_one_is_an_alert(day):
    patched = changed(day, "patch", "rt_meter", "resource,interval_end,mw; TOWN,00:30,1")
    assert "usual_length" in [alert.code for alert in patched.alerts]


def test_changes_that_span_days(day):
    tomorrow, draft = "resource,interval_start,mw; GEN,2026-07-16 00:00,7", ChangedDay(day)
    for kind in ("patch", "remove"):
        assert draft.after(Change(kind, "da_awards", frame(tomorrow), spans_days=True)) is draft
    both = f"{tomorrow}; GEN,00:00,8"
    assert difference(day, "patch", "da_awards", both, spans_days=True) == "GEN 0 60 60 > GEN 0 60 8"
    assert difference(day, "remove", "fees", "fee; Admin", spans_days=True) == "Admin 1 >"
    assert draft.after(Change("remove", "ftrs", frame("ftr,start; OLD,2026-07-01 00:00"), True)) is draft
    refused(lambda: changed(day, "patch", "ftrs", f"{RIGHT}; OLD,Alder,N,S,1", spans_days=True), "which days")
    change, first = Change("patch", "da_awards", frame(both), spans_days=True), dt.date(2026, 7, 15)
    refuse_days_outside(change, day, first, dt.date(2026, 7, 16))
    refused(lambda: refuse_days_outside(change, day, first, first), "row 2", "2026-07-16")


@pytest.mark.parametrize("kind", ["patch", "replace"])
def test_real_time_tables_bring_real_time(kind):
    day = small_day({"hours": 2}, **{name: TABLES[name] for name in ("resources", "da_prices", "da_awards")})

    def added(draft):
        for name in ("rt_meter", "rt_prices"):
            draft = draft.after(Change(kind, name, frame(TABLES[name].replace("01:00,60,60", "01:00,60,70"))))
        return draft.finished(day)

    lacking = ChangedDay(day, lacks_real_time=True)
    assert settled(added(lacking))["TOWN", "RT_IMBALANCE"] == -10 * 5000
    for draft in (ChangedDay(day), lacking.after(Change("set", "markets", ["DA"]))):
        patched = draft.after(Change(kind, "rt_meter", frame(TABLES["rt_meter"])))
        refused(patched.require_settled, code="market_not_settled")


@pytest.mark.parametrize(("kind", "result"), [("patch", "Fuel B 9 > Fuel B 1"), ("remove", "Fuel B 9 >")])
def test_dated_rows_change_their_own_day(day, kind, result):
    later = "participant,description,amount,date; Alder,Voltage,2,2026-07-16"
    both, draft, today = f"{later}; Cedar,Fuel,1,2026-07-15", ChangedDay(day), dt.date(2026, 7, 15)
    assert difference(day, kind, "uplift_costs", both, spans_days=True) == result
    change = Change(kind, "uplift_costs", frame(later), spans_days=True)
    assert draft.after(change) is draft
    refused(lambda: refuse_days_outside(change, day, today, today), "row 2")
    refused(lambda: changed(day, kind, "uplift_costs", later), "no rows for 2026-07-15")


def test_an_undated_cost_over_several_days_is_refused(day):
    cost = "participant,description,amount; Cedar,Ice,1"
    refused(lambda: changed(day, "patch", "uplift_costs", cost, spans_days=True), code="undated_amount")
