"""The console in process, used as a browser would use it."""

import html
import re
from pathlib import Path
from unittest.mock import patch

from helpers import CASES, zipped
from starlette.testclient import TestClient

from settle.web import jobs
from settle.web.app import make_app

TOKEN, PORT, ORIGIN = "the-token", 8123, "http://127.0.0.1:8123"
SMALL, MARKET, DATE = CASES / "two-settlement", "two-settlement", "2026-07-15"
V1, W1, D1 = f"{MARKET}/{DATE}/v1", f"{MARKET}/{DATE}/v1-w1", f"{MARKET}/D1"
# GEN made 28 MW more for a quarter of an hour at $20. Birch Light, the only load, bears the $140.
FIX = "resource,interval_start,mw,minutes\nGEN,2026-07-15 00:00,128,15\n"


class Visitor(TestClient):
    patience = 60

    def __init__(self, read_only=False, token=TOKEN):
        app = make_app(Path("runs").resolve(), TOKEN, PORT, read_only)
        super().__init__(app, base_url=ORIGIN, headers={"origin": ORIGIN}, raise_server_exceptions=False)
        self.console = app.console
        if token:
            self.cookies.set(f"settle-{PORT}", token)

    def see(self, path, **query):
        response = self.get(path, params=query or None)
        assert response.status_code == 200, (path, words(response))
        return response

    def request(self, *args, **options):
        """Waits for the work, however busy the machine is."""
        with patch.object(jobs, "QUICK_SECONDS", self.patience):
            return super().request(*args, **options)

    def submit(self, path, files=None, field="files", **fields):
        parts = [(field, file) for file in (files or {}).items()]
        return self.post(path, data=fields, files=parts or None)

    def confirm(self, page, **fields):
        """Sends the page's first form that makes a change."""
        (path, form), *_ = re.findall(r'method="post" action="(.*?)"(.*?)</form>', page.text, re.DOTALL)
        hidden = re.findall(r'type="hidden" name="(.*?)" value="(.*?)"', form)
        return self.submit(path, **{name: html.unescape(value) for name, value in hidden} | fields)

    def try_fix(self, text=FIX, **fields):
        fields = {"run": V1, "table": "rt_meter", "kind": "patch"} | fields
        return self.submit("/change/file", {"fix.csv": text.encode()}, **fields)


def words(page):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page.text)).split())


def is_refusal(page, status, cause):
    assert (page.status_code, page.headers["content-type"]) == (status, "text/html; charset=utf-8"), words(
        page
    )
    assert cause in words(page)
    return "Traceback" not in page.text


def day_files(folder=SMALL):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def as_one_zip(files):
    return {"day.zip": zipped(files)}
