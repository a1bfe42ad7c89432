"""Tells a damaged file from a failure of the machine or of settle."""

import errno
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

from settle.base.errors import InputError, refusal

# What zipfile, gzip and pyarrow raise for bad data. A wrong offset or name gives a ValueError.
_BAD_DATA = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, NotImplementedError, ValueError)


def damaged(name: str, reason: object) -> InputError:
    message = f"the file is damaged or cut off ({reason})"
    return refusal(message, "Download or save it again.", file=name, code="damaged_file")


@contextmanager
def refusing_damage(name: str) -> Iterator[None]:
    """Refuses a file that a library finds damaged. Put only the library's calls inside."""
    try:
        yield
    except _BAD_DATA as error:
        raise damaged(name, error) from None
    except OSError as error:
        # gzip, bz2 and pyarrow report bad data with no error number. EINVAL is a seek to a wrong offset.
        if error.errno not in (None, errno.EINVAL):
            raise
        raise damaged(name, error) from None


def member_blocks(archive: zipfile.ZipFile, member: zipfile.ZipInfo | str, name: str) -> Iterator[bytes]:
    """The content of one file of the zip called `name`, a block at a time."""
    with refusing_damage(name), archive.open(member) as stream:
        while block := stream.read(2**24):
            yield block
