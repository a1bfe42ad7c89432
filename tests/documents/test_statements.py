import datetime as dt
import json
import re
import sys
from decimal import Decimal
from pathlib import Path

import openpyxl
import pandas as pd
import pypdf
import pytest
from helpers import CASES, DAY, DEMO, METER_FIX, RAMSEY, cli, copied, csv_rows, edit, frame, refused, written

import settle

NAMES = [
    "<b>A & B",
    "=1+1",
    "../x",
    "CON",
    "acme?",
    "ACME",
    "a/b",
    "<r>&</r>",
    "a\\b",
    "名前",
    "@" * 300,
    "\x1b[31mred",
]


def text_of(path):
    if path.suffix == ".pdf":
        return "\n".join(page.extract_text() for page in pypdf.PdfReader(path).pages)
    if path.suffix == ".xlsx":
        return str([list(sheet.values) for sheet in openpyxl.load_workbook(path)])
    return path.read_text("utf-8-sig")


def by_format(files):
    return {path.suffix[1:]: path for path in files}


def test_all_formats_show_the_same_total(formats):
    files = by_format(
        settle.statement(
            settle.run(CASES / "two-settlement"), "out", participant="Birch Light", formats=formats
        )
    )
    net = Decimal("-7728.69")  # -7750 - 125 + 146.31
    assert "<strong>$7,728.69</strong> due from you" in text_of(files["html"])
    assert sum(Decimal(row["amount"]) for row in csv_rows(text_of(files["csv"]))) == net
    data = json.loads(text_of(files["json"]))
    assert (
        Decimal(data["net"])
        == sum(Decimal(row["amount"]) for row in data["charges"])
        == sum(Decimal(row["amount"]) for row in data["lines"])
        == net
    )
    sheets = pd.read_excel(files["xlsx"], sheet_name=None, engine="openpyxl")
    assert [round(sheets[name]["amount"].sum(), 2) for name in ("Charges", "Lines")] == [float(net)] * 2
    assert sheets["Lines"]["hour_start"][0] == dt.datetime(2026, 7, 15)
    assert re.search(r"\$7,728.69\s+due from you", text_of(files["pdf"]))


def test_pdf_without_its_library_is_refused_before_anything_is_written(demo, monkeypatch):
    monkeypatch.setitem(sys.modules, "plutoprint", None)
    refused(lambda: settle.statement(demo, "out", formats="html,pdf"), code="no_pdf_library")
    assert not Path("out").exists()


def test_a_statement_holds_nothing_of_anyone_else(formats, demo):
    tried = settle.whatif(
        demo, patch={"rt_meter": METER_FIX}, reason="Harbor City Light's meter at HARBOR_CITY"
    )
    run, lines = settle.resettle(tried), demo.lines()
    for name in ("Valley Cooperative", "Gridflex Response"):
        own = lines[lines["participant"] == name]
        others = {*lines["participant"], *lines["resource"], *lines["description"]} - {
            name,
            "",
            *own["resource"],
        }
        for path in settle.statement(run, "out", participant=name, formats=formats):
            text = text_of(path)
            assert [other for other in others if other in text] == []
            assert "COLD_STORES" in text  # one runs it and the other sponsors it


def test_awkward_names_stay_text_inside_the_folder_and_apart():
    resources = pd.DataFrame(
        {
            "resource": [f"={n}<i>" for n in range(len(NAMES))],
            "participant": NAMES,
            "kind": "load",
            "location": "N",
        }
    )
    tables = {
        "resources": resources,
        "da_prices": frame("location,interval_start,lmp; N,00:00,10"),
        "da_awards": resources[["resource"]].assign(interval_start="2026-07-15 00:00", mw=1),
    }
    run = settle.run(settle.make_day(DAY | {"scope": "portfolio"}, tables))
    files = settle.statement(run, "out", formats="html,csv,xlsx")
    assert sorted(files) == sorted(Path("out").iterdir())
    assert len({path.name.casefold() for path in files}) == 3 * len(NAMES)
    assert all(re.fullmatch(r"[\w~-]{5,160}\.\w+", path.name) for path in files)
    for path in files:
        if path.suffix == ".html":
            assert not re.search("<b>|0<i>", text_of(path))
            assert "portfolio scope" in text_of(path)
        elif path.suffix == ".csv":
            (row,) = csv_rows(text_of(path))
            assert (row["resource"][:2], row["participant"][0] in "=@", row["amount"]) == (
                "'=",
                False,
                "-10.00",
            )
        else:
            assert {
                cell.data_type for sheet in openpyxl.load_workbook(path) for row in sheet for cell in row
            } <= {"s", "n", "d"}
    settle.report(run, "report.html")
    assert "&lt;b&gt;A &amp; B" in Path("report.html").read_text()
    for words in (["lines", "latest"], ["explain", "latest", "--participant", NAMES[-1]]):
        assert "\x1b" not in cli(*words).stdout


def test_from_v2_on_differences_show_and_add_up_to_zero():
    day = copied("two-settlement")
    settle.run(day)
    edit(day / "resources.csv", "TINY,Alder Power", "TINY,Gum Farm")
    edit(day / "resources.csv", "Cedar Trading", "Elm Trading")
    files = settle.statement(settle.run(day), "out", formats="json,html,csv")
    statements = {data["participant"]: data for data in (json.loads(text_of(path)) for path in files[::3])}
    changes = {name: data["difference_cents"] for name, data in statements.items()}
    assert changes == {
        "Alder Power": -369,
        "Birch Light": 0,
        "Cedar Trading": 20_000,
        "Elm Trading": -20_000,
        "Gum Farm": 369,
    }
    imbalance = statements["Alder Power"]["charges"][1]
    assert [imbalance[name] for name in ("previous", "amount", "difference")] == ["78.69", "75.00", "-3.69"]
    assert re.search(r"\$3.69\s+against you", text_of(files[1]))
    assert sum(Decimal(row["difference"]) for path in files[2::3] for row in csv_rows(text_of(path))) == 0


def test_a_whatif_is_marked_in_every_format_and_overwrites_no_bill(formats, demo):
    bills = settle.statement(demo, "out", participant="Northfork Paper")
    files = settle.statement(settle.whatif(demo).run, "out", participant="Northfork Paper", formats=formats)
    assert all("not a bill" in text_of(path).lower() for path in files)
    assert not any("not a bill" in text_of(path).lower() for path in bills)


def test_the_page_has_parts_shares_formulas_and_a_reference():
    run = settle.run(CASES / "ftr-shortfall")
    page = re.sub(
        r"\s+",
        " ",
        re.sub(r"<[^>]+>", " ", text_of(settle.statement(run, "out", participant="Birch Light")[0])),
    )
    for words in (
        "Day-ahead energy -5,100.00 -1,500.00 0.00 -6,600.00",
        "Transmission right shortfall by payments -700.00 1,800.000 2,400.000 75.0% -525.00",
        "01 -100.000 66.0000 -6,600.00",
        "Day-ahead MWh × day-ahead price",
        f"{run.id} Checksum {run.checksum}",
    ):
        assert words in page


def test_an_operator_extends_the_templates(demo):
    written("ours/operator.toml", 'name = "Coast & Valley ISO"')
    written("ours/logo.svg", '<svg xmlns="http://www.w3.org/2000/svg"/>')
    written(
        "ours/statement.html",
        '{% extends "settle/statement.html" %}{% block dispute %}Call '
        "us about {{ statement.run }}{% endblock %}",
    )
    page = text_of(settle.statement(demo, "out", templates="ours")[0])
    for words in (
        "Coast &amp; Valley ISO",
        "data:image/svg+xml;base64,",
        f"Call us about {demo.id}",
        "Totals by charge",
    ):
        assert words in page
    edit("ours/statement.html", "statement.run", "statment.run")
    assert (
        "'statment' is undefined"
        in cli("statement", "latest", "--out", "out", "--templates", "ours", status=1).stderr
    )


def test_a_billing_period_uses_the_newest_official_runs_and_names_missing_days(formats):
    day = copied("two-settlement")
    settle.resettle(settle.whatif(settle.run(day), {"energy.pool": "gross"}))
    settle.whatif("latest", patch={"da_awards": frame("resource,interval_start,mw; INC,00:00,99")})
    for path in day.glob("*.*"):
        path.write_text(path.read_text().replace("07-15", "07-17"))
    settle.run(day)
    words = ["--participant", "Cedar Trading", "--out", "out", "--format", ",".join(formats)]
    assert "2026-07-16" in cli("statement", "--from", "2026-07-15", "--to", "2026-07-17", *words).stderr
    files = by_format(Path("out").iterdir())
    data = json.loads(text_of(files["json"]))
    assert (data["net"], data["missing_days"], [day["version"] for day in data["days"]]) == (
        "-400.00",
        ["2026-07-16"],
        ["v2", "", "v1"],
    )
    assert sum(Decimal(row["amount"]) for row in csv_rows(text_of(files["csv"]))) == -400
    assert all("missing" in text_of(path).lower() for path in files.values())


def test_a_participant_with_2000_resources_gets_a_small_page_and_a_full_csv():
    resources = pd.DataFrame({"resource": range(2000), "participant": "Big", "kind": "load", "location": "N"})
    whole_day = {"interval_start": "2026-07-15 00:00", "minutes": 1440}
    prices = pd.DataFrame([whole_day | {"location": "N", "lmp": 10}])
    tables = {
        "resources": resources,
        "da_prices": prices,
        "da_awards": resources[["resource"]].assign(mw=1, **whole_day),
    }
    page, table = settle.statement(settle.run(settle.make_day(DAY | {"scope": "portfolio"}, tables)), "out")
    assert page.stat().st_size < 400_000
    assert all(
        words in text_of(page) for words in ("$480,000.00", "1,800 others", "CSV statement has every line")
    )
    assert len(csv_rows(text_of(table))) == 48_000


def test_the_market_report():
    tables = settle.report(settle.run(RAMSEY)).tables
    assert tables["Uplift by zone"].to_numpy().tolist() == [["CAPE", 245_000], ["System-wide", 60_000]]
    assert tables["Who bore the uplift"].query("zone == 'System-wide'")["$/MWh"].tolist() == [4, 2, 0.4]
    tables = settle.report(settle.run(CASES / "ftr-shortfall")).tables
    assert tables["FTR funding"]["amount_cents"].tolist() == [150_000, 20_000, -240_000, 70_000]
    assert tables["The surplus in its parts"]["amount_cents"].tolist() == [150_000, 0, -150_000, 0]
    tables = settle.report(settle.run(CASES / "dpa-multi-period", {"make_whole.method": "dpa"})).tables
    assert tables["Dual pricing"]["amount_cents"].tolist() == [450_000, 0, 450_000, 6_888_000]


@pytest.mark.parametrize("suffix", ["html", "pdf"])
def test_a_whatifs_report_has_winners_a_bridge_and_warnings(suffix):
    tried = settle.whatif(settle.run(DEMO), {"dpa.voll": 1}, patch={"rt_meter": METER_FIX})
    cli("report", tried.id, "--out", f"report.{suffix}")
    text = " ".join(text_of(Path(f"report.{suffix}")).split())
    assert all(
        words in text
        for words in (
            "Winners and losers",
            "Bridge for Harbor City Light",
            "nothing used it",
            "Trial balance",
        )
    )
