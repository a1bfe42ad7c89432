import csv
import functools
import io
import json
import logging.handlers
import os
import shutil
import subprocess
import sys
import tempfile
import traceback
import zipfile
from collections import Counter
from contextlib import contextmanager
from decimal import Decimal
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import settle
import settle_plugins
from settle.cli import app
from settle.plugin import settle_in_memory

ROOT = Path(__file__).resolve().parent.parent
FIXTURES = ROOT / "fixtures"
CASES, DEMO, METER_FIX = FIXTURES / "cases", FIXTURES / "demo", FIXTURES / "dispute/meter-fix.csv"
RAMSEY, HARBOR = CASES / "make-whole-and-ramsey", "Harbor City Light"
SETTLE = [sys.executable, "-m", "settle"]
DAY = {"market": "test", "operating_day": "2026-07-15", "timezone": "America/New_York"}
BROWSER = os.environ.get("SETTLE_BROWSER") or next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
_SHARED = tempfile.TemporaryDirectory(prefix="shared-stores-")


def built_once(build):
    """For a function that fills the empty store ./runs. A later call with the same arguments copies it."""

    @functools.cache
    def original(*args):
        build(*args)
        return shutil.copytree("runs", Path(tempfile.mkdtemp(dir=_SHARED.name), "runs"))

    def copy(*args):
        assert not Path("runs").exists()
        folder = original(*args)
        if not Path("runs").exists():
            shutil.copytree(folder, "runs")

    return copy


_settle_once = built_once(settle.run)


def settled_once(folder):
    """As `settle.run` of a fixture's folder into an empty store, for tests that only start from it."""
    _settle_once(folder)
    return settle.open_run()


def is_crash(error):
    """Whether an error is a fault in our own code, even one that was blamed on a built-in plugin."""
    if isinstance(error, settle.PluginError) and error.__cause__:
        files = [Path(frame.filename) for frame in traceback.extract_tb(error.__cause__.__traceback__)]
        return any(file.is_relative_to(settle_plugins.__path__[0]) for file in files)
    return not isinstance(error, settle.SettleError | OSError | MemoryError)


@contextmanager
def no_crash():
    """Fails if settle turns a crash into a message. It logs every error that it reports."""
    log = logging.getLogger("settle")
    handler = logging.handlers.BufferingHandler(sys.maxsize)
    log.setLevel(logging.DEBUG)
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)
    for record in handler.buffer:
        if is_crash(record.exc_info[1]):
            raise AssertionError("settle crashed") from record.exc_info[1]


def cli(*words, status=0):
    with no_crash():
        result = CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def cli_json(*words, status=0):
    return json.loads(cli(*words, "--json", status=status).stdout)


def process(*words, **options):
    return subprocess.run([*SETTLE, *map(str, words)], capture_output=True, text=True, **options)


def interrupted(how, step, *words):
    """Runs a command whose writing is cut short at this step."""
    script = ROOT / "tests/store/interrupted.py"
    return subprocess.run(
        [sys.executable, script, how, str(step), *map(str, words)], capture_output=True, text=True
    )


def copied(case, to="day"):
    return Path(shutil.copytree(case if isinstance(case, Path) else CASES / case, to))


def edit(path, old, new):
    text = Path(path).read_text()
    assert old in text
    Path(path).write_text(text.replace(old, new))


def written(name, text):
    Path(name).parent.mkdir(exist_ok=True, parents=True)
    Path(name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return Path(name)


def zipped(files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return buffer.getvalue()


def snapshot(folder="runs"):
    """The bytes of every file below a folder, by its path within it."""
    files = filter(Path.is_file, Path(folder).rglob("*"))
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def declare_plugin(site, name, module):
    written(f"{site}/{name}-1.dist-info/METADATA", f"Name: {name}\nVersion: 1\n")
    written(f"{site}/{name}-1.dist-info/entry_points.txt", f"[settle]\n{name} = {module}\n")


def installed(site):
    """Options for `process` that let it find the packages in `site`."""
    return {"env": os.environ | {"PYTHONPATH": str(Path(site).resolve())}}


def frame(text):
    """A table from CSV with ; between rows. A time of day is on 2026-07-15."""
    rows = "\n".join(row.strip() for row in text.split(";"))
    return pd.read_csv(io.StringIO(rows), dtype=str, keep_default_na=False).replace(
        r"^(\d\d:\d\d(:\d\d)?)$", r"2026-07-15 \1", regex=True
    )


def small_day(config=(), **tables):
    return settle.make_day(
        DAY | {"hours": 1, "rt_minutes": 60} | dict(config),
        {name: frame(text) for name, text in tables.items()},
    )


def cents_by(lines, *columns):
    sums = lines.groupby(list(columns) if len(columns) > 1 else columns[0])["amount_cents"].sum()
    return {key: int(cents) for key, cents in sums.items() if cents}


def settled(day, settings=()):
    """Cents by resource and charge."""
    day = day if isinstance(day, settle.Day) else settle.load_day(day)
    return cents_by(settle_in_memory(day.with_settings(settings)).lines, "resource", "charge")


def csv_rows(text):
    return list(csv.DictReader(io.StringIO(text.lstrip("\ufeff"))))


def csv_cents(text):
    sums = Counter()
    for row in csv_rows(text):
        sums[row["participant"], row["resource"], row["charge"]] += int(Decimal(row["amount"]) * 100)
    return {key: cents for key, cents in sums.items() if cents}


def expected(case, name):
    return {
        key[1:]: cents for key, cents in csv_cents((CASES / case / "expected" / name).read_text()).items()
    }


def refused(action, *words, code=None):
    """Checks that the action is refused with this code and all these words, and gives the error."""
    with pytest.raises(settle.SettleError) as caught:
        action()
    assert not is_crash(caught.value), caught.value
    if code:
        assert code in [problem.code for problem in caught.value.problems], caught.value
    for word in words:
        assert word in str(caught.value)
    return caught.value


def differences(table):
    return {(row.participant, row.charge): row.difference_cents for row in table.itertuples()}


@contextmanager
def serving(*words):
    """A console in a process of its own, and its link."""
    with subprocess.Popen(
        [*SETTLE, "serve", "--port", "0", "--no-browser", *words], stdout=subprocess.PIPE, text=True
    ) as server:
        try:
            yield server, server.stdout.readline().strip()
        finally:
            server.terminate()


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=BROWSER, args=QUIET) as browser,
    ):
        yield browser


def giving(things):
    """A hook's function."""
    return lambda: things


def many_in_ci(few, many):
    """The gate tries many more generated cases than a developer waits for."""
    return many if os.environ.get("CI") else few


@contextmanager
def moved_away(folder):
    """A record is lost, and then restored from a backup."""
    aside = Path(tempfile.mkdtemp(dir=".")) / "lost"
    shutil.move(folder, aside)
    yield
    shutil.move(aside, folder)


def with_decimal_commas(day):
    for path in day.glob("*.csv"):
        if path.name != "participants.csv":
            path.write_text(path.read_text().replace(",", ";").replace(".", ","))
    edit(day / "day.toml", "[uplift]", '[input]\ndecimal = "comma"\n[uplift]')
    return day
