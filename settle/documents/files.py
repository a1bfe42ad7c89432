"""File names made from participants' names, and writing a document whole."""

import contextlib
import hashlib
import os
import re
import unicodedata
import uuid
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from settle.base.errors import SettleError
from settle.store.disk import patiently
from settle.store.manifest import MANIFEST_CHECKSUM

_STEM_BYTES = 100


def file_stems(names: Iterable[str]) -> dict[str, str]:
    """A safe start of a file name for each. Names that would share one, on any file system, get a suffix."""
    stems = {name: _stem(name) for name in names}
    uses = Counter(stem.casefold() for stem in stems.values())
    return {
        name: stem
        if uses[stem.casefold()] == 1
        else f"{stem}~{hashlib.sha256(name.encode()).hexdigest()[:12]}"
        for name, stem in stems.items()
    }


def _stem(name: str) -> str:
    words = re.sub(r"\W+", "-", unicodedata.normalize("NFKC", name)).strip("-")
    return words.encode()[:_STEM_BYTES].decode(errors="ignore") or "participant"


def refuse_inside_store(path: Path) -> None:
    folder = path.parent.resolve()
    if any((parent / MANIFEST_CHECKSUM).exists() for parent in (folder, *folder.parents[:1])):
        raise SettleError(
            f"{path} is inside a stored run or billing, which must not change. "
            "Write the file to another folder."
        )


def write_file(path: Path, data: bytes) -> Path:
    """Writes a temporary file and then renames it.

    A failure therefore leaves no partial file, and a link at `path` is not followed.
    """
    refuse_inside_store(path)
    folder = path.parent.resolve()
    aside = folder / f".settle-{uuid.uuid4().hex}.tmp"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if path.exists() and not path.is_file() and not path.is_dir():  # a pipe or a device
            path.write_bytes(data)
            return path
        try:
            aside.write_bytes(data)
            patiently(lambda: aside.replace(path))
        finally:
            with contextlib.suppress(OSError):
                aside.unlink()
    except OSError as error:
        remedy = "Check the path and the free disk space."
        if isinstance(error, PermissionError) and os.path.isfile(path):  # noqa: PTH113 (it never raises)
            remedy = "If it is open in Excel or another program, close it and run the command again."
        raise SettleError(f"{path} cannot be written: {error.strerror}. {remedy}") from None
    return path
