"""No invoice, letter, statement or backup names another participant or its resources."""

import json
import re
import zipfile
from pathlib import Path
from types import SimpleNamespace

import pytest
from billed import settle_day
from helpers import CASES, DEMO, METER_FIX, cli, copied, frame, written

import settle
from settle import plugin
from settle.workflows.visibility import Discretion

# Named by the participant's own rows: a contract's other party, a fee's payee, a sponsor or its resource.
ALLOWED = {
    "Harbor City Light": {"Grid Office", "COLD_STORES"},
    "Valley Cooperative": {"Grid Office", "COLD_STORES"},
    "Northfork Paper": {"Grid Office", "Ironwood Generation"},
    "Ironwood Generation": {"Northfork Paper"},
    "Gridflex Response": {"Harbor City Light", "Valley Cooperative"},
}


def text_of(path):
    if not zipfile.is_zipfile(path):
        return path.read_text()
    archive = zipfile.ZipFile(path)
    return "\n".join(name + archive.read(name).decode() for name in archive.namelist())


def test_documents_name_nobody_else():
    day = copied(DEMO)
    written(day / "fees.csv", "fee,basis,rate,payee\nAdministration,load,0.25,Grid Office\n")
    written(day / "participants.csv", (day / "participants.csv").read_text() + "Grid Office,Grid Office,\n")
    contract = "C1,Ironwood Generation,Northfork Paper,VALLEY,VALLEY,5,40"
    written(day / "bilaterals.csv", f"contract,seller,buyer,source,sink,mw,price\n{contract}\n")
    run = settle.run(day, {"make_whole.method": "dpa"})
    everyone, fix = (
        run.totals()["participant"].tolist(),
        written("Kestrel Trading.csv", METER_FIX.read_bytes()),
    )
    settle.invoice("2026-07-15", "2026-07-15", "out", dry_run=False, formats="html,csv,json")
    for number, name in enumerate(everyone, 1):
        cli("dispute", "open", "latest", "--participant", name, "--claim", "Too high")
        if name == "Harbor City Light":
            cli(
                "whatif",
                "latest",
                "--patch",
                f"rt_meter={fix}",
                "--reason",
                "Tidewater Power",
                "--dispute",
                f"D{number}",
            )
        cli(
            "dispute",
            "uphold" if name == "Harbor City Light" else "deny",
            f"D{number}",
            "--notice",
            "As decided",
        )
        cli("dispute", "letter", f"D{number}", "--out", f"out/{name.replace(' ', '-')}_letter.html")
    settle.invoice("2026-07-15", "2026-07-15", "out", dry_run=False, formats="html,csv,json,xlsx")
    settle.statement("latest", "out", formats="html,csv,json,backup")
    owners = run.table("resources").set_index("resource")["participant"].to_dict()
    owners |= run.table("ftrs").set_index("ftr")["participant"].to_dict() | {name: name for name in everyone}
    for name in everyone:
        files = list(Path("out").glob(f"{name.replace(' ', '-')}_*"))
        assert len(files) >= 8
        others = [
            word for word, owner in owners.items() if owner != name and word not in ALLOWED.get(name, ())
        ]
        for path in files:
            assert re.findall("|".join(map(re.escape, others)), text_of(path)) == [], path


@pytest.mark.parametrize(("shown_to", "count"), [("owners", 1), ("nobody", 0)])
def test_a_statement_lists_a_changed_row_only_if_its_backup_has_the_table(shown_to, count):
    columns = (plugin.PARTICIPANT, plugin.Column("score", "number", ""))
    table = plugin.Table("ratings", "", columns, ("participant",), shown_to=shown_to)
    lines = frame("participant,charge; Birch Light,RATED; Alder Power,RATED").assign(amount_cents=[1, -1])
    rule = plugin.Rule(lambda day, ledger: lines, [plugin.Charge("RATED", "Rated", "rated", "")])
    hooks = {
        "settle_tables": plugin.hookimpl(lambda: [table]),
        "settle_rules": plugin.hookimpl(lambda: [rule]),
    }
    plugins = {"ratings": SimpleNamespace(**hooks)}  # a backup needs only the plugins that gave it a line
    run = settle.run(CASES / "two-settlement", plugins=plugins)
    tried = settle.whatif(run, replace={"ratings": frame("participant,score; Birch Light,3")}).run
    page, backup = settle.statement(tried, "out", participant="Birch Light", formats="json,backup")
    assert len(json.loads(page.read_text()).get("changed_rows", [])) == count
    assert zipfile.ZipFile(backup).namelist().count("ratings.csv") == count


@pytest.mark.parametrize(
    ("text", "is_hidden"),
    [
        ("Birch Hydro sold 5 MWh", False),
        ("Birch Hydro sold to Birch.", True),
        ("(TOWN)", True),
        ("TOWNSHIP and Birchwood", False),
    ],
)
def test_an_explanation_hides_others_names_as_whole_words(text, is_hidden):
    run = settle_day(15, owner="Birch Hydro")
    assert Discretion([run], "Birch Hydro").hides(text) == is_hidden
