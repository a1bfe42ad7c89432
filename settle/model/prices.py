"""One market's energy prices, by location and time."""

import re
from functools import cached_property

import numpy as np
import pandas as pd

from settle.base.arrays import Ints, fill_blanks, is_blank, text_column
from settle.base.clock import Clock
from settle.base.steps import Placement, Steps
from settle.base.words import did_you_mean, numeric_twins, short_list

_WITH_ID = re.compile(r"(.*) \[([^\[\]]+)\]")


class Prices:
    """One market's energy prices, as step functions with one series for each of `locations`.

    Prices are in millionths of a dollar per MWh.
    """

    def __init__(self, clock: Clock, rows: pd.DataFrame) -> None:
        self._rows, self._names = rows, text_column(rows["location"])
        self.locations: pd.Index = self._names.categories
        self._clock = clock
        self._parts: dict[str, Steps] = {}
        self._gaps: dict[str, Steps] = {}
        self._has: dict[str, bool] = {}

    @cached_property
    def placement(self) -> Placement:
        """The place of each row of the table on the grid of locations and times."""
        return Placement(self._clock, self._rows, self._names.codes, max(len(self.locations), 1))

    def part(self, column: str) -> Steps:
        """Returns the column `lmp`, `congestion` or `loss` as steps.

        The value is 0 wherever `gaps` is true.
        """
        if column not in self._parts:
            self._parts[column] = self.placement.steps(fill_blanks(self._rows[column]))
        return self._parts[column]

    @property
    def lmp(self) -> Steps:
        """The total price."""
        return self.part("lmp")

    def has(self, column: str) -> bool:
        """Whether any row has a value in this column, such as `congestion`."""
        if column not in self._has:
            self._has[column] = not is_blank(self._rows[column]).all()
        return self._has[column]

    def gaps(self, column: str = "lmp") -> Steps:
        """Returns steps that are true where the table has no value in this column."""
        if column not in self._gaps:
            blank, placement = is_blank(self._rows[column]), self.placement
            self._gaps[column] = placement.steps(blank, elsewhere=True) if blank.any() else placement.gaps()
        return self._gaps[column]

    @cached_property
    def ids(self) -> dict[str, int]:
        """The number of the series for each published location id."""
        ids = text_column(self._rows["location_id"])
        series = np.full(len(ids.categories), -1)
        if list(ids.categories) != [""]:
            series[ids.codes] = self._names.codes
        twins = {
            twin[1]: at
            for at, name in enumerate(self.locations)
            if name[-1:] == "]" and (twin := split_twin(name))
        }
        return twins | {
            name: at for name, at in zip(ids.categories, series.tolist(), strict=True) if name and at >= 0
        }

    def rows_of(self, locations: object) -> Ints:
        """The number of each location's series, found by name or by id. It is -1 if there are no prices."""
        wanted = text_column(locations)
        found = self.locations.get_indexer(wanted.categories)
        if (found < 0).any():
            known = self.ids | {name: at for at, name in enumerate(self.locations)}
            unknown = wanted.categories[found < 0].tolist()
            twins = numeric_twins((name for name in unknown if name not in known), known)
            found[found < 0] = [known.get(twins.get(name, name), -1) for name in unknown]
        rows: Ints = found[wanted.codes]
        return rows

    def remedy_for_unknown(self, location: str) -> str:
        """Returns the remedy to show for a location that has no prices."""
        ids = [twin[1] for name in self.locations if (twin := split_twin(name)) and twin[0] == location]
        if ids:
            return f"Several nodes have this name. Give the id of one of them: {short_list(ids)}."
        return did_you_mean(location, self.locations, "Correct the name, or add prices for this location.")


def split_twin(name: str) -> tuple[str, str] | None:
    """The published name and the id in a location called `NAME [id]`."""
    found = _WITH_ID.fullmatch(name)
    return (found[1], found[2]) if found else None
