"""What a plugin declares: charges, the rules that compute them, price steps, reports and studies."""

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

    `formula` is one line of plain words for the statement. `allocated` marks a share of other
    people's amounts: it needs the whole market, and a what-if reports it as a reallocation.
    Statements list charges by `place`. With `revenue_in` "DA" or "RT", its lines count as a unit's
    revenue in that market's make-whole, and day-ahead revenue counts in real time too. With `settles_energy`,
    its lines' quantities count as MWh bought or sold in `settle totals`.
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


@dataclass(frozen=True)
class Rule:
    """A function from a day and earlier lines to the lines of its `charges`.

    It runs after the rules of the charges it `reads`. A rule that `closes` a pool runs after all
    others with charges in that pool, and may read them. It may also read the charges that count as revenue
    in the markets of `reads_revenue`.
    """

    compute: Callable[[Day, Ledger], pd.DataFrame | Iterable[pd.DataFrame] | None]
    charges: Sequence[Charge]
    reads: Sequence[str] = ()
    closes: str | None = None
    check: Check | None = None
    reads_revenue: Sequence[str] = ()


@dataclass(frozen=True, kw_only=True)
class DeclaredCharge(Charge, ABC):
    """A charge that derives its own rule and explanation. `annotate` may add facts and tables to that."""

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
    """Replaces price tables, or fills the gaps of `rt_meter`, before any charge is computed.

    `replaces` names the tables that it will replace under a day's settings, if any. Steps run in
    order of `place`. If a step names every table that it `reads` and the workings that it `keeps`, a rerun
    takes its stored results unless one of those tables, or a setting that it read, has changed.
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
    """An analysis of a day that stores nothing, such as `compare`."""

    name: str
    conduct: Callable[..., Findings]


@dataclass(frozen=True)
class Tariff:
    """A market's rules, which a day chooses with `tariff = "NAME"`.

    The plugin that declares it takes part only where it is chosen, and so do the plugins in `own`, which must
    come in the same package. The plugins in `shared`, such as "fees", take part here as well as elsewhere.
    `settings` are defaults by dotted name, which `day.toml` overrides. `tables` lists those of settle's own
    tables that its plugins read, such as "rt_meter"; a day then needs no others. By default it has them all.
    """

    name: str
    title: str
    own: Sequence[str] = ()
    shared: Sequence[str] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)
    tables: Sequence[str] | None = None
