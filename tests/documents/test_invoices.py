import io
import json
import shutil
import zipfile
from pathlib import Path

import pypdf
from billed import issue, july, settle_day
from helpers import cli, cli_json, csv_rows, refused, snapshot, written

import settle

PERIOD = ["--from", july(15), "--to", july(15)]


def text_of(path):
    if path.suffix == ".pdf":
        return " ".join(page.extract_text() for page in pypdf.PdfReader(path).pages)
    if path.suffix == ".xlsx":
        book = zipfile.ZipFile(io.BytesIO(path.read_bytes()))
        return " ".join(book.read(name).decode() for name in book.namelist())
    return path.read_text()


def test_an_invoice_is_private_and_is_written_again_from_the_billing_alone(formats):
    written("own/operator.toml", 'name = "Grid Co"\naddress = "9 Wire Lane"\npayment = "Account 77"')
    before = settle_day(15)
    issue(15)
    after = settle_day(15, owner="Dogwood")
    issue(15, out="out", formats=formats, templates="own", date="2026-08-01")
    refund, bill = (text_of(next(Path("out").glob(f"{name}*.html"))) for name in ("Cedar", "Dogwood"))
    for words in (
        "test-000004",
        "$1,200.00</strong> due to you",
        "2026-08-15",
        "1 Cedar Road",
        "9 Wire Lane",
    ):
        assert words in refund
    assert before.checksum in refund and after.checksum in refund and "from v1 to v2" in refund
    assert "Account 77" in bill and "Account 77" not in refund
    texts = list(map(text_of, Path("out").glob("Cedar*")))
    assert len(texts) == len(formats) and all("Cedar" in text for text in texts)
    assert not [name for name in ("Alder", "Birch", "Dogwood", "TOWN") if name in " ".join(texts)]
    shutil.rmtree(after.path.parent)
    settle.invoice(billing="test/B2", out="again", formats=formats)
    assert snapshot("again") == snapshot("out")


def test_no_journal_is_lost_and_a_draft_replaces_nothing_issued():
    settle_day(15), settle_day(16)
    settle.invoice(july(15), july(15), "out")
    assert "Draft: not issued" in text_of(next(Path("out").glob("Alder*DRAFT*.html")))
    issue(15, out="out")
    issued = snapshot("out")
    settle.invoice(july(15), july(16), "out")
    assert issued.items() <= snapshot("out").items()
    issue(16, out="out")
    assert snapshot("out")["journal_test_B1.csv"] == issued["journal.csv"]
    rows = csv_rows(Path("out/journal.csv").read_text())
    assert [(row["invoice"], row["day"], row["amount"]) for row in rows] == [
        ("4", july(16), "3000.00"),
        ("5", july(16), "-1800.00"),
        ("6", july(16), "-1200.00"),
    ]


def test_unwritten_documents_leave_the_billing_issued_and_say_so():
    settle_day(15)
    written("taken", "a file")
    refused(lambda: issue(15, out="taken"), "test/B1 is issued", 'billing="test/B1"')
    refused(lambda: issue(15, out="runs/test/billings/B2"), "another folder")
    assert "--billing test/B1" in cli("invoice", *PERIOD, "--issue", "--out", "out").stdout
    again = cli_json("invoice", *PERIOD, "--out", "out")
    assert (again["billing"], again["invoices"]) == (None, [])
    first = cli_json("invoice", "--billing", "test/B1", "--out", "out")["invoices"][0]
    assert (first["number"], first["amount_cents"], first["adjustment_cents"]) == (1, 300_000, 0)


def test_names_stay_text():
    settle_day(15, owner="=../<b>x")
    issue(15, out="out")
    assert "<b>" not in text_of(Path("out/b-x_test_B1_000001.html"))
    assert csv_rows(Path("out/journal.csv").read_text())[0]["participant"] == "'=../<b>x"


def test_a_period_statement_is_no_bill_and_keeps_who_has_left_at_zero(formats):
    settle_day(15), settle_day(15, owner="Dogwood")
    files = settle.period_statement(july(15), july(15), "out", participant="Cedar", formats=formats)
    assert "for information and is not a bill" in files[0].read_text()
    assert json.loads(files[2].read_text())["net_cents"] == 0
