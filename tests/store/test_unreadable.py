"""A record is damaged only if a file is missing or fails its checksum."""

import errno
import hashlib
import json
import os
from pathlib import Path

import pyarrow as pa
import pytest
from helpers import CASES, FIXTURES, cli, copied, refused, snapshot, written

import settle
from settle.store import parquet
from settle.store.manifest import UnreadableError

DAY = CASES / "ftr-shortfall"
V1 = Path("runs/ftr-shortfall/2026-07-15/v1")


def fail_to_open(monkeypatch, ending, number):
    """The system refuses to read every file whose path ends like this."""
    real = Path.open

    def failing(path, mode="r", *args, **options):
        if "r" in mode and path.as_posix().endswith(ending):
            raise OSError(number, os.strerror(number), str(path))
        return real(path, mode, *args, **options)

    monkeypatch.setattr(Path, "open", failing)


@pytest.mark.parametrize(
    ("fault", "reported"),
    [(pa.ArrowMemoryError, MemoryError), (OSError, UnreadableError), (KeyError, UnreadableError)],
)
def test_a_failure_to_decode_is_not_damage_and_makes_no_new_version(monkeypatch, fault, reported):
    settle.run(DAY)
    before = snapshot()

    def failing(*args, **options):
        raise fault("no room")

    monkeypatch.setattr(parquet, "decode", failing)
    for action in (
        lambda: settle.open_run().lines(),
        lambda: settle.run(DAY),
        lambda: settle.verify("latest"),
    ):
        with pytest.raises(reported, match="no room"):
            action()
    assert snapshot() == before


@pytest.mark.parametrize("number", [errno.EACCES, errno.EIO])
@pytest.mark.parametrize("name", ["manifest.json", "manifest.sha256", "inputs/ftrs.parquet"])
def test_a_file_that_the_system_will_not_read_is_not_damaged(monkeypatch, name, number):
    settle.run(DAY)
    with monkeypatch.context() as patch:
        fail_to_open(patch, f"v1/{name}", number)
        error = refused(lambda: settle.run(DAY, {"energy.pool": "gross"}), os.strerror(number))
        assert type(error) is UnreadableError
        assert settle.verify_store()[["status", "ok"]].to_numpy().tolist() == [["unreadable", False]]
    assert len(settle.runs()) == 1


@pytest.mark.parametrize("key", ["format", "stage"])
def test_a_manifest_that_lacks_a_key_is_damaged_only_if_its_checksum_fails(key):
    run = settle.run(DAY)
    fields = json.loads((V1 / "manifest.json").read_text())
    del fields[key]
    data = written(V1 / "manifest.json", json.dumps(fields)).read_bytes()
    assert type(refused(lambda: settle.open_run(run.id))) is settle.DamageError
    written(V1 / "manifest.sha256", hashlib.sha256(data).hexdigest())
    assert type(refused(lambda: settle.run(DAY), key)) is UnreadableError


def test_a_changed_format_number_is_damage():
    settle.run(DAY)
    path = V1 / "manifest.json"
    path.write_text(path.read_text().replace('"format": 4', '"format": 7'))
    assert settle.verify("latest").status == "damaged"


def test_an_old_store_is_not_marked_as_protected_while_a_billing_cannot_be_read(monkeypatch):
    copied(FIXTURES / "store-format-2", "runs")
    fail_to_open(monkeypatch, "B1/manifest.json", errno.EIO)
    assert type(refused(lambda: settle.run(DAY))) is UnreadableError
    assert not Path("runs/two-settlement/.receipts/complete").exists()
    assert settle.verify_store().query("kind == 'billing'")["status"].tolist() == ["unreadable"] * 2


def test_a_dispute_whose_run_cannot_be_read_is_listed_with_the_cause(monkeypatch):
    copied(FIXTURES / "store-format-2", "runs")
    fail_to_open(monkeypatch, "v2/manifest.json", errno.EIO)
    upheld = settle.disputes().iloc[0]
    assert upheld["status"] == "unreadable"
    assert os.strerror(errno.EIO) in upheld["problem"]


def test_a_store_on_a_missing_drive_is_refused(monkeypatch, tmp_path):
    """As on Windows, not even the root of the path exists."""
    store = tmp_path / "drive/runs"
    is_dir, mkdir = Path.is_dir, Path.mkdir

    def is_gone(path):
        return path in store.parents or path.is_relative_to(store)

    def make(path, *args, **options):
        if is_gone(path):
            raise FileNotFoundError(errno.ENOENT, "The system cannot find the path specified")
        mkdir(path, *args, **options)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "is_dir", lambda path: not is_gone(path) and is_dir(path))
        patch.setattr(Path, "mkdir", make)
        message = cli("run", DAY, "--store", store, status=1).stderr
    assert str(store) in message
    assert "drive is connected and that --store names" in message
