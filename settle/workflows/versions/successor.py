"""Stores a merged day as the version after the newest."""

from typing import Any

from settle.engine.settling import Settlement
from settle.store.archive import describe, encode_results, inputs_over, sharing
from settle.store.ids import RunId, next_version, official_ids
from settle.store.protection import protect
from settle.store.run import Run
from settle.store.writing import OvertakenError, RunFile, commit

Contents = tuple[dict[str, RunFile], dict[str, Any]]
"""A run's files, and the fields of its manifest."""


def contents_of(result: Settlement, newest: Run, remark: str) -> Contents:
    files = inputs_over(result.given, newest) | sharing(encode_results(result), newest)
    return files, describe(result) | {"remarks": [remark, *result.books.remarks]}


def store_after(newest: Run, contents: Contents, **fields: Any) -> Run:
    """Raises `OvertakenError` if that run is no longer the newest."""
    place = (newest.root, newest.key.market, newest.key.day)

    def next_id() -> tuple[RunId, dict[str, Any]]:
        key = next_version(*place)  # first, so that a version which comes in between is seen below
        if official_ids(*place)[-1] != newest.key:
            raise OvertakenError
        return key, contents[1] | fields | {"previous": newest.id}

    protect(*place)
    return commit(newest.root, contents[0], next_id, newest.catalogue)
