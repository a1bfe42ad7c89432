"""A statement's backup: a zip from which `settle run` recomputes one participant's lines."""

import io
import zipfile

from settle.documents.day_files import day_files
from settle.engine.packed import STATEMENT_FILE
from settle.model.day import Day

_README = """\
This is the backup of a settlement statement. It has your input rows, the prices they were settled at, the
settings, and the totals of the pools that you share in. statement.csv has the lines that you were billed.

With settle installed, these commands recompute every line, and compare it with the bill:

    settle run THIS.zip --store mine
    settle reconcile latest THIS.zip --store mine

Your share of a pool may differ by a cent of rounding. If there is a table given_lines, its lines cannot be
recomputed from one participant's data, so settle copies them unchanged.
"""


def backup_zip(day: Day, statement: bytes) -> bytes:
    """The same day and statement always give the same bytes."""
    files = {"README.md": _README.encode(), STATEMENT_FILE: statement}
    files |= day_files(day, day.all_settings.flat())
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, data in files.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o644 << 16
            # The usual level takes several times as long, for a file that is only a little smaller.
            archive.writestr(entry, data, zipfile.ZIP_DEFLATED, compresslevel=1)
    return packed.getvalue()
