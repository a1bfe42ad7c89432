"""What a plugin declares: charges, the rules that compute them, price steps, reports and studies."""

import datetime as dt
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import pandas as pd

from settle.base.problems import Problems
from settle.contract.explanation import Explanation, Inquiry
from settle.contract.findings import Findings, Section
from settle.contract.ledger import Ledger
from settle.model.day import Day

Check = Callable[[Day, Problems], None]


@dataclass(frozen=True)
class Charge:
    """A kind of line. Positive amounts are paid to the participant.

    `formula` is one line of plain words for the statement. Statements list charges in order of `place`.

    Set `allocated` if the charge is a share of other participants' amounts. Such a charge needs the whole
    market, and a what-if reports a change in it as a reallocation. If some of its lines need no pool, give
    `needs_pool(day)`. Its rule then runs for a portfolio too, and must make only those lines. The function
    says whether any other lines are left out.

    If `revenue_in` is "DA" or "RT", the lines count as a unit's revenue in that market's make-whole.
    Day-ahead revenue also counts in real time. If `settles_energy` is true, `settle totals` counts the lines'
    quantities as MWh bought or sold.
    """

    code: str
    title: str
    pool: str
    formula: str
    explain: Callable[[Inquiry], Explanation] | None = None
    allocated: bool = False
    unit: str = "MWh"
    place: int = 50
    revenue_in: Literal["", "DA", "RT"] = ""
    settles_energy: bool = False
    needs_pool: Callable[[Day], bool] | None = field(default=None, kw_only=True)


@dataclass(frozen=True)
class Rule:
    """A function that computes the lines of its `charges` from a day and the earlier lines.

    The rule runs after the rules of the charges in `reads`. A rule that `closes` a pool runs after all other
    rules that have charges in that pool, and may read their lines. A rule may also read the charges that
    count as revenue in the markets listed in `reads_revenue`.
    """

    compute: Callable[[Day, Ledger], pd.DataFrame | Iterable[pd.DataFrame] | None]
    charges: Sequence[Charge]
    reads: Sequence[str] = ()
    closes: str | None = None
    check: Check | None = None
    reads_revenue: Sequence[str] = ()


@dataclass(frozen=True, kw_only=True)
class DeclaredCharge(Charge, ABC):
    """A charge that builds its own rule and explanation.

    `annotate` can add facts and tables to the explanation.
    """

    annotate: Callable[[Inquiry, Explanation], None] | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "explain", self._annotated)

    @abstractmethod
    def rule(self) -> Rule:
        """The rule that makes this charge's lines."""

    @abstractmethod
    def _explained(self, inquiry: Inquiry) -> Explanation: ...

    def _annotated(self, inquiry: Inquiry) -> Explanation:
        explanation = self._explained(inquiry)
        if self.annotate:
            self.annotate(inquiry, explanation)
        return explanation


@dataclass(frozen=True)
class PriceStep:
    """A step that replaces price tables, or fills the gaps of `rt_meter`, before any charge is computed.

    `replaces` returns the names of the tables that the step will replace under a day's settings, if any.
    Steps run in order of `place`.

    A step can list every table that it `reads` and the workings that it `keeps`. A rerun then reuses the
    step's stored results, unless one of those tables has changed, or a setting that the step read.
    """

    name: str
    replaces: Callable[[Day], Sequence[str]]
    compute: Callable[[Day, Ledger], Mapping[str, pd.DataFrame]]
    check: Check | None = None
    place: int = 50
    reads: Sequence[str] = ()
    keeps: Sequence[str] = ()


@dataclass(frozen=True)
class Report:
    """Sections for the market report, from a stored day and all its lines."""

    sections: Callable[[Day, Ledger], Iterable[Section]]
    place: int = 50


@dataclass(frozen=True)
class Study:
    """An analysis that stores nothing, such as `compare`.

    `conduct(day, **options)` returns the findings. With `takes_days`, it gets a list of days in order.
    `check(day, problems, **options)` runs on each day first, and may raise alerts.
    """

    name: str
    conduct: Callable[..., Findings]
    takes_days: bool = False
    check: Callable[..., None] | None = None


@dataclass(frozen=True)
class Note:
    """A fact that helps to read a comparison. Over several days, the `cents` of equal texts are added up."""

    text: str
    code: str
    cents: int | None = None


@dataclass(frozen=True)
class Comparison:
    """Looks at each what-if and scenario, to say what its differences do and do not show.

    `notes(before, result)` gets the day before the change, and the `Settlement` after it. It may also raise
    alerts, through `result.ledger`.
    """

    notes: Callable[[Day, Any], Iterable[Note]]


@dataclass(frozen=True)
class Tariff:
    """A market's rules, which a day chooses with `tariff = "NAME"`.

    The plugin that declares the tariff is used only on days that choose it. The same is true of the plugins
    in `own`, which must be in the same package. The plugins in `shared`, such as "fees", are used with this
    tariff as well as elsewhere.

    `settings` has default values by dotted name, which `day.toml` overrides. `tables` lists the built-in
    tables that the tariff's plugins read, such as "rt_meter". A day then needs no other built-in tables. By
    default, a tariff has all of them.

    `first_day` and `last_day` are the dates between which the rules are known to apply. Any other day raises
    the alert `outside_tariff`.
    """

    name: str
    title: str
    own: Sequence[str] = ()
    shared: Sequence[str] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)
    tables: Sequence[str] | None = None
    first_day: dt.date | None = None
    last_day: dt.date | None = None
