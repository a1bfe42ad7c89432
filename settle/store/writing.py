"""Writes a run aside, flushes it, and renames it into place, so that it appears whole or not at all.

The rename also hands out the version: it fails if the name has been taken, with no lock to go stale.
"""

import contextlib
import datetime as dt
import errno
import os
import shutil
import time
import uuid
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from settle.base.errors import StoreError
from settle.engine.registry import Registry
from settle.store.ids import RunId, day_folder, inside
from settle.store.manifest import Manifest, StoredFile, serialized
from settle.store.parquet import Encoded
from settle.store.run import Run

STAGING = ".staging"
_ABANDONED_SECONDS = 7 * 24 * 3600
Claim = Callable[[], Run | tuple[RunId, dict[str, Any]]]


def commit(
    root: Path, files: Mapping[str, Encoded | StoredFile], claim: Claim, registry: Registry | None
) -> Run:
    """Stores new files, and references to earlier ones, as a run.

    `claim` gives the id to try and the manifest's fields, or an existing run that makes this one
    needless. It is asked again whenever another process has taken the id.
    """
    draft = inside(root, STAGING, uuid.uuid4().hex)
    try:
        _make_folder(draft)
        _sweep(draft.parent)
        for name, content in files.items():
            if isinstance(content, Encoded):
                _write(draft / f"{name}.parquet", content.data)
        while not isinstance(claimed := claim(), Run):
            if _publish(root, draft, files, *claimed):
                run = Run(root, claimed[0], registry)
                run.is_new = True
                return run
        return claimed
    except OSError as error:
        raise StoreError(
            f"The run could not be written to {root}: {error.strerror or error}. Earlier runs are untouched. "
            "Free some space or check the folder, and run the command again."
        ) from None
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _publish(
    root: Path, draft: Path, files: Mapping[str, Encoded | StoredFile], key: RunId, fields: dict[str, Any]
) -> bool:
    listed = {
        name: file
        if isinstance(file, StoredFile)
        else StoredFile(
            path=f"{key.name}/{name}.parquet", sha256=file.sha256, bytes=len(file.data), rows=file.rows
        )
        for name, file in files.items()
    }
    manifest = Manifest.model_validate(
        fields | {"id": str(key), "created": dt.datetime.now(dt.UTC), "files": listed}
    )
    for name, data in serialized(manifest).items():
        _write(draft / name, data)
    for folder in (*filter(Path.is_dir, draft.iterdir()), draft):
        _flush_folder(folder)
    target = day_folder(root, key.market, key.day) / key.name
    _make_folder(target.parent)
    try:
        draft.rename(target)
    except OSError as error:
        if error.errno in (errno.EEXIST, errno.ENOTEMPTY) and target.is_dir():
            return False
        raise
    _flush_folder(target.parent)
    return True


def _write(path: Path, data: Any) -> None:
    path.parent.mkdir(exist_ok=True)
    with path.open("wb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())


def _make_folder(folder: Path) -> None:
    if not folder.is_dir():
        _make_folder(folder.parent)
        folder.mkdir(exist_ok=True)
        _flush_folder(folder.parent)


def _flush_folder(folder: Path) -> None:
    if os.name == "posix":  # Windows cannot open a folder
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)


def _sweep(staging: Path) -> None:
    """Removes what killed processes left, once no live one can still be writing it."""
    for draft in staging.iterdir():
        with contextlib.suppress(OSError):
            if time.time() - draft.stat().st_mtime > _ABANDONED_SECONDS:
                shutil.rmtree(draft)
