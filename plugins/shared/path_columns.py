"""The columns that rights and contracts both have: the ends of their path, and their term."""

from dataclasses import replace

from settle.plugin import LOCATION, Column


def path_end(name: str, about: str) -> Column:
    """The column `source` or `sink`."""
    return replace(LOCATION, name=name, about=about, aliases=(f"{name} node", f"{name} name"))


def term_of(noun: str) -> tuple[Column, Column]:
    """The optional columns `start` and `end`."""
    starts = f"When the {noun} starts. Blank if it started before the day"
    ends = f"When the {noun} ends. Blank if it ends after the day"
    return (
        Column("start", "time", starts, False, aliases=("start date", "start time")),
        Column("end", "time", ends, False, aliases=("end date", "end time")),
    )
