"""Intervals numbered within their hour."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from settle.base.arrays import Array, Ints, fill_blanks, map_texts, with_blanks
from settle.base.money import HOUR
from settle.base.problems import Problems
from settle.reading.sources.faults import Fault
from settle.reading.sources.sheet import Sheet

_UNTOLD = (
    "settle cannot work out from this number which part of the hour the row covers",
    "Number the intervals of each hour from 1 to 4 or from 1 to 12, and include at least one whole hour. "
    "Or give their length in a minutes column.",
)


@dataclass(frozen=True)
class UnsizedParts(Fault):
    """Interval numbers that do not show their length. The rows last `seconds` until a day resizes them."""

    places: Ints
    seconds: int

    @property
    def fill_the_hour(self) -> bool:
        return bool((self.places.max() + 1) * self.seconds == HOUR)

    def report(self, problems: Problems, passed_over: Array | None = None) -> None:
        if not self.fill_the_hour:
            super().report(problems, passed_over)

    def resized(self, frame: pd.DataFrame, seconds: Ints | int, problems: Problems) -> pd.DataFrame:
        """The rows as parts of so many seconds."""
        rows, firsts = np.unique(self.rows, return_index=True)
        found = pd.Index(rows).get_indexer(pd.Index(frame["source_row"]))
        places, others = self.places[firsts][found], found < 0
        beyond = frame["source_row"].to_numpy()[~others & ((places + 1) * seconds > HOUR)]
        super().report(problems, ~np.isin(self.rows, beyond))
        starts = fill_blanks(frame["interval_start"]) + places * (seconds - self.seconds)
        return frame.assign(
            interval_start=frame["interval_start"].where(others, pd.Series(with_blanks(starts), frame.index)),
            interval_end=frame["interval_end"].where(
                others, pd.Series(with_blanks(starts + seconds), frame.index)
            ),
        )


def read_places(sheet: Sheet) -> Ints:
    """Each row's place within its hour, from 0; -1 throughout if the column holds only 0, for whole hours."""
    numbers = map_texts(
        sheet.text("interval"), lambda text: int(text) if text.isdecimal() and len(text) < 4 else -1, np.int64
    )
    if not numbers.any():
        return numbers - 1
    sheet.fault((numbers < 1) | (numbers > 60), "interval", *_UNTOLD)
    return np.where(numbers > 60, 0, np.maximum(numbers - 1, 0))


def part_seconds(sheet: Sheet, places: Ints, lengths: Ints | None) -> Ints | int:
    """The length of a place: the rows' own `lengths`, else what the highest number shows."""
    most = int(places.max(initial=-1)) + 1
    if not most:
        return HOUR
    if lengths is not None and lengths.all():
        remedy = "Correct the number, or the length of an interval."
        sheet.fault((places + 1) * lengths > HOUR, "interval", "an hour has no such interval", remedy)
        return lengths
    if most in (4, 12):
        return HOUR // most
    if lengths is not None and lengths.any():
        sheet.fault(lengths == 0, "interval", *_UNTOLD)
        return lengths
    seconds = HOUR // most if most in (2, 6) else 60
    where = (sheet.source.name, sheet.titles["interval"], sheet.rows, sheet.text("interval"))
    sheet.reading.faults.append(UnsizedParts(*where, *_UNTOLD, "invalid", places, seconds))
    return seconds
