"""A day in a zip, such as a statement's backup."""

import shutil
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

from settle.base.errors import refusal
from settle.reading.sources import limits
from settle.reading.sources.opening import check_packed_files, members_of, refusing_damage

STATEMENT_FILE = "statement.csv"


def is_packed_day(path: Path) -> bool:
    """Whether it is a zip that has a day.toml."""
    if path.suffix.lower() != ".zip" or not path.is_file() or not zipfile.is_zipfile(path):
        return False
    with refusing_damage(path.name), zipfile.ZipFile(path) as archive:
        return any(PurePosixPath(name).name.lower() == "day.toml" for name in members_of(archive, path.name))


@contextmanager
def unpacked(path: Path) -> Iterator[Path]:
    """The folder that has the zip's day.toml. Nothing is written outside a scratch folder."""
    with tempfile.TemporaryDirectory(prefix="settle-", ignore_cleanup_errors=True) as scratch:
        with refusing_damage(path.name), zipfile.ZipFile(path) as archive:
            members, size = members_of(archive, path.name), path.stat().st_size
            limits.check_unpacked(path.name, size, sum(member.file_size for member in members.values()))
            if len(members) > limits.ARCHIVE_MEMBERS:
                raise refusal(
                    f"it holds more than {limits.ARCHIVE_MEMBERS:,} files", "Unpack it.", file=path.name
                )
            for name, member in members.items():
                _extract(archive, member, Path(scratch), name, path.name)
        check_packed_files(path.name, size, (Path(scratch, name) for name in members))
        found = sorted(
            (file for file in Path(scratch).rglob("*") if file.name.lower() == "day.toml"),
            key=lambda file: len(file.parts),
        )
        if not found or (len(found) > 1 and len(found[0].parts) == len(found[1].parts)):
            raise refusal("it must hold one day.toml", "Zip one day's folder.", file=path.name)
        yield found[0].parent


def _extract(archive: zipfile.ZipFile, member: zipfile.ZipInfo, scratch: Path, path: str, name: str) -> None:
    target = scratch / path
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
