"""A rule's view of the lines so far, and its place for workings and warnings."""

import re
from collections.abc import Collection, Mapping, MutableMapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from settle.base.alerts import Alert
from settle.base.arrays import Ints, stack_frames, sum_by_group
from settle.base.messages import Message
from settle.model.day import Day
from settle.model.frames import arrow_table
from settle.model.lines import no_lines


@dataclass
class Books:
    """Each charge's pool, and what the rules have made: lines by charge, tables of workings, and warnings."""

    pools: dict[str, str]
    lines: MutableMapping[str, pd.DataFrame] = field(default_factory=dict)
    workings: MutableMapping[str, pd.DataFrame] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    titles: dict[str, str] = field(default_factory=dict)
    alerts: list[Alert] = field(default_factory=list)

    @classmethod
    def of(cls, charges: Mapping[str, Any], **made: Any) -> "Books":
        """Books for charges by code, each with its `pool` and `title`."""
        pools = {code: charge.pool for code, charge in charges.items()}
        return cls(pools, titles={code: charge.title for code, charge in charges.items()}, **made)


def working_name(kind: str, charge: str) -> str:
    """The name under which the core keeps one kind of workings for a charge."""
    return f"{kind}_{charge.lower()}"[:64]


class Ledger:
    """The lines that earlier rules have made. A rule can read them, but cannot change them.

    `readable` limits the lines to the charges that the rule declared.
    """

    def __init__(self, day: Day, books: Books, readable: Collection[str] | None = None) -> None:
        self._day, self._books, self._readable = day, books, readable
        self._stacked: dict[tuple[str, ...], pd.DataFrame] = {}

    def _frames(self, charges: Collection[str]) -> list[pd.DataFrame]:
        for code in charges if self._readable is not None else ():
            if code not in (self._readable or ()):
                raise ValueError(f"its rule reads {code} without listing it in `reads`")
        return [self._books.lines[code] for code in charges if code in self._books.lines]

    def lines(self, *charges: str) -> pd.DataFrame:
        """Returns all lines of these charges, with `participant`, `resource`, `hour`, `amount_cents` and so
        on.
        """
        if charges not in self._stacked:
            self._stacked[charges] = stack_frames(self._frames(charges) or [no_lines()])
        return self._stacked[charges].copy(deep=False)

    def total(self, *charges: str, column: str = "amount_cents") -> int:
        """Returns the sum of these charges' lines, in cents."""
        return sum(int(frame[column].sum()) for frame in self._frames(charges))

    def pool(self, name: str) -> list[str]:
        """Returns the codes of the charges in a pool that the rule may read."""
        codes = (code for code, pool in self._books.pools.items() if pool == name)
        return [code for code in codes if self._readable is None or code in self._readable]

    def revenue(self, *markets: str) -> list[str]:
        """Returns the codes of the charges that count as revenue in these markets (see `revenue_in`)."""
        return [
            code
            for code, charge in getattr(self._day.registry, "charges", {}).items()
            if charge.revenue_in in markets
        ]

    def title(self, charge: str) -> str:
        """Returns the name that statements show for a charge."""
        return self._books.titles.get(charge, charge)

    def _summed(self, charges: Collection[str]) -> Ints:
        """Cents by resource and hour, with daily lines in a last column."""
        count, width = len(self._day.resources), self._day.clock.hours + 1
        sums = np.zeros((count + 1) * width, np.int64)  # lines of no resource fall in the last row
        for frame in self._frames(charges):
            rows = self._day.resources.rows_of(frame["resource"]) % (count + 1)
            cells = rows * width + frame["hour"].to_numpy() % width
            sums += sum_by_group(cells, frame["amount_cents"].to_numpy(), len(sums))
        return sums.reshape(-1, width)[:-1]

    def hourly(self, *charges: str) -> Ints:
        """Returns the amounts of these charges' hourly lines in cents, by resource and hour."""
        return self._summed(charges)[:, :-1]

    def daily(self, *charges: str) -> Ints:
        """Returns the total of all these charges' lines in cents, by resource."""
        sums: Ints = self._summed(charges).sum(1)
        return sums

    def keep(self, name: str, table: pd.DataFrame) -> None:
        """Stores a table of plain values with the run, for explanations, reports and later rules."""
        if not re.fullmatch(r"[a-z][a-z0-9_]{0,63}", name) or name in self._books.workings:
            raise ValueError(f"the workings '{name}' need a unique name in lower case")
        arrow_table(table)  # fails now, in the plugin's name, if it ever will
        self._books.workings[name] = table.reset_index(drop=True)

    def show(self, charge: str, table: pd.DataFrame) -> None:
        """Shows a charge's workings on statements. Each participant sees only the rows that have its name.

        Columns whose names end in `_cents` are shown as money.
        """
        if "participant" not in table:
            raise ValueError("workings for a statement need the column participant")
        self.keep(working_name("shown", charge), table)

    def working(self, name: str) -> pd.DataFrame | None:
        """Returns the table that a rule stored with `keep` under this name, or None."""
        return self._books.workings[name].copy(deep=False) if name in self._books.workings else None

    def remark(self, message: str) -> None:
        """Adds a fact that needs no action, such as a solver's gap, to the run's summary."""
        self._books.remarks.append(message)

    def alert(self, message: str, remedy: str = "", *, code: str, subject: str, figures: object = "") -> None:
        """Works like `Problems.alert`, for a doubt that shows only when prices or lines are computed."""
        self._books.alerts.append(Alert(message, remedy, code=code, subject=subject, figures=str(figures)))

    def warn(self, message: str, code: str = "") -> None:
        """Stores a warning with the run. `code` lets programs recognise the kind of warning."""
        if message not in self._books.warnings:
            self._books.warnings.append(Message(message, code=code))
