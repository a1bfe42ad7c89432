"""Who pays a fee or a period charge. Each basis is worked out once, however many rows use it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from settle.plugin import Day, named_rows
from settle.plugin.arrays import Ints


class Payers(NamedTuple):
    """Those who have some of a basis, in order of name.

    A weight is the day's MWh x `MWH`, or an obligation in millionths.
    """

    participants: Any
    resources: Any
    weights: Ints

    @classmethod
    def of_participants(cls, names: Any, weights: Ints) -> "Payers":
        has_some = weights != 0
        participants = np.asarray(names, object)[has_some]
        return cls(participants, np.full(len(participants), "", object), weights[has_some])


NOBODY = Payers.of_participants([], np.zeros(0, np.int64))


def by_energy(day: Day, basis: str, zone: str = "") -> Payers:
    """The resources with `load`, `generation` or `virtual` MWh. A negative physical hour counts as 0."""

    def find() -> Payers:
        resources = day.resources
        if basis == "virtual":
            energy = day.mw("da_awards").hourly.sum(1) * resources.is_virtual
        else:
            is_of_kind = resources.of_kind("generator" if basis == "generation" else "load")
            energy = np.maximum(day.mw(day.load_table).hourly, 0).sum(1) * is_of_kind
        if zone:
            energy = energy * np.asarray(resources["zone"] == zone)
        has_some = energy != 0
        participants = np.asarray(resources["participant"], object)
        names = np.asarray(resources["resource"], object)
        return Payers(participants[has_some], names[has_some], energy[has_some])

    return day.kept((Payers, basis, zone), find)


def by_obligation(day: Day, basis: str) -> Payers:
    def find_all() -> dict[Any, Payers]:
        rows = day.table("obligations")
        names = np.asarray(rows["participant"], object)
        values = rows["value"].to_numpy(np.int64)
        return {
            name: Payers.of_participants(names[places], values[places])
            for name, places in rows.groupby(folded(rows["basis"]), observed=True).indices.items()
        }

    return day.kept(Payers, find_all).get(basis.casefold(), NOBODY)


def folded(bases: pd.Series) -> pd.Series:
    """Bases ignore letter case."""
    return bases.astype(str).str.casefold()


def obligation_of(day: Day, participant: str, basis: str) -> Any:
    rows = rows_with(day, "obligations", participant=participant)
    return next(row for row in rows if row.basis.casefold() == basis.casefold())


def owners_of(payers: Sequence[Payers], **columns: pd.Series) -> pd.DataFrame:
    """A row for each payer of each row of a table. `columns` are that table's, and are repeated."""
    rows = np.repeat(np.arange(len(payers)), [len(each.weights) for each in payers])
    return pd.DataFrame(
        {
            "participant": pd.Categorical(np.concatenate([each.participants for each in payers])),
            "resource": pd.Categorical(np.concatenate([each.resources for each in payers])),
            **{name: column.array.take(rows) for name, column in columns.items()},
        }
    )


def rows_with(day: Day, table: str, **values: str) -> list[Any]:
    """The named rows that have these values. The table is indexed once, for all the lines to explain."""

    def index() -> dict[tuple[str, ...], list[Any]]:
        found: dict[tuple[str, ...], list[Any]] = {}
        for row in named_rows(day.table(table)):
            found.setdefault(tuple(getattr(row, name) for name in values), []).append(row)
        return found

    return day.kept((rows_with, table, *values), index).get(tuple(values.values()), [])
