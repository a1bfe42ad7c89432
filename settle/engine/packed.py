"""A day in a zip, such as a statement's backup."""

import shutil
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

from settle.base.errors import refusal
from settle.reading.sources import limits
from settle.reading.sources.opening import refusing_damage

STATEMENT_FILE = "statement.csv"


def is_packed_day(path: Path) -> bool:
    """Whether it is a zip that has a day.toml."""
    if path.suffix.lower() != ".zip" or not path.is_file() or not zipfile.is_zipfile(path):
        return False
    with refusing_damage(path.name), zipfile.ZipFile(path) as archive:
        return any(PurePosixPath(name).name.lower() == "day.toml" for name in archive.namelist())


@contextmanager
def unpacked(path: Path) -> Iterator[Path]:
    """The folder that has the zip's day.toml. Nothing is written outside a scratch folder."""
    with tempfile.TemporaryDirectory(prefix="settle-", ignore_cleanup_errors=True) as scratch:
        with refusing_damage(path.name), zipfile.ZipFile(path) as archive:
            members = [
                m for m in archive.infolist() if not m.is_dir() and not m.filename.startswith("__MACOSX/")
            ]
            limits.check_unpacked(path.name, path.stat().st_size, sum(member.file_size for member in members))
            if len(members) > limits.ARCHIVE_MEMBERS:
                raise refusal(
                    f"it holds more than {limits.ARCHIVE_MEMBERS:,} files", "Unpack it.", file=path.name
                )
            for member in members:
                _extract(archive, member, Path(scratch), path.name)
        found = sorted(
            (file for file in Path(scratch).rglob("*") if file.name.lower() == "day.toml"),
            key=lambda file: len(file.parts),
        )
        if not found or (len(found) > 1 and len(found[0].parts) == len(found[1].parts)):
            raise refusal("it must hold one day.toml", "Zip one day's folder.", file=path.name)
        yield found[0].parent


def _extract(archive: zipfile.ZipFile, member: zipfile.ZipInfo, scratch: Path, name: str) -> None:
    target = scratch / member.filename.replace("\\", "/")
    if not target.resolve().is_relative_to(scratch.resolve()):
        raise refusal(
            "a file in it leads outside the zip",
            "Zip the day's folder again.",
            file=name,
            value=member.filename,
        )
    target.parent.mkdir(parents=True, exist_ok=True)
    with archive.open(member) as source, target.open("xb") as copy:
        shutil.copyfileobj(source, copy)
