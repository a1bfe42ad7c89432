"""The console's pages that the benchmark times. Each is timed in a new console, and then again."""

import html
import re
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

import httpx
from timing import SETTLE

PARTICIPANT = {"run": "{0.v1}", "participant": "{0.participant}"}
CHARGE = PARTICIPANT | {"charge": "RT_IMBALANCE"}
EXPLANATION = CHARGE | {"resource": "{0.resource}", "hour": "1"}
PAGES = {
    "calendar": ("/", {}),
    "disputes": ("/disputes", {}),
    "billings": ("/billings", {}),
    "period": ("/period", {"market": "{0.name}", "first": "2026-07-01", "last": "{0.date}"}),
    "day": ("/run", {"run": "{0.v1}"}),
    "participant": ("/run", PARTICIPANT),
    "charge": ("/run", CHARGE),
    "explanation": ("/run", EXPLANATION),
}


@contextmanager
def serving(store):
    """A client of a new console, and a function that gives the console's peak memory in MiB."""
    command = [*SETTLE, "serve", "--store", store, "--port", "0", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:

        def peak():
            status = Path(f"/proc/{server.pid}/status").read_text()
            return int(re.search(r"VmHWM:\s*(\d+)", status)[1]) / 1024

        try:
            link = server.stdout.readline().strip()
            origin = link.partition("/?")[0]
            options = {"follow_redirects": True, "timeout": 120, "trust_env": False}
            with httpx.Client(base_url=origin, headers={"Origin": origin}, **options) as client:
                client.get(link, follow_redirects=False)  # signs in, and opens no page
                yield client, peak
        finally:
            server.terminate()


def finished(client, page):
    """Slow work first gives a page that reloads itself."""
    while page.raise_for_status().url.path == "/job" or 'http-equiv="refresh"' in page.text:
        time.sleep(0.05)
        page = client.get(page.url)
    return page


def visit(client, market, name):
    path, query = PAGES[name]
    query = {key: value.format(market) for key, value in query.items()}
    return finished(client, client.get(path, params=query))


def page_timed(market, store, name, is_again):
    """Seconds and MiB for the first visit to a page, or for the second."""
    with serving(store) as (client, peak):
        if is_again:
            visit(client, market, name)
        started = time.perf_counter()
        visit(client, market, name)
        return time.perf_counter() - started, peak()


def whatif_timed(market, store):
    """Seconds and MiB from correcting a reading until the winners and losers are shown."""
    with serving(store) as (client, peak):
        page = visit(client, market, "explanation")
        box = html.unescape(re.search(r'name="(cell:rt_meter:[^"]+)"', page.text)[1])
        started = time.perf_counter()
        finished(client, client.post("/change/cells", data={"run": market.v1, box: "77"}))
        return time.perf_counter() - started, peak()
