"""Which files of a folder are read, for which stage, and names that are nearly the same."""

import openpyxl
import pytest
from helpers import cents_by, cli, edit, refused, written

import settle
from settle.plugin import settle_in_memory

TOML = 'market = "m"\noperating_day = 2026-07-15\ntimezone = "UTC"\nhours = 1\nscope = "portfolio"\n'
AWARDS = "resource,interval_start,mw\nL,2026-07-15 00:00,{}\nL,2026-07-16 00:00,1\n"
PRICES = "location,interval_start,lmp\nNode,2026-07-15 00:00,10\nNode,2026-07-16 00:00,10\n"
BY_STAGE = '[files]\nda_awards = "awards_{stage}.csv"'


def folder(toml="", **tables):
    written("day/day.toml", TOML + 'markets = ["DA"]\n' + toml)
    usual = {"resources": "resource,participant,kind,location;L,A,load,Node", "da_prices": PRICES}
    if "da_awards" not in toml:
        usual["da_awards"] = AWARDS.format(1)
    for name, text in (usual | tables).items():
        written(f"day/{name}.csv", text.replace(";", "\n"))
    return "day"


def unread(day):
    return [alert.subject for alert in settle.load_day(day).alerts if alert.code == "unread_file"]


def test_only_table_files_that_nothing_explains_raise_an_alert():
    toml = '[files]\nda_awards = "a_{day:%d%b%Y}*.csv"\n[plugins]\ndisable = ["ftr"]'
    day = folder(toml, a_15Jul2026=AWARDS.format(1))
    harmless = ["a_16Aug2026 v2.csv", "rt_meter.csv", "ftrs.csv", "README.txt", "map.png", "old/x.csv"]
    doubtful = ["a_final.csv", "charges 2026.csv", "da_awards.csv", "dsm_entities.csv"]
    for name in harmless + doubtful:
        written(f"day/{name}", "a\n1")
    assert unread(day) == doubtful


def test_a_visible_sheet_with_cells_must_be_read():
    day = folder('[files]\nda_awards = "book.xlsx#Cleared"')
    book = openpyxl.Workbook()
    sheets = {"participants": "participant,name\nA,A", "Cleared": AWARDS.format(1), "Extra": "a", "Old": "a"}
    for name, text in sheets.items():
        sheet = book.create_sheet(name)
        for line in text.splitlines():
            sheet.append(line.split(","))
    book["Old"].sheet_state = "hidden"
    book.save("day/book.xlsx")
    assert unread(day) == ["book.xlsx[Extra]"]


def test_a_run_reads_the_files_of_the_highest_stage_so_far():
    day = folder(BY_STAGE, awards_initial=AWARDS.format(1), awards_final=AWARDS.format(2))
    assert settle.run(day).lines()["amount_cents"].sum() == -1000
    assert settle.run(day, stage="FINAL").lines()["amount_cents"].sum() == -2000
    assert not settle.run(day).is_new
    edit("day/awards_final.csv", "00:00,2", "00:00,3")
    preview = settle.run(day, dry_run=True)
    assert (preview.stage, preview.totals["amount_cents"].sum()) == ("final", -3000)
    settle.run_days(day, days="2026-07-15..2026-07-16")
    assert settle.runs()["stage"].tolist().count("final") == 2
    assert settle.open_run("m/2026-07-16").stage == "initial"
    assert "awards_initial.csv" in cli("check", day).stdout
    assert "awards_final.csv" in cli("check", day, "--stage", "final").stdout
    refused(lambda: settle.run(settle.load_day(day), stage="final"), code="other_stage")
    refused(lambda: settle.run(day, stage="../final"), code="bad_stage")


def test_a_blank_day_settles_once_it_is_filled_in():
    cli("init", "new", "--blank")
    rows = {
        "resources": "L,A,load,N",
        "da_prices": "N,2026-07-15 00:00,10",
        "da_awards": "L,2026-07-15 00:00,2",
    }
    for name, row in rows.items():
        edit(f"new/{name}.csv", "\n", f"\n{row}")
    edit("new/day.toml", "# scope", "scope")
    edit("new/day.toml", "# markets", "markets")
    assert settle.run("new").lines()["amount_cents"].sum() == -2000
    refused(lambda: settle.init("two", 2, blank=True), code="blank_days")


COST = "participant,description,amount;{},x,1"
CHARGE = "item,payee,amount,per,basis;x,A,100,day,peak"
OBLIGATIONS = "participant,basis,value;B,peak,60;{},40"


@pytest.mark.parametrize(
    ("tables", "code"),
    [
        ({"uplift_costs": COST.format("a")}, "similar_names"),
        ({"da_prices": PRICES + "NODE,2026-07-15 00:00,20"}, "similar_names"),
        ({"uplift_costs": COST.format("B"), "participants": "participant,name;A,A"}, "unknown_participant"),
        ({"period_charges": CHARGE, "obligations": OBLIGATIONS.format("C,paek")}, "unused_basis"),
        ({"period_charges": CHARGE, "obligations": OBLIGATIONS.format("B,Peak")}, "similar_names"),
    ],
)
def test_a_slip_is_not_a_new_name(tables, code):
    refused(lambda: settle.load_day(folder(**tables)), code=code)


def test_bases_ignore_letter_case():
    day = folder(period_charges=CHARGE, obligations=OBLIGATIONS.format("C,PEAK"))
    lines = settle_in_memory(settle.load_day(day, {"scope": "market"})).lines
    assert cents_by(lines[lines["charge"] == "PERIOD_CHARGE"], "participant") == {"B": -6000, "C": -4000}


def test_an_undated_cost_belongs_to_the_folders_own_day():
    day = folder(uplift_costs=COST.format("A"))
    assert settle.load_day(day).has("uplift_costs")
    refused(lambda: settle.load_day(day, day="2026-07-16"), code="undated_amount")
    folder(uplift_costs="participant,description,amount,per;A,x,1,day")
    assert settle.load_day(day, day="2026-07-16").has("uplift_costs")
