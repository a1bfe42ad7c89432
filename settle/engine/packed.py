"""A day in a zip, such as a statement's backup."""

import errno
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

from settle.base.errors import SettleError, refusal
from settle.reading.sources import limits
from settle.reading.sources.damage import member_blocks, refusing_damage
from settle.reading.sources.opening import check_packed_files, members_of

STATEMENT_FILE = "statement.csv"
_BAD_NAME = (errno.EEXIST, errno.EISDIR, errno.ENOTDIR, errno.ENAMETOOLONG, errno.EINVAL, errno.EILSEQ)


def _opened(path: Path) -> zipfile.ZipFile:
    with refusing_damage(path.name):
        return zipfile.ZipFile(path)


def is_packed_day(path: Path) -> bool:
    """Whether it is a zip that has a day.toml."""
    if path.suffix.lower() != ".zip" or not path.is_file():
        return False
    with _opened(path) as archive:
        return any(PurePosixPath(name).name.lower() == "day.toml" for name in members_of(archive, path.name))


@contextmanager
def unpacked(path: Path) -> Iterator[Path]:
    """The folder that has the zip's day.toml, in a scratch folder."""
    with tempfile.TemporaryDirectory(prefix="settle-", ignore_cleanup_errors=True) as scratch:
        if len(found := _unpack(path, Path(scratch))) != 1:
            raise refusal(
                "the zip must contain exactly one day.toml", "Zip the folder of a single day.", file=path.name
            )
        yield found[0]


def unpack_days(path: Path, folder: Path) -> list[Path]:
    """Unpacks a zip into `folder`, and returns the folder of each day in it.

    The list is empty if the zip has no day.toml.
    """
    found = _unpack(path, folder) if is_packed_day(path) else []
    for day in found:
        (day / STATEMENT_FILE).unlink(missing_ok=True)  # a backup's statement is not an input
    return found


def _unpack(path: Path, folder: Path) -> list[Path]:
    """Unpacks a zip, and gives the topmost folders that have a day.toml."""
    found = {file.parent for file in unpack_files(path, folder) if file.name.lower() == "day.toml"}
    return sorted(day for day in found if found.isdisjoint(day.parents))


def unpack_files(path: Path, folder: Path) -> list[Path]:
    """Unpacks a zip into an empty folder, and lists its files. Nothing is written outside `folder`."""
    with _opened(path) as archive:
        members, size = members_of(archive, path.name), path.stat().st_size
        limits.check_unpacked(path.name, size, sum(member.file_size for member in members.values()))
        if len(members) > limits.ARCHIVE_MEMBERS:
            raise refusal(
                f"the zip contains more than {limits.ARCHIVE_MEMBERS:,} files",
                "Unpack the zip, and give the folder instead.",
                file=path.name,
            )
        for name, member in members.items():
            _extract(archive, member, folder, name, path.name)
    files = [folder / name for name in members]
    check_packed_files(path.name, size, files)
    return files


def _extract(archive: zipfile.ZipFile, member: zipfile.ZipInfo, scratch: Path, path: str, name: str) -> None:
    target = scratch / path
    if not target.resolve().is_relative_to(scratch.resolve()):
        raise refusal(
            "a file in the zip has a path that leads outside the zip",
            "Zip the day's folder again.",
            file=name,
            value=member.filename,
        )
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with target.open("xb") as copy:
            copy.writelines(member_blocks(archive, member, name))
    except OSError as error:
        if error.errno in _BAD_NAME:
            message = f"a file in the zip cannot be unpacked under its name ({error.strerror})"
            raise refusal(message, "Rename it, and zip the folder again.", file=name, value=path) from None
        raise SettleError(
            f"settle could not unpack {name} into {scratch} ({error.strerror}). Check that disk, or name "
            "another folder for temporary files in the environment variable TMPDIR."
        ) from error
