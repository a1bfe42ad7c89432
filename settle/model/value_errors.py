"""Plain wording for what pydantic finds wrong with a setting or a layout."""

from collections.abc import Mapping
from typing import Any

# What a setting's value must be, the remedy, and the types of pydantic error that this wording replaces.
_KINDS_OF_VALUE = (
    (
        "a number",
        "Write a number such as 1000 or 2.5, with no unit or thousands separator.",
        ("float_type", "float_parsing"),
    ),
    ("a finite number", "Write a number such as 1000 or 2.5.", ("finite_number",)),
    (
        "a whole number",
        "Write a number such as 12, with no decimals or unit.",
        ("int_type", "int_parsing", "int_from_float"),
    ),
    ("true or false", "Write true or false, without quotes.", ("bool_type", "bool_parsing")),
    ("a list", "Put the items in square brackets, with commas between them.", ("list_type", "tuple_type")),
    ("text", 'Put the text in "quotes".', ("string_type",)),
    (
        "a date",
        "Write a date that exists, in the form 2026-07-15 and with no time.",
        ("date_type", "date_parsing", "date_from_datetime_parsing", "date_from_datetime_inexact"),
    ),
)
_PLAIN_WORDING = {
    error_type: (f"the value must be {kind}", remedy)
    for kind, remedy, error_types in _KINDS_OF_VALUE
    for error_type in error_types
}


def plain_wording(error: Mapping[str, Any]) -> tuple[str, str]:
    """The reason and any remedy for one of a `ValidationError`'s errors."""
    reason = error["msg"].removeprefix("Value error, ").replace("Input should", "the value should")
    return _PLAIN_WORDING.get(error["type"], (reason, ""))
