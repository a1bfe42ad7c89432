"""Refuses a Python argument of the wrong kind, and says what to do with it instead."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from settle.base.errors import InputError, refusal

_REMEDIES = {
    "Series": "Make it a DataFrame with named columns, for example with series.rename('mw').reset_index().",
    "DataFrame": "A DataFrame is one table. To make a day of several, call settle.make_day(config, tables).",
    "Day": "To make a run of a day, call settle.run(day) first.",
}


def wrong_kind(given: object, wanted: str) -> InputError:
    kind = type(given).__name__
    is_egret = isinstance(data := getattr(given, "data", given), Mapping) and "elements" in data
    if is_egret or hasattr(given, "export_to_csv_folder"):
        remedy = "Turn a simulator's result into days first, with settle.import_days(result)."
    elif isinstance(given, list | tuple):
        remedy = "Give one of them. settle.run_days, settle.compare and settle.totals take a list of days."
    else:
        remedy = _REMEDIES.get(kind, "")
    return refusal(
        f"settle needs {wanted} here, but got an object of the type {kind}", remedy, code="wrong_kind"
    )


def as_path(given: object, wanted: str) -> Path:
    if not isinstance(given, str | os.PathLike):
        raise wrong_kind(given, wanted)
    return Path(given)


def is_several(given: object) -> bool:
    """Whether it is a list or the like. A text, a dict or a table is one thing."""
    return (
        isinstance(given, Iterable) and not isinstance(given, str | Mapping) and not hasattr(given, "shape")
    )
