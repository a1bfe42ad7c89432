"""An upload that is partly wrong has a way on."""

from helpers import FIXTURES, settled_once, zipped
from visiting import DATE, SMALL, V1, Visitor, as_one_zip, day_files, is_refusal, words

import settle


def test_a_zip_of_new_files_is_read_as_the_loose_files_are():
    settled_once(SMALL)
    files = {name: data for name, data in day_files().items() if name.startswith("rt_")}
    files["rt_meter.csv"] = files["rt_meter.csv"].replace(b"00:00,100,15", b"00:00,128,15")
    visitor = Visitor()
    review = visitor.submit("/upload", {"final.zip": zipped(files)}, day=DATE)
    assert "+140.00" in words(review)  # 28 MW for a quarter of an hour at $20


def test_two_folders_for_one_day_fail_alone():
    days = settle.init("month", days=3)
    files = {str(path): path.read_bytes() for path in days.rglob("*.*")}
    files["month/2026-07-16/day.toml"] = files["month/2026-07-15/day.toml"]
    visitor = Visitor()
    review = visitor.submit("/upload", as_one_zip(files), day=DATE, last="2026-07-17")
    assert "day.zip/month/2026-07-15 and day.zip/month/2026-07-16 are both for the same day" in words(review)
    assert "settle-" not in words(review)
    visitor.confirm(review)
    assert list(settle.runs()["run"]) == ["demo/2026-07-17/v1"]


def test_every_problem_is_listed_and_files_are_replaced_one_by_one():
    good = day_files()
    files = good | {"day.toml": good["day.toml"] + b"[uplift]\nmethd = 'load_ratio'\n"}
    files["da_prices.csv"] = good["da_prices.csv"].replace(b",40", b",forty")
    visitor = Visitor()
    page = visitor.submit("/upload", as_one_zip(files))
    assert is_refusal(page, 400, "no setting uplift.methd") and is_refusal(page, 400, "forty")
    for name in ("day.toml", "da_prices.csv"):
        page = visitor.submit("/upload/correct", {name: good[name]}, id=page.url.params["id"])
    assert visitor.confirm(page).url.params["run"] == V1


def test_an_export_may_come_as_its_files_or_as_a_zip():
    files = day_files(FIXTURES / "study/network")
    for upload in (files, {"study.zip": zipped({f"out/{name}": data for name, data in files.items()})}):
        assert "study/" in words(page := Visitor().submit("/upload/model", upload))
        assert "How the model was imported" in words(page)


def test_a_pdf_is_called_one():
    settled_once(SMALL)
    page = Visitor().submit("/reconcile", {"bill.pdf": b"%PDF-1.7\n%\xe2\xe3\n"}, "bill")
    assert is_refusal(page, 400, "PDF")


def test_a_message_names_no_command():
    settled_once(SMALL)
    page = Visitor().get("/issue", params={"run": V1})
    assert is_refusal(page, 400, "make one first.")


def test_totals_say_whose_they_are():
    settled_once(SMALL)
    asked = {"first": DATE, "last": DATE, "participant": "Birch Light", "by": "charge", "format": "csv"}
    file = Visitor().see("/download/totals", **asked)
    assert "totals_Birch_Light_" in file.headers["content-disposition"]
    assert file.text.splitlines()[1].startswith("Birch Light,")
