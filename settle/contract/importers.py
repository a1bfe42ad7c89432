"""What a plugin declares to turn a simulator's result into days."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd


@dataclass
class Simulation:
    """A solved model as settle's `tables`, over `periods` periods that each last `period_hours`.

    Times are numbers of periods from 0. A row has a column `period`, in which -1 means always. Commitments
    have `start` and `end`, which may lie outside the model's periods. `times` has the start of each period in
    UTC, if the model's labels are dates.

    `resources` also has the column `component`, the name in the model. `units` has `initial_mw` for the first
    day. `settings` go into each `day.toml`. `inactive` names the components that took no part. The other four
    lists have a phrase for each thing that the summary should tell.
    """

    periods: int
    period_hours: float
    times: pd.DatetimeIndex | None = None
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)
    inactive: list[str] = field(default_factory=list)
    mapped: list[str] = field(default_factory=list)
    held_fixed: list[str] = field(default_factory=list)
    approximated: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Importer:
    """Reads one simulator's results. Both functions get a `Path`, or the object that a user gave in Python.

    `takes` says what it reads, for the message about anything else.
    """

    name: str
    takes: str
    recognises: Callable[[Any], bool]
    read: Callable[[Any], Simulation]
