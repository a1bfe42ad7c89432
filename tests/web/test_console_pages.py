"""The pages that the test in the browser does not reach."""

import html
import importlib.util
import io
import re
import threading
import zipfile

import pytest
from helpers import csv_cents
from visiting import D1, DATE, FIX, MARKET, SMALL, V1, W1, Visitor, as_one_zip, day_files, is_refusal, words

import settle
from settle.web import jobs

BIRCH = "Birch Light"
STARTS = {"html": b"<!doctype html", "pdf": b"%pdf", "xlsx": b"pk", "backup": b"pk", "json": b"{", "csv": b""}


@pytest.fixture
def visitor():
    settle.run(SMALL)
    return Visitor()


def net(run):
    return settle.open_run(run).totals().set_index("participant")["amount_cents"][BIRCH]


def test_the_demo_fills_an_empty_store_only():
    visitor = Visitor()
    assert visitor.confirm(visitor.see("/")).url.path == "/"
    assert list(settle.runs()["run"]) == [f"demo/2026-07-{day}/v1" for day in (15, 16, 17)]
    assert is_refusal(visitor.submit("/demo"), 400, "for an empty store")


def test_a_zip_is_stored_once_confirmed():
    visitor = Visitor()
    review = visitor.submit(
        "/upload", as_one_zip({f"day/{name}": data for name, data in day_files().items()})
    )
    assert settle.runs().empty
    assert visitor.confirm(review).url.params["run"] == V1
    assert is_refusal(visitor.confirm(review), 400, "no longer kept")
    assert "Nothing has changed" in words(visitor.submit("/upload", day_files()))


def test_problems_are_listed_by_file_and_row():
    files = day_files()
    files["da_prices.csv"] = files["da_prices.csv"].replace(b",40", b",forty")
    assert is_refusal(Visitor().submit("/upload", files), 400, "da_prices.csv 3 lmp forty")


def test_long_work_shows_its_progress(monkeypatch):
    monkeypatch.setattr(jobs, "QUICK_SECONDS", 0)
    visitor, may_end = Visitor(), threading.Event()
    address = visitor.console.jobs.start("Long work", lambda: may_end.wait(60) and "/disputes").headers[
        "location"
    ]
    assert "<progress" in visitor.see(address).text
    may_end.set()
    assert all(job.finished.wait(60) for job in visitor.console.jobs.known.values())
    assert visitor.see(address).url.path == "/disputes"


def test_an_uploaded_patch_is_tried_and_issued(visitor):
    assert "+140.00" in words(visitor.try_fix())
    issued = visitor.confirm(visitor.see("/issue", run=W1), stage="final").url.params["run"]
    assert (issued, settle.open_run(issued).stage) == (f"{MARKET}/{DATE}/v2", "final")
    assert net(issued) - net(V1) == -14_000


def test_a_setting_is_tried_from_the_form(demo):
    visitor, form = Visitor(), settle.settings_form(demo)
    page, fields = visitor.see("/change", run=demo.id), dict(zip(form["setting"], form["value"], strict=True))
    assert all(f'name="{name}"' in page.text for name in fields)
    assert is_refusal(visitor.submit("/change/settings", run=demo.id, **fields), 400, "Nothing was changed")
    assert is_refusal(
        visitor.submit("/change/settings", run=demo.id, **{"uplift.method": "guess"}), 400, "guess"
    )
    other = next(each for each in form.set_index("setting")["choices"]["uplift.method"] if each != "ramsey")
    page = visitor.submit("/change/settings", run=demo.id, **fields | {"uplift.method": other})
    before, after = (run.day.all_settings.flat() for run in (demo, settle.open_run(page.url.params["run"])))
    assert {name: value for name, value in after.items() if value != before[name]} == {"uplift.method": other}


def test_a_denial_needs_a_reason_and_moves_no_money(visitor):
    visitor.submit("/dispute/open", run=V1, participant=BIRCH, claim="Too high")
    page = visitor.see("/dispute/deny", id=D1)
    assert visitor.confirm(page, notice=" ").status_code == 400
    assert "denied" in words(visitor.confirm(page, notice="The meter is right."))
    assert "The meter is right." in visitor.see("/download/letter", id=D1).text
    assert visitor.confirm(page, notice="Again").status_code == 400
    assert list(settle.runs()["run"]) == [V1]


def test_every_offered_document_downloads(visitor):
    tried = visitor.try_fix()
    settle.deny(settle.open_dispute(V1, BIRCH, "Too high").id, "The meter is right.")
    draft = visitor.see("/billing", first=DATE, last=DATE)
    period = {"first": DATE, "last": DATE, "format": "csv"}
    as_one_zip = visitor.see("/download/invoice", **period).content
    assert b"journal.csv" in as_one_zip and b"journal_" not in as_one_zip
    pages = [
        tried,
        visitor.confirm(draft),
        visitor.see("/dispute", id=D1),
        visitor.see("/run", run=V1),
        visitor.see("/run", run=V1, participant=BIRCH),
    ]
    addresses = {
        html.unescape(each) for page in pages for each in re.findall('href="(/download/.*?)"', page.text)
    }
    assert is_refusal(visitor.get("/download/invoice", params=period), 400, "nothing to bill")
    # A PDF is slow to make, so one of each kind of document is enough.
    kinds = {address.partition("?")[0]: address for address in sorted(addresses) if address.endswith("=pdf")}
    assert set(kinds) == {f"/download/{name}" for name in ("statement", "report", "letter", "invoice")}
    pdfs = list(kinds.values()) if importlib.util.find_spec("weasyprint") else []
    for address in [*(each for each in sorted(addresses) if not each.endswith("=pdf")), *pdfs]:
        answer, kind = visitor.see(address), address.rpartition("=")[2]
        assert answer.headers["content-disposition"].startswith("attachment")
        files = [answer.content]
        if "participant=" not in address and answer.headers["content-type"] == "application/zip":
            archive = zipfile.ZipFile(io.BytesIO(answer.content))
            files = [archive.read(name) for name in archive.namelist() if name.endswith(kind)]
            assert len(files) >= 3, address
        assert all(file and file.lower().startswith(STARTS[kind]) for file in files), address


def test_a_participants_download_is_its_own(visitor):
    statement = visitor.see("/download/statement", run=V1, participant=BIRCH, format="csv").text
    cents = csv_cents(statement)
    assert ({key[0] for key in cents}, sum(cents.values())) == ({BIRCH}, net(V1))
    invoice = visitor.see("/download/invoice", first=DATE, last=DATE, participant=BIRCH, format="html").text
    assert BIRCH in invoice
    assert "Alder" not in invoice


def test_a_refusal_names_the_field_and_a_conflict_can_be_kept(visitor):
    page = visitor.submit("/dispute/open", run=V1, participant=BIRCH, claim="Wrong", amount="lots")
    assert is_refusal(page, 400, "Amount claimed lots Not an amount")
    visitor.try_fix()
    visitor.try_fix(FIX.replace("128", "132"))
    settle.resettle(f"{V1}-w2")
    assert "Earlier corrections" in words(visitor.see("/whatif", run=W1))
    page = visitor.get("/issue", params={"run": W1})
    assert is_refusal(page, 400, "“Keep” under “Earlier corrections”")
    visitor.confirm(visitor.see("/issue", run=W1, corrections="keep"))
    assert net(f"{MARKET}/{DATE}/v3") == net(V1) - 14_000
