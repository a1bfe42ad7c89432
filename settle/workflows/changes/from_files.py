"""Changes from files whose names say which tables they hold."""

import re
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Literal

from settle.base.errors import refusal
from settle.engine.packed import unpack_files
from settle.reading.files.read_file import Input
from settle.store.run import Run
from settle.workflows.changes.change import Change


def changes_from_files(
    run: Run,
    kind: Literal["patch", "remove", "replace"],
    files: Iterable[Path],
    scratch: Path,
    *,
    table: str | None = None,
    spans_days: bool = False,
) -> list[Change]:
    """Returns one change for each table that the files hold.

    Without `table`, each file's name must begin with its table's, as "RT meter final.csv" does. A zip with
    another name is unpacked into the empty folder `scratch`, and its files are taken by their own names.
    """
    known = run.registry.tables
    inputs: dict[str, list[Input]] = {}
    for file in files:
        is_bundle = file.suffix.lower() == ".zip" and not (table or _table_named_in(file.name, known))
        for each in unpack_files(file, scratch / file.name) if is_bundle else [file]:
            name = table or _table_named_in(each.name, known)
            if not name:
                raise refusal(
                    f"{each.name} is not named for a table",
                    "Choose the table that it holds.",
                    option="table",
                    code="unnamed_table",
                )
            inputs.setdefault(name, []).append(Input(each.name, each))
    return [Change(kind, name, own if len(own) > 1 else own[0], spans_days) for name, own in inputs.items()]


def _table_named_in(name: str, tables: Collection[str]) -> str:
    words = re.sub(r"[\W_]+", "_", name.lower())
    found = [table for table in tables if re.match(rf"{re.escape(table)}(?![a-z])", words)]
    return max(found, key=len, default="")
