"""Each guard of the console."""

import re
import signal
import stat
import subprocess
import sys
import tempfile
import threading
import time
import zipfile
from contextlib import suppress
from pathlib import Path

import httpx
import pytest
import uvicorn
from helpers import cli, serving, snapshot, written
from visiting import (
    D1,
    DATE,
    FIX,
    MARKET,
    ORIGIN,
    PORT,
    SMALL,
    TOKEN,
    V1,
    W1,
    Visitor,
    as_one_zip,
    day_files,
    is_refusal,
    words,
)

import settle
from settle.web import console

ROUTES = [
    (method, route.path) for route in Visitor().app.app.routes for method in sorted(route.methods - {"HEAD"})
]
CHANGES = [path for method, path in ROUTES if method == "POST"]
HARMLESS = ["/reconcile", "/period/scenarios/add", "/period/scenarios/file"]
MARKUP = "\"'><script>x</script>"
BILL = b"participant,charge,amount\nBirch Light,DA_ENERGY,-1\n"
PRIVATE = "resource,participant,kind,location\nGEN,Private Name,PRIVATE_KIND,N1\n"


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    """All scratch folders are in the test's own, so that a stray file can be found."""
    (folder := tmp_path / "a/b/scratch").mkdir(parents=True)
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    monkeypatch.setenv("TMPDIR", str(folder))
    return folder


@pytest.mark.parametrize("token", [None, "wrong", TOKEN[:-1]])
def test_nothing_is_served_without_the_token(token):
    visitor = Visitor(token=token)
    for method, path in [*ROUTES, ("GET", "/nowhere"), ("DELETE", "/")]:
        page = visitor.request(method, path, params={"token": token or "é"})
        assert is_refusal(page, 403, "Open the link")
        assert "set-cookie" not in page.headers
        assert "runs" not in page.text
    assert visitor.post("/demo", params={"token": TOKEN}).status_code == 403


def test_the_token_becomes_a_cookie_and_leaves_the_address():
    visitor = Visitor(token=None)
    answer = visitor.get(f"/disputes?token={TOKEN}&page=2", follow_redirects=False)
    assert answer.headers["location"] == "/disputes?page=2"
    assert {"HttpOnly", "SameSite=strict"} <= set(answer.headers["set-cookie"].split("; "))
    assert "This store is empty" in visitor.see("/").text
    answer = visitor.get(f"{ORIGIN}//other.test/?token={TOKEN}", follow_redirects=False)
    assert answer.headers["location"] == "/other.test/"


def test_only_its_own_host_is_answered():
    visitor = Visitor()
    for host in ["", "127.0.0.1", "127.0.0.1:1", f"other.test:{PORT}", f"localhost.other.test:{PORT}"]:
        for address in ("/", f"/?token={TOKEN}"):
            assert is_refusal(visitor.get(address, headers={"host": host}), 400, "only at the address")
    assert visitor.get("/", headers={"host": f"localhost:{PORT}"}).status_code == 200


@pytest.mark.parametrize("origin", [None, "null", "http://other.test", "http://127.0.0.1:1", f"{ORIGIN}0"])
def test_every_change_must_come_from_its_own_pages(origin):
    visitor = Visitor()
    del visitor.headers["origin"]
    assert {"/demo", "/upload/confirm", "/issue", "/billing"} <= set(CHANGES)
    for path in CHANGES:
        assert is_refusal(visitor.post(path, headers={"origin": origin} if origin else {}), 403, "own pages")
    assert not snapshot()


def test_every_answer_has_the_content_security_policy():
    visitor = Visitor()
    for page in [*map(visitor.get, ["/", "/console.js", "/run", "/nowhere"]), Visitor(token=None).get("/")]:
        policy = page.headers["content-security-policy"]
        assert {"default-src 'none'", "script-src 'self'", "frame-ancestors 'none'"} <= set(
            policy.split("; ")
        )
        assert "unsafe" not in policy
        assert page.headers["x-content-type-options"] == "nosniff"


def test_read_only_shows_pages_and_changes_nothing():
    settle.run(SMALL)
    Visitor().try_fix()
    settle.attach(settle.open_dispute(V1, "Birch Light", "Too high").id, W1)
    visitor, before = Visitor(read_only=True), snapshot()
    for path in set(CHANGES) - set(HARMLESS):
        assert is_refusal(visitor.post(path), 403, "--read-only")
    line = {"participant": "Birch Light", "charge": "RT_IMBALANCE", "resource": "TOWN", "hour": 1}
    for path in (path for method, path in ROUTES if method == "GET" and "download" not in path):
        for run in (V1, W1):
            page = visitor.get(path, params={"run": run, "id": D1, "first": DATE, "last": DATE, **line})
            assert set(re.findall('method="post" action="(.*?)"', page.text)) <= set(HARMLESS), path
    for path in ("/", "/run", "/whatif", "/issue", "/dispute", "/dispute/uphold", "/billing"):
        visitor.see(path, run=W1, id=D1, first=DATE, last=DATE)
    assert "does not agree" in words(visitor.submit("/reconcile", {"bill.csv": BILL}, "bill", first=DATE))
    assert snapshot() == before


@pytest.mark.parametrize("is_declared", [True, False])
def test_an_upload_has_a_stated_limit(is_declared):
    visitor = Visitor()
    visitor.console.upload_bytes = 2**20
    assert "Up to 1 MiB" in words(visitor.see("/upload"))
    form = httpx.Request("POST", ORIGIN, files={"files": ("day.toml", b"#" * 2**20)})
    body, headers = form.read(), {"content-type": form.headers["content-type"]}
    page = visitor.post("/upload", content=body if is_declared else iter([body]), headers=headers)
    assert ("content-length" in page.request.headers) == is_declared
    assert is_refusal(page, 413, "1 MiB at most")


def test_an_uploaded_file_goes_by_its_last_name_alone(tmp_path):
    for start in ("../../", "..\\..\\", f"{tmp_path}/", "C:"):
        page = Visitor().submit("/upload", {start + name: data for name, data in day_files().items()})
        assert f"This would be {V1}" in words(page)
    assert {path.parent.name for path in tmp_path.rglob("*.csv")} == {"files"}


@pytest.mark.parametrize("name", ["..", ".", "/", "a/..", " ", "other/day.toml", "x" * 300])
def test_an_unusable_file_name_is_refused(name):
    assert is_refusal(Visitor().submit("/upload", day_files() | {name: b"1"}), 400, "Rename it")


def test_a_zip_cannot_write_outside(tmp_path):
    for name in ("../stray.csv", "..\\stray.csv", "x/../../stray.csv", f"{tmp_path}/stray.csv"):
        assert is_refusal(
            Visitor().submit("/upload", as_one_zip(day_files() | {name: b"1"})), 400, "outside the zip"
        )
    assert not list(tmp_path.rglob("stray.csv"))


def test_a_link_in_a_zip_is_not_followed():
    files, link = day_files(), zipfile.ZipInfo("resources.csv")
    link.external_attr = (stat.S_IFLNK | 0o777) << 16
    del files["resources.csv"]
    page = Visitor().submit(
        "/upload", as_one_zip(files | {link: str(written("private.csv", PRIVATE).resolve())})
    )
    assert is_refusal(page, 400, "resources.csv")
    assert "PRIVATE_KIND" not in page.text


@pytest.mark.parametrize("pack", [dict, as_one_zip])
@pytest.mark.parametrize(
    "path",
    [
        "HOME/private.csv",
        "HOME/*.csv",
        "~/private.csv",
        "../private.csv",
        "../../private.csv",
        "..\\private.csv",
        "*/../../private.csv",
        "{day:..}/private.csv",
        "{day:HOME}/private.csv",
    ],
)
def test_an_uploaded_day_names_no_file_outside(path, pack, scratch, monkeypatch):
    monkeypatch.setenv("HOME", str(scratch))
    written(scratch / "private.csv", PRIVATE)
    files = day_files()
    files["day.toml"] += f"[files]\nresources = ['{path.replace('HOME', str(scratch))}']\n".encode()
    page = Visitor().submit("/upload", pack(files))
    assert is_refusal(page, 400, "leads outside the day's own files")
    assert "PRIVATE_KIND" not in page.text


@pytest.mark.parametrize(
    "line",
    [
        "layouts = '{}'",
        "layouts.resources = '{}'",
        "layouts.resources.files = ['{}']",
        "layouts.rt_meter.timezone = '{}'",
        "input.encoding = '{}'",
    ],
)
def test_no_other_setting_reads_a_file(line):
    files = day_files()
    files["day.toml"] += line.format(written("private.csv", PRIVATE).resolve()).encode()
    page = Visitor().submit("/upload", files)
    assert page.status_code in (200, 400), words(page)
    assert not re.search("Private Name|PRIVATE_KIND", page.text)


def test_a_market_cannot_be_named_out_of_the_store():
    files = day_files()
    files["day.toml"] = files["day.toml"].replace(MARKET.encode(), b"../elsewhere")
    assert is_refusal(Visitor().submit("/upload", files), 400, "market")


def test_a_patch_is_the_uploaded_file_whatever_its_name():
    settle.run(SMALL)
    outside = written("fix.csv", FIX.replace("128", "50")).resolve()
    visitor, fields = Visitor(), {"run": V1, "table": "rt_meter", "kind": "patch"}
    for name in (str(outside), "*.csv"):
        assert "+140.00" in words(visitor.submit("/change/file", {name: FIX.encode()}, **fields))
    assert is_refusal(visitor.post("/change/file", data=fields | {"files": str(outside)}), 400, "No file")
    page = visitor.submit("/change/settings", run=V1, **{"files.rt_meter": str(outside)})
    assert is_refusal(page, 400, "Nothing was changed")


def test_users_text_stays_text():
    visitor, files, name = Visitor(), day_files(), f"Birch {MARKUP}"
    files["resources.csv"] = files["resources.csv"].replace(b"Birch Light", name.encode())
    files["day.toml"] = b'accept = ["claimant_loses", "unread_file"]\n' + files["day.toml"]
    pages = [visitor.submit("/upload", files | {"<img src=x>.csv": b"a\n1\n"})]
    pages += [visitor.confirm(pages[0]), visitor.try_fix(reason=MARKUP)]
    pages += [
        visitor.see("/run", run=V1, participant=name),
        visitor.see("/run", run=V1, participant=name, charge="RT_IMBALANCE", resource="TOWN", hour=1),
        visitor.see("/dispute/open", run=V1, participant=name, about=f"</textarea>{MARKUP}"),
        visitor.submit("/dispute/open", run=V1, participant=name, claim=MARKUP),
        visitor.submit("/dispute/attach", id=D1, run=W1),
        visitor.see("/dispute/deny", id=D1),
        visitor.confirm(visitor.see("/dispute/uphold", id=D1), notice=MARKUP),
        visitor.see("/disputes"),
        visitor.see("/dispute/reopen", id=D1),
        visitor.see("/revert", run=f"{MARKET}/{DATE}/v2"),
        visitor.see("/period", first=DATE, last=DATE),
        visitor.see("/period/report", first=DATE, last=DATE),
        visitor.submit(
            "/period/scenarios/add", first=DATE, last=DATE, name=MARKUP, **{"uplift.method": "load_ratio"}
        ),
        visitor.submit(
            "/reconcile", {"bill.csv": BILL.replace(b"Birch Light", name.encode())}, "bill", first=DATE
        ),
        visitor.confirm(visitor.see("/dispute/open", run=V1, participant=name), claim=MARKUP, amount=MARKUP),
        visitor.see("/billing", first=DATE, last=DATE),
        visitor.see("/download/letter", id=D1),
        visitor.get("/run", params={"run": MARKUP}),
        visitor.try_fix(FIX.replace("128", f"1{MARKUP}")),
    ]
    for page in pages:
        assert "&lt;script&gt;x" in page.text, page.url
        assert not re.search("<script>x|<img src=x", page.text), page.url


@pytest.mark.slow
def test_any_bad_request_gets_a_page_that_names_the_cause():
    settle.run(SMALL)
    visitor, before = Visitor(), snapshot()
    names = ["id", "participant", "billing", "first", "last", "format", "month", "seen", "kind", "page"]
    names += ["back", "scenarios", "study", "charge", "cancel", "by", "q", "only", "refused"]
    for text in (None, "", "../x", "\0", "x" * 300):
        for run in (text, V1):
            values = {} if text is None else dict.fromkeys(names, text) | {"run": run}
            for method, path in ROUTES:
                page = (
                    visitor.submit(path, **values) if method == "POST" else visitor.get(path, params=values)
                )
                assert page.status_code in (200, 400), (path, text, words(page))
    assert snapshot() == before
    assert is_refusal(visitor.get("/nowhere"), 404, "no such page")
    assert is_refusal(visitor.get("/demo"), 405, "button")
    assert is_refusal(
        visitor.post("/upload", content=b"x", headers={"content-type": "multipart/form-data; boundary=b"}),
        400,
        "cannot go ahead",
    )
    assert is_refusal(visitor.submit("/upload", as_one_zip({"a.csv": b"1"})), 400, "has no day.toml")
    assert is_refusal(visitor.submit("/upload", {"day.zip": b"PK cut off"}), 400, "damaged")


def test_a_fault_of_its_own_is_a_page_too(monkeypatch):
    monkeypatch.setattr(settle, "overview", lambda store: 1 / 0)
    assert is_refusal(Visitor().get("/"), 500, "ZeroDivisionError")


def test_a_confirmation_of_other_money_is_refused():
    settle.run(SMALL)
    visitor, files = Visitor(), day_files()
    visitor.try_fix()
    settle.attach(settle.open_dispute(V1, "Birch Light", "Too high").id, W1)
    files["da_prices.csv"] = files["da_prices.csv"].replace(b",30", b",31")
    pages = [
        visitor.submit("/upload", files),
        visitor.see("/issue", run=W1),
        visitor.see("/dispute/uphold", id=D1),
        visitor.see("/billing", first=DATE, last=DATE),
    ]
    visitor.try_fix("location,interval_start,lmp\nN1,2026-07-15 00:00,24\n", table="rt_prices")
    cli("resettle", f"{V1}-w2")
    before = snapshot()
    for page in pages:
        assert is_refusal(again := visitor.confirm(page), 400, "The store has changed")
        assert re.findall('name="seen" value="(.*?)"', again.text) not in (
            [],
            re.findall('name="seen" value="(.*?)"', page.text),
        )
    assert snapshot() == before


def test_a_form_leads_back_only_to_the_console():
    for back in ("//other.test/", "https://other.test/", "/\\other.test", "other", "/a\r\nb"):
        page = Visitor().post("/dispute/open", data={"back": back}, follow_redirects=False)
        assert is_refusal(page, 400, "lacks its market")


def test_runs_are_kept_within_a_bound(monkeypatch):
    names = [
        settle.run(SMALL).id,
        *(
            settle.whatif(V1, patch={"rt_meter": written("fix.csv", FIX.replace("128", mw))}).id
            for mw in "12"
        ),
    ]
    monkeypatch.setattr(console, "MOST_RUNS", 2)
    kept = Visitor().console
    first, second, again, _ = (kept.run(names[place]) for place in (0, 1, 0, 2))
    assert kept.run(names[0]) is first is again
    assert kept.run(names[1]) is not second
    monkeypatch.setattr(console, "MOST_ROWS", 1)
    assert kept.run(names[1]) is kept.run(names[1])
    assert kept.run(names[0]) is not first


def test_it_listens_on_loopback_alone_and_prints_a_new_link_first(monkeypatch):
    bound = []
    monkeypatch.setattr(
        uvicorn.Server, "run", lambda _, sockets: bound.extend(each.getsockname() for each in sockets)
    )
    links = [cli("serve", "--port", 0, "--no-browser").stdout.splitlines()[0] for _ in range(2)]
    for (host, port), link in zip(bound, links, strict=True):
        assert host == "127.0.0.1"
        assert re.fullmatch(rf"http://127\.0\.0\.1:{port}/\?token=[\w-]{{43}}", link)
    assert links[0][-43:] != links[1][-43:]


@pytest.mark.slow
def test_stopping_in_mid_work_leaves_the_store_whole():
    def ask_for_demo():
        with suppress(httpx.TransportError):
            client.post("/demo")

    with serving() as (server, link):
        origin = link.partition("/?")[0]
        with httpx.Client(base_url=origin, headers={"origin": origin}, trust_env=False, timeout=60) as client:
            assert "This store is empty" in client.get(link, follow_redirects=True).text
            (asking := threading.Thread(target=ask_for_demo)).start()
            deadline = time.monotonic() + 60
            while not Path("runs/demo/2026-07-16").exists():  # the second of three days is being written
                assert time.monotonic() < deadline
                time.sleep(0.001)
            server.kill()
            asking.join()
    settle.init("sample", days=3)
    for run in settle.runs()["run"]:
        cli("verify", run)
    assert settle.run("sample/2026-07-16").id == "demo/2026-07-16/v1"
    assert "Calendar" in Visitor().see("/").text


@pytest.mark.slow
def test_ctrl_c_does_not_wait_for_work(scratch):
    script = (
        "import time, settle, settle.cli; settle.overview = lambda store: print(flush=True) or "
        "time.sleep(600); settle.cli.main()"
    )
    command = [sys.executable, "-c", script, "serve", "--port", "0", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            link, _ = server.stdout.readline().strip(), server.stdout.readline()
            with (
                httpx.Client(trust_env=False, follow_redirects=True) as client,
                suppress(httpx.TimeoutException),
            ):
                client.get(link, timeout=httpx.Timeout(60, read=3))
            assert server.stdout.readline() == "\n"
            server.send_signal(signal.SIGINT)
            assert server.wait(60) == 0
        finally:
            server.kill()
    assert not list(scratch.iterdir())
