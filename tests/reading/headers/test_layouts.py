"""Layouts, and what a file says of its quantities without one."""

import tomllib
from pathlib import Path

import pytest
from helpers import DAY, cli, csv_rows, frame, refused, settled, written

import settle

RESOURCES = "resource,participant,kind,location;L,P,load,N;G,P,generator,N;V,P,dec,N;I,P,import,N"
HOUR = "2026-07-15 00:00"


def text(rows):
    return "\n".join(rows.replace("@", HOUR).split(";")) + "\n"


def day(layouts="", **files):
    """One day-ahead hour at $30. In a file, ; ends a row and @ is that hour."""
    tables = {"resources": frame(RESOURCES), "da_prices": frame("location,interval_start,lmp;N,00:00,30")}
    for name, parts in files.items():
        parts = [parts] if isinstance(parts, str) else parts
        tables[name] = [written(f"{name}{number}.csv", text(part)) for number, part in enumerate(parts)]
    config = DAY | {"hours": 1, "markets": ["DA"], "scope": "portfolio"}
    return settle.make_day(config | tomllib.loads(layouts.replace(";", "\n")), tables)


def awards(rows, layout=None):
    return day("" if layout is None else f"[layouts.da_awards];{layout}", da_awards=rows)


def mw(found):
    rows = found.table("da_awards")
    return dict(zip(rows["resource"], rows["mw"] / 1e6, strict=True))


@pytest.mark.parametrize(
    ("rows", "layout", "wanted"),
    [
        ("Site,At,Q;L,@,5", 'columns = {resource = "site", interval_start = "At", mw = "Q"}', {"L": 5}),
        ("start,mw;@,5", 'fill = {resource = "L"}', {"L": 5}),
        ("resource,start,mw;m1,@,5;,@,2", 'values = {resource = {M1 = "L", "" = "G"}}', {"L": 5, "G": 2}),
        ("resource,start,mw;L,@,N/A", 'values = {mw = {"N/A" = 0}}', {"L": 0}),
        ("start,A,B;@,5,2.5", 'across = {resource = {A = "L", B = "G"}}', {"L": 5, "G": 2.5}),
        ("start,A,B;@,5000,", 'across = {resource = {A = "L", B = "G"}};unit = "kWh"', {"L": 5}),
        ("resource,start,mw,Q;L,@,5,7;L,@,junk,8;G,@,1,9", "where = {Q = [7, 9]}", {"L": 5, "G": 1}),
        ("resource,start,mw,DIR;L,@,5,R", 'ignore = ["DIR"]', {"L": 5}),
        ("resource,start,mw,DIR;L,@,5,R;G,@,1,D", 'negate = {DIR = "R"}', {"L": -5, "G": 1}),
        ("resource,start,mw;L,@,-5;G,@,2;V,@,-1", 'sign = "injection"', {"L": 5, "G": 2, "V": 1}),
        ("resource,start,kW;L,@,5000;G,@,-2000", 'sign = "withdrawal"', {"L": 5, "G": 2}),
        ("resource,start,mw,Bid;L,@,5,A;L,@,5,B;L,@,5,A", "add = true", {"L": 10}),
        (["resource,start,mw,Bid;L,@,5,A", "Bid,resource,start,mw;A,L,@,5;B,L,@,1"], "add = true", {"L": 6}),
        ("resource,start,mw;a,@,5;b,@,5", 'add = true;values = {resource = {a = "L", b = "L"}}', {"L": 10}),
        ("resource,start,Wh,Bid;L,@,0.4,A;L,@,0.4,B", "add = true", {"L": 0.000001}),
        ("resource,start,mwh;L,@,5", "minutes = 30", {"L": 10}),
        ("resource,start,mw;L,2026-07-15 04:00,5", 'timezone = "UTC"', {"L": 5}),
        ("resource,start,mw;L,@,5;EOF", 'last_row = "EOF"', {"L": 5}),
        ("resource,start,mw;L,@,5", 'files = "other*";unit = "kW"', {"L": 5}),
        ("resource,start,mw;L,@,5", 'files = "DA_*.csv";unit = "kW"', {"L": 0.005}),
        ("UOM: kWh;resource,start,mwh;L,@,5", 'unit = "kWh"', {"L": 0.005}),
        ("resource,start,Usage (kWh);L,@,1500", None, {"L": 1.5}),
        ("resource,start,USAGE_WH;L,@,1500", None, {"L": 0.0015}),
        ("resource,start,UsagekWh;L,@,1500", None, {"L": 1.5}),
        ("resource,start,Kilo Watt Hours;L,@,1500", None, {"L": 1.5}),
        ("resource,start,importkwh;L,@,1500", 'columns = {mwh = "importkwh"}', {"L": 1.5}),
        ("resource,start,ImportWh;L,@,1500", 'columns = {mwh = "ImportWh"}', {"L": 0.0015}),
        ("start,SITE_W;@,5", 'across = {resource = {SITE_W = "L"}}', {"L": 5}),
        ("resource,start,Meter,Value,UOM;L,@,77,1500,kW", None, {"L": 1.5}),
        ("resource,start,mw (kW);L,@,1500", None, {"L": 1.5}),
        ("resource,start,Value,UOM;L,@,1500,kWh;G,@,2,MWh", None, {"L": 1.5, "G": 2}),
        ("Units: kW;resource,start,Demand;L,@,1500", 'unit = "kW"', {"L": 1.5}),
        ("Units: kWh;resource,date,HE1;L,2026-07-15,1500", 'unit = "kWh"', {"L": 1.5}),
        ("A 50 MW plant at 1 W Main St in $/MWh;resource,start,mwh;G,@,2", None, {"G": 2}),
        ("resource,start,mwh,Demand kW;G,@,2,9", None, {"G": 2}),
        ("resource,start,minutes,kWh;L,@,15,0.1235", None, {"L": 0.000494}),  # not 0.000124 x 4
        ("resource,start,mw,DIR,Type;L,@,5,D,Buy;G,@,1,R,Sell", None, {"L": 5, "G": 1}),
        ("resource,start,mw,Flow,Node Type;I,@,5,Import,Hub;L,@,1,,Generation", None, {"I": 5, "L": 1}),
        ("resource,start,mw,Bid;L,@,5,A;L,@,5,A", None, {"L": 5}),
    ],
)
def test_a_file_is_read_as_it_is(rows, layout, wanted):
    assert mw(awards(rows, layout)) == wanted


@pytest.mark.parametrize(
    ("rows", "layout", "words"),
    [
        ("UOM: kWh;resource,start,mwh;L,@,5", None, ["UOM: kWh", 'unit = "kWh"']),
        (
            "start,KW_PLANT,B;@,5,1",
            'across = {resource = {KW_PLANT = "G", B = "L"}}',
            ["both as kW and as MW"],
        ),
        ("resource,start,mw,UOM;L,@,5,kW", None, ["row 2, column UOM", "not the unit"]),
        ("resource,start,Value,UOM;L,@,5,kWh;G,@,5,kVARh", None, ["row 3", "where"]),
        (
            "resource,start,Value;L,@,5",
            None,
            ["no such column", '[layouts.da_awards]\ncolumns = { mw = "Value" }'],
        ),
        ("resource,start,X_KWH;L,@,5", 'columns = {mwh = "X_KWH"};unit = "MWh"', ["says kWh"]),
        ("resource,start,X_KWH;L,@,5", 'columns = {mw = "X_KWH"}', ["not a unit of mw"]),
        ("resource,start,mw,Bid;L,@,5,A;L,@,5,B", None, ["row 3, column Bid", "add", "where"]),
        ("resource,start,mw,Bid;L,@,5,A;L,@,7,B", None, ["differ in Bid"]),
        ("resource,start,mw,Flag;L,@,5,A", 'negate = {Flags = "A"}', ["the file does not have: Flags"]),
        (
            "resource,start,mw,C;L,@,5,Surplus Generation",
            'negate = {C = "Surplus Generaton"}',
            ["Did you mean"],
        ),
        ("resource,start,mw;L,@,5", 'last_row = "EOF"', ["cut short"]),
        ("resource,start,Q;L,@,5", 'columns = {mw = "Qty"}', ["the file does not have: Qty"]),
        ("resource,start,mw;X,@,5", 'sign = "injection"', ["unknown resource"]),
        ("resource,start,mw;L,@,5", 'colums = {mw = "Q"}', ["no such key", "'columns'"]),
        ("resource,start,mw;L,@,5", 'columns = {resorce = "Q"}', ["no such column", "'resource'"]),
        ("resource,start,mw;L,@,5", 'timezone = "Mars"', ["no such time zone"]),
    ],
)
def test_what_cannot_be_honoured_is_refused(rows, layout, words):
    refused(lambda: awards(rows, layout), *words)


def test_a_where_that_matches_no_row_is_an_alert():
    empty = awards("resource,start,mw,Q;L,@,5,A", 'where = {Q = "B"}')
    assert [alert.code for alert in empty.file_alerts] == ["no_rows_match"]


def test_prices_that_are_not_final_draw_a_warning():
    titled = day(da_prices="Ex-Ante prices;location,start,lmp;N,@,30")
    assert "ex ante" in "\n".join(titled.warnings)
    named = written("rt_unverified.csv", text("location,start,minutes,lmp;N,@,5,30"))
    assert "unverified" in settle.convert(named, timezone="UTC").attrs["warnings"][0]


def test_a_price_for_each_kwh_is_converted():
    layout = '[layouts.da_prices];columns = {lmp = "$/kWh"}'
    assert day(layout, da_prices="location,start,$/kWh;N,@,0.03").table("da_prices")["lmp"].tolist() == [
        30_000_000
    ]


def test_the_first_layout_that_fits_wins():
    layouts = ";".join(f'[[layouts.da_awards]];columns = {{mw = "{name}"}}' for name in "XAB")
    assert mw(day(layouts, da_awards="resource,start,B,A;L,@,1,2")) == {"L": 2}


def test_rows_are_dated_through_a_layout():
    rows = "resource,participant,kind,location,A,Z,Rate until;L,Old,load,N,,2026-07-14,2020-01-01;"
    rows += "L,New,load,N,2026-07-15,,2020-01-01"
    layout = '[layouts.resources];columns = {valid_from = "A", valid_to = "Z"};ignore = "Rate until"'
    assert day(layout, resources=rows).table("resources")["participant"].tolist() == ["New"]
    written("l.toml", layout.replace(";", "\n"))
    shown = csv_rows(cli("convert", "resources0.csv", "--table", "resources", "--layouts", "l.toml").stdout)
    assert [(row["valid_from"], row["valid_to"]) for row in shown] == [("", "2026-07-14"), ("2026-07-15", "")]


def test_two_channels_in_the_repeated_hour_are_not_two_hours():
    rows = [f"L,2026-11-01 01:00,{kw},{way}" for kw, way in ((5, "in"), (1, "out"), (7, "in"), (2, "out"))]
    file = written("m.csv", text(";".join(["resource,start,mw,Way", *rows])))
    layout = {"add": True, "negate": {"Way": "out"}, "minutes": 60, "timezone": "America/New_York"}
    assert settle.convert(file, table="rt_meter", layouts={"rt_meter": layout})["mw"].tolist() == [4, 5]


def test_a_run_keeps_its_layouts_for_later_patches():
    layout = 'columns = {mwh = "Q"};unit = "kWh";sign = "injection";add = true'
    rows = "resource,start,Q,Bid ID;L,@,-1000,A;L,@,-2000,B"
    run = settle.run(awards(rows, layout))
    assert "da_awards0.csv (plus row 3) row 2" in cli("explain", "latest", "--participant", "P").stdout
    assert settle.run(awards(rows, f'{layout};ignore = "Bid ID"')).id == run.id
    tried = settle.whatif(run.id, patch={"da_awards": written("fix.csv", text("resource,start,Q;L,@,-4000"))})
    assert settled(tried.run.day) == {("L", "DA_ENERGY"): -12000}
    written("l.toml", '[layouts.da_awards]\ncolumns = {mw = "Z"}')
    written("z.csv", text("resource,start,Z;L,@,5"))
    cli("whatif", run.id, "--layouts", "l.toml", "--patch", "da_awards=z.csv")
    cli("resettle", "latest")
    Path("l.toml").unlink()
    for file, cents in (("fix.csv", -12000), ("z.csv", -15000)):
        tried = settle.whatif("test/2026-07-15/v2", patch={"da_awards": file})
        assert settled(tried.run.day) == {("L", "DA_ENERGY"): cents}


def test_a_bill_is_read_through_a_layout():
    run = settle.run(awards("resource,start,mw;L,@,5"))
    bill = written(
        "bill.csv", text("What,Sum,Way;DA_ENERGY,200,Debit;DA_ENERGY,50,Credit;DA_ENERGY,50,Credit")
    )
    layout = {"columns": {"charge": "What", "amount": "Sum"}, "negate": {"Way": "Debit"}}
    assert not settle.reconcile(run, bill, layouts={"statement": layout}).ok
    assert settle.reconcile(run, bill, layouts={"statement": layout | {"add": True}}).ok


def test_a_removal_may_come_in_the_form_of_the_layout():
    rows = "resource,start,Q;L,@,-1000;G,@,2000"
    run = settle.run(awards(rows, 'columns = {mwh = "Q"};unit = "kWh";sign = "injection";add = true'))
    for gone in ("resource,start,Q;L,@,-1000", "resource,start;L,@"):
        tried = settle.whatif(run, remove={"da_awards": written("gone.csv", text(gone))})
        assert mw(tried.run.day) == {"G": 2}


def test_the_suggested_layout_can_be_pasted():
    rows = "ESIID,USAGE_DATE,USAGE_START_TIME,USAGE_END_TIME,USAGE_KWH;L,07/15/2026,00:00,01:00,250"
    suggested = str(refused(lambda: awards(rows))).partition("[layouts.da_awards]")[2]
    assert mw(awards(rows, suggested)) == {"L": 0.25}


def test_a_negative_virtual_is_an_alert():
    assert "negative_virtual" in [alert.code for alert in awards("resource,start,mw;V,@,-5", None).alerts]


@pytest.mark.parametrize("cells", ["mwh;G,spin,50", "kwh;G,spin,50000"])
def test_energy_with_no_interval_is_refused(cells):
    refused(
        lambda: day(reserve_limits=f"resource,product,{cells}"), "row 2", "energy, so it needs an interval"
    )
