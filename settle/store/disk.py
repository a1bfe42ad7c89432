"""Flushing and renaming, which differ between Linux, macOS and Windows."""

import errno
import os
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

if sys.platform != "win32":
    import fcntl

_PAUSES = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0, 1.0, 2.0)  # seconds
_UNSUPPORTED = (errno.ENOTSUP, errno.ENOTTY, errno.EINVAL)
_Result = TypeVar("_Result")


def patiently(rename: Callable[[], _Result]) -> _Result:
    """Tries for five seconds, since Windows denies a rename while a virus scanner reads the new file."""
    for pause in _PAUSES:
        try:
            return rename()
        except PermissionError:
            time.sleep(pause)
    return rename()


def rename_unless_taken(folder: Path, target: Path) -> bool:
    """False if a folder with anything in it is at `target` already."""
    try:
        folder.rename(target)
    except OSError as error:
        # Windows reports a taken name as existing or as denied.
        if error.errno not in (errno.EEXIST, errno.ENOTEMPTY, errno.EACCES) or not target.is_dir():
            raise
        if any(target.iterdir()):
            return False
        target.rmdir()  # only Windows will not rename over an empty folder
        return rename_unless_taken(folder, target)
    return True


def write_flushed(path: Path, data: Any) -> None:
    """Returns once the bytes are on the disk."""
    with path.open("wb") as file:
        file.write(data)
        file.flush()
        _flush(file.fileno())


def make_folder(folder: Path) -> None:
    """Makes it and its parents, so that they outlast a power cut."""
    if not folder.is_dir():
        if folder.parent != folder:  # a missing drive is its own parent, and mkdir reports it
            make_folder(folder.parent)
        folder.mkdir(exist_ok=True)
        flush_folder(folder.parent)


def flush_folder(folder: Path) -> None:
    """Returns once the folder's list of names is on the disk."""
    if os.name == "posix":  # Windows cannot open a folder
        handle = os.open(folder, os.O_RDONLY)
        try:
            _flush(handle)
        except OSError as error:
            if error.errno not in _UNSUPPORTED:  # some network disks can flush files, but not folders
                raise
        finally:
            os.close(handle)


def _flush(handle: int) -> None:
    # On macOS, fsync leaves the bytes in the drive's own cache. A network drive may offer no more than that.
    if sys.platform != "win32" and (full_flush := getattr(fcntl, "F_FULLFSYNC", None)):
        try:
            fcntl.fcntl(handle, full_flush)
        except OSError as error:
            if error.errno not in _UNSUPPORTED:
                raise
        else:
            return
    os.fsync(handle)
