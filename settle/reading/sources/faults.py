"""A problem found while reading, held back until it is known which rows belong to the day."""

import re
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from settle.base.arrays import Array, Ints
from settle.base.problems import Problems, Wording, worded
from settle.reading.sources import numbers


@dataclass(frozen=True)
class Fault:
    """One kind of problem in some rows. It counts only if one of them belongs to the day."""

    file: str
    column: str
    rows: Array
    values: Any
    message: Wording
    remedy: Wording
    code: str
    once: bool = field(default=False, kw_only=True)

    def without(self, rows: Ints) -> "Fault":
        """The same fault, in all but these rows of the file."""
        kept = ~np.isin(self.rows, rows)
        return replace(self, rows=self.rows[kept], values=np.asarray(self.values, object)[kept])

    def report(self, problems: Problems, passed_over: Array | None = None) -> None:
        counting = np.arange(len(self.rows)) if passed_over is None else np.flatnonzero(~passed_over)
        counting = counting[:1] if self.once else counting
        kind = f"{self.file}, {self.message if isinstance(self.message, str) else self.column}"
        for index in counting[: problems.room(kind, len(counting))]:
            value = re.sub(rf"(?<=\d){numbers.STORED_FRACTION}$", "", str(self.values[index]))
            where = {"file": self.file, "row": int(self.rows[index]), "column": self.column, "value": value}
            problems.record(worded(self.message, value), worded(self.remedy, value), code=self.code, **where)
