"""Writes a folder aside, flushes it, and renames it into place, so that it appears whole or not at all.

The rename also hands out the version: it fails if the name has been taken, with no lock to go stale.
"""

import contextlib
import datetime as dt
import getpass
import os
import shutil
import time
import uuid
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from settle.base.errors import StoreError
from settle.base.messages import advice, code_of, subject_of
from settle.engine.catalogue import Catalogue
from settle.store import disk
from settle.store.ids import RunId, inside
from settle.store.manifest import Manifest, StoredFile, sealed
from settle.store.parquet import Encoded
from settle.store.receipts import checksum_in, leave_receipt, mark_complete
from settle.store.run import Run

STAGING = ".staging"
_ABANDONED_SECONDS = 7 * 24 * 3600
RunFile = Encoded | Future[Encoded] | StoredFile
NextId = Callable[[], Run | tuple[RunId, dict[str, Any]]]


class OvertakenError(Exception):
    """Another process has stored a version of the day meanwhile, so the work must be done again."""


@dataclass(frozen=True)
class StagedFolder:
    """A folder that nobody reads until it is published."""

    folder: Path

    def write(self, name: str, data: Any) -> None:
        """Writes or rewrites one file. `name` may start with one subfolder."""
        path = self.folder / name
        path.parent.mkdir(exist_ok=True)
        disk.write_flushed(path, data)

    def publish(self, root: Path, *parts: str) -> bool:
        """Renames the folder into its place. If that is taken it gives False, and another may be tried."""
        target = inside(root, *parts)
        for folder in (*filter(Path.is_dir, self.folder.iterdir()), self.folder):
            disk.flush_folder(folder)
        disk.make_folder(target.parent)
        if not disk.patiently(lambda: disk.rename_unless_taken(self.folder, target)):
            return False
        disk.flush_folder(target.parent)
        return True


@contextlib.contextmanager
def staging(root: Path, kind: str) -> Iterator[StagedFolder]:
    """A new folder in the store, removed unless it is published. Messages call it `kind`, such as "run"."""
    folder = inside(root, STAGING, uuid.uuid4().hex)
    try:
        disk.make_folder(folder)
        _sweep(folder.parent)
        yield StagedFolder(folder)
    except OSError as error:
        if isinstance(error, PermissionError):
            remedy = (
                "Check that you have permission to write there and that no other program has its files open"
            )
        elif isinstance(error, FileNotFoundError):
            remedy = advice("Check that the drive is connected and that {store} names the right folder")
        else:
            remedy = "Free some space or check the folder"
        cause = f"The {kind} could not be written to {root}: {error.strerror or error}."
        text = f"{cause} Earlier {kind}s are not affected. " + remedy + ", then try again."
        raise StoreError(text) from None
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def commit(root: Path, files: Mapping[str, RunFile], next_id: NextId, catalogue: Catalogue | None) -> Run:
    """Stores new files, and references to earlier ones, as a run.

    `next_id` gives the id to try and the manifest's fields, or an existing run that makes this one
    needless. It is asked again whenever another process has taken the id.
    """
    with staging(root, "run") as staged:
        whole: dict[str, Any] = dict(files)
        for name in sorted(files, key=lambda name: isinstance(files[name], Future)):  # finished ones first
            whole[name] = file = made.result() if isinstance(made := files[name], Future) else made
            if isinstance(file, Encoded):
                staged.write(f"{name}.parquet", file.data)
        while not isinstance(claimed := next_id(), Run):
            if _publish(root, staged, whole, *claimed):
                run = Run(root, claimed[0], catalogue)
                run.is_new = True
                return run
        return claimed


def _publish(
    root: Path,
    staged: StagedFolder,
    files: Mapping[str, Encoded | StoredFile],
    key: RunId,
    fields: dict[str, Any],
) -> bool:
    listed = {
        name: file
        if isinstance(file, StoredFile)
        else StoredFile(
            path=f"{key.name}/{name}.parquet", sha256=file.sha256, bytes=len(file.data), rows=file.rows
        )
        for name, file in files.items()
    }
    before = RunId.parse(fields.get("previous") or "")
    codes = {text: code_of(text) for text in fields["warnings"] if code_of(text)}
    manifest = Manifest.model_validate(
        fields
        | {
            "warning_codes": codes,
            "warning_subjects": {text: subject_of(text) for text in fields["warnings"] if subject_of(text)},
            "previous_checksum": checksum_in(inside(root, *before.parts)) if before else "",
            "id": str(key),
            "created": dt.datetime.now(dt.UTC),
            "user": user_name(),
            "files": listed,
        }
    )
    for name, data in sealed(manifest).items():
        staged.write(name, data)
    is_first = not inside(root, key.market).exists()
    if is_stored := staged.publish(root, *key.parts):
        leave_receipt(root, *key.parts)
        if is_first:
            mark_complete(root, key.market)
    return is_stored


def _sweep(folder: Path) -> None:
    """Removes what killed processes left, once no live one can still be writing it."""
    for staged in folder.iterdir():
        with contextlib.suppress(OSError):
            if time.time() - staged.stat().st_mtime > _ABANDONED_SECONDS:
                shutil.rmtree(staged)


def user_name() -> str:
    """Who runs settle, for the record."""
    try:
        return getpass.getuser()
    except (KeyError, OSError, ImportError):  # an account with no name, as in some containers
        return str(os.getuid()) if os.name == "posix" else "unknown"
