"""Every name that a market's runs have had, and whose it is."""

import os
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

import pyarrow as pa

from settle.base.errors import DamageError
from settle.store.ids import inside, run_ids
from settle.store.parquet import decode_together
from settle.store.run import Run

_NAMING = {
    "participants": ["participant", "name", "address"],
    "inputs/resources": ["participant", "resource"],
}
_FILES_AT_ONCE = 64


def market_stamp(root: Path, market: str) -> frozenset[tuple[int, ...]]:
    """A value that changes when a run is stored, because each run is a new folder in its day's folder."""
    states = (entry.stat() for entry in os.scandir(inside(root, market)) if entry.is_dir())
    return frozenset((state.st_ino, state.st_nlink, state.st_ctime_ns) for state in states)


def names_ever(root: Path, market: str) -> set[tuple[str, str]]:
    """Pairs of a participant and its id, name, address or resource. Damaged runs are skipped."""
    pairs = set[tuple[str, str]]()
    runs = _intact_runs(root, market)
    seen = set[str]()
    while batch := list(islice(runs, _FILES_AT_ONCE)):
        for table, columns in _NAMING.items():
            if files := _unseen_files(batch, table, seen):
                rows = decode_together(files, columns)[0].drop_duplicates().astype("str").fillna("")
                for column in columns:
                    pairs.update(zip(rows["participant"].tolist(), rows[column].tolist(), strict=True))
    return pairs


def _intact_runs(root: Path, market: str) -> Iterator[Run]:
    for key in run_ids(root, market):
        with suppress(DamageError):
            yield Run(root, key)


def _unseen_files(runs: list[Run], table: str, seen: set[str]) -> list[pa.Buffer]:
    """These tables seldom change from day to day, so each distinct file is read once."""
    files = []
    for run in runs:
        entry = run.manifest.files.get(table)
        if entry and entry.rows and entry.sha256 not in seen:
            with suppress(DamageError):
                files.append(run.verified_bytes(table))
                seen.add(entry.sha256)
    return files
