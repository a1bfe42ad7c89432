"""The pages that the test in the browser does not reach."""

import html
import io
import re
import sys
import threading
import zipfile

import pytest
from helpers import CASES, csv_cents, settled_once, written
from visiting import D1, DATE, FIX, MARKET, SMALL, V1, W1, Visitor, as_one_zip, day_files, is_refusal, words

import settle

BIRCH = "Birch Light"
STARTS = {"html": b"<!doctype html", "pdf": b"%pdf", "xlsx": b"pk", "backup": b"pk", "json": b"{", "csv": b""}


@pytest.fixture
def visitor():
    settled_once(SMALL)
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


@pytest.mark.parametrize(
    ("slow", "address", "ending"),
    [
        ("totals", f"/period?first={DATE}&last={DATE}", BIRCH),
        ("statement", f"/download/statement?run={V1}&format=csv", f"statements_{MARKET}_{DATE}_v1.zip"),
        ("whatif", None, "+140.00"),
    ],
)
def test_long_work_shows_its_progress(visitor, monkeypatch, slow, address, ending):
    work, may_end = getattr(settle, slow), threading.Event()
    monkeypatch.setattr(settle, slow, lambda *args, **options: may_end.wait(60) and work(*args, **options))
    visitor.patience = 0
    page = visitor.get(address) if address else visitor.try_fix()
    assert "<progress" in page.text
    may_end.set()
    visitor.patience = 60
    assert ending in words(visitor.get(page.url))


def test_work_that_exits_is_reported(visitor, monkeypatch):
    for name in ("load_day", "overview", "whatif"):
        monkeypatch.setattr(settle, name, lambda *args, **options: sys.exit(3))
    for page in (visitor.submit("/upload", day_files()), visitor.get("/"), visitor.try_fix()):
        assert is_refusal(page, 500, "SystemExit: 3")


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


@pytest.mark.parametrize("is_pdf", [False, True])
def test_every_offered_document_downloads(visitor, is_pdf):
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
        visitor.see("/period", first=DATE, last=DATE, participant=BIRCH),
        visitor.see("/period/report", first=DATE, last=DATE),
        visitor.submit(
            "/reconcile",
            {"bill.csv": b"charge,amount\nDA_ENERGY,-1\n"},
            "bill",
            first=DATE,
            participant=BIRCH,
        ),
        visitor.see("/run", run=V1, participant=BIRCH),
    ]
    addresses = {
        html.unescape(each) for page in pages for each in re.findall('href="(/download/.*?)"', page.text)
    }
    assert is_refusal(visitor.get("/download/invoice", params=period), 400, "nothing to bill")
    # A PDF is slow to make, so one of each kind of document is enough.
    kinds = {address.partition("?")[0]: address for address in sorted(addresses) if address.endswith("=pdf")}
    if is_pdf:
        assert set(kinds) == {
            f"/download/{name}" for name in ("statement", "report", "letter", "invoice", "claim")
        }
    for address in (
        kinds.values() if is_pdf else sorted(each for each in addresses if not each.endswith("=pdf"))
    ):
        answer, kind = visitor.see(address), address.rpartition("=")[2]
        assert answer.headers["content-disposition"].startswith("attachment")
        assert re.search(f"{DATE}|_B1", answer.headers["content-disposition"]), address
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


def test_a_refusal_is_on_its_form_with_the_values_kept(visitor):
    form = visitor.see("/dispute/open", run=V1, participant=BIRCH)
    page = visitor.confirm(form, claim="A long story", amount="lots", due="2026-08-01")
    assert is_refusal(page, 400, "Amount claimed: “lots”:")
    assert re.search(r'name="amount"[^>]*aria-invalid="true"[^>]*value="lots"', page.text)
    assert ">A long story</textarea>" in page.text and 'value="2026-08-01"' in page.text
    page = visitor.confirm(page, claim="A long story", amount="$1,300.50", due="2026-08-01")
    assert "1,300.50 USD" in words(page)
    assert "2026-08-01" in words(visitor.see("/disputes"))


def test_a_conflict_is_a_table_and_can_be_kept(visitor):
    visitor.try_fix()
    visitor.try_fix(FIX.replace("128", "132"))
    settle.resettle(f"{V1}-w2")
    assert "issuing it may move other amounts" in words(visitor.see("/whatif", run=W1))
    page = visitor.get("/issue", params={"run": W1})
    assert is_refusal(
        page, 400, "In v1-w1 In v2 rt_meter, GEN 2026-07-15 00:00 EDT mw 128 (fix.csv row 2) mw 132"
    )
    page = visitor.get(address_of(page, "Keep the values in v1-w1"))
    assert "mw changed 132 128" in words(page)
    visitor.confirm(page)
    assert net(f"{MARKET}/{DATE}/v3") == net(V1) - 14_000


def address_of(page, text):
    return html.unescape(re.search(rf'href="([^"]*)"[^>]*>{re.escape(text)}<', page.text)[1])


def test_what_is_issued_or_superseded_says_so(visitor):
    visitor.try_fix()
    settle.resettle(W1)
    page = visitor.see("/whatif", run=W1)
    assert f"was issued as {MARKET}/{DATE}/v2" in words(page) and "Issue it" not in page.text
    line = {"participant": BIRCH, "charge": "RT_IMBALANCE", "resource": "TOWN", "hour": 1}
    old, new = (visitor.see("/run", run=run, **line) for run in (V1, f"{MARKET}/{DATE}/v2"))
    assert [
        ("Superseded" in each.text, "<input" in each.text, "Open a dispute" in each.text)
        for each in (old, new)
    ] == [(True, False, False), (False, True, True)]
    assert visitor.get(address_of(old, f"see this page in {MARKET}/{DATE}/v2")).text == new.text
    assert "<form" not in visitor.see("/change", run=V1).text


def test_only_the_participants_own_dispute_is_suggested(visitor):
    for who in (BIRCH, "Alder Power"):
        settle.open_dispute(V1, who, "Wrong")
    assert re.findall('value="([^"]*)" selected', visitor.try_fix().text) == [f"{MARKET}/D2"]
    assert re.findall(
        'value="([^"]*)" selected', visitor.see("/whatif", run=W1, participant="Other").text
    ) == [""]


def test_a_dispute_says_whether_its_money_is_paid(visitor):
    settle.open_dispute(V1, "Alder Power", "Too low")
    visitor.try_fix()
    for step, said in [
        (lambda: settle.attach(D1, W1), "would be credited to the participant if the dispute is upheld"),
        (lambda: settle.uphold(D1), "will be credited to the participant when it is billed"),
        (lambda: settle.invoice(DATE, DATE, dry_run=False), "was credited to the participant"),
        (lambda: settle.revert(f"{MARKET}/{DATE}/v2"), "was granted, but the correction is now undone"),
    ]:
        step()
        assert f"$140.00 {said}" in words(visitor.see("/dispute", id=D1))


def test_a_damaged_run_is_not_shown_as_nothing_to_bill(visitor):
    written(f"runs/{V1}/manifest.json", "{")
    assert "a damaged record hides what is left to bill" in words(visitor.see("/"))
    page = words(visitor.see("/billings"))
    assert "cannot tell what" in page and "has been billed" not in page


def test_pdf_is_offered_only_if_it_can_be_made(visitor, monkeypatch):
    monkeypatch.setitem(sys.modules, "plutoprint", None)
    page = visitor.see("/run", run=V1, participant=BIRCH).text
    assert "format=xlsx" in page and "format=pdf" not in page


def test_search_finds_names_without_their_accents():
    files = day_files() | {
        "participants.csv": "participant,name\nBirch Light,Énergie Bjørn\nAlder Power,Other\n".encode()
    }
    visitor = Visitor()
    visitor.confirm(visitor.submit("/upload", files))
    visitor.try_fix()
    for path, key, query in [
        ("/run", "q", {"run": V1}),
        ("/whatif", "s1q", {"run": W1}),
        ("/issue", "q", {"run": W1}),
        ("/billing", "q", {"first": DATE, "last": DATE}),
        ("/period", "q", {"first": DATE, "last": DATE}),
    ]:
        page = visitor.see(path, **query, **{key: "ENERGIE bjorn"})
        table = re.search(rf'action="{path}#table-.*?</table>', page.text, re.DOTALL)[0]
        assert BIRCH in table and "Alder" not in table, path


def test_terms_and_pools_link_to_their_lines(demo):
    visitor, lines = Visitor(), demo.lines()
    paid, share = (lines[lines["charge"] == code].iloc[0] for code in ("DA_MAKE_WHOLE", "UPLIFT_CHARGE"))
    for line, title, code, whose in [
        (paid, "Day-ahead energy", "DA_ENERGY", lines["resource"] == paid["resource"]),
        (share, "Out-of-market payment", "OUT_OF_MARKET", True),
    ]:
        page = visitor.see("/run", run=demo.id, **line[["participant", "charge", "resource"]])
        assert code not in words(page)
        cents = lines[(lines["charge"] == code) & whose]["amount_cents"].sum()
        assert f"Total {cents / 100:,.2f}" in words(visitor.get(address_of(page, title)))


def test_a_days_problems_do_not_stop_the_others():
    days = settle.init("month", days=3)
    files = {str(path): path.read_bytes() for path in days.rglob("*.*")} | {"month/notes/rt_meter.csv": b"x"}
    files["month/2026-07-16/da_prices.csv"] += b"RIDGE,nonsense,1,0,0\n"
    visitor = Visitor()
    review = visitor.submit("/upload", as_one_zip(files))
    assert "2 of 3 days would be stored" in words(review) and "day.zip/month/notes/rt_meter.csv" in words(
        review
    )
    assert is_refusal(
        visitor.get(address_of(review, "day.zip/month/2026-07-16")), 400, "interval_start nonsense"
    )
    assert "2 of 3 days are stored" in words(visitor.confirm(review))
    assert list(settle.runs()["run"]) == ["demo/2026-07-15/v1", "demo/2026-07-17/v1"]


def test_many_days_name_no_file_outside_the_upload():
    files = day_files()
    files["day.toml"] += b"[files]\nresources = '../private.csv'\n"
    page = Visitor().submit("/upload", files, day=DATE, last="2026-07-16")
    assert words(page).count("leads outside the day's own files") == 2


def test_cancel_discards_the_upload():
    visitor = Visitor()
    review = visitor.submit("/upload", day_files())
    kept = visitor.console.uploads[review.url.params["id"]].files
    visitor.submit("/upload/cancel", id=review.url.params["id"])
    assert is_refusal(visitor.confirm(review), 400, "no longer kept")
    assert settle.runs().empty and not any(path.exists() for path in kept)


def test_a_monitor_compares_prices_and_verifies(visitor):
    assert "recompute to the cent" in words(visitor.see("/study", run=V1, study="verify"))
    written(f"runs/{V1}/lines.parquet", "damaged")
    assert "It is damaged" in words(visitor.see("/study", run=V1, study="verify"))
    run = settle.run(CASES / "make-whole-and-ramsey")
    assert "Trial balance" in words(visitor.see("/study", run=run.id))
    assert "DPA" in words(visitor.see("/study", run=run.id, study="compare"))


def test_a_refused_whatif_shows_its_warnings(visitor, monkeypatch):
    def refuse(*args, **options):
        raise settle.InputError([settle.Problem("it cannot be used")], warnings=["This may be the cause."])

    monkeypatch.setattr(settle, "whatif", refuse)
    assert is_refusal(visitor.try_fix(), 400, "This may be the cause.")
