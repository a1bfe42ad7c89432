"""Finds the stored row that each row of a patch replaces, and fills in what the patch leaves out."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
import pandas as pd

from settle.base.arrays import (
    Ints,
    Mask,
    fill_blanks,
    group_ids,
    is_blank,
    named_rows,
    subset,
    text_column,
    with_blanks,
)
from settle.base.messages import advice
from settle.base.words import short_list
from settle.model.rows import key_ids, series_axis
from settle.model.schema import Table
from settle.reading.day.intake import Intake


def is_timed(rows: pd.DataFrame, table: Table) -> Mask:
    """The rows that have an interval, and so are matched by the time they cover."""
    if not table.has_intervals:
        return np.zeros(len(rows), bool)
    return ~(is_blank(rows["interval_start"]) & is_blank(rows["interval_end"]))


def picked(values: Any, places: Ints) -> Ints:
    """The values at these places, and -1 at the place -1."""
    found: Ints = np.append(np.asarray(values, np.int64), -1)[places]
    return found


@dataclass(frozen=True)
class Matcher(Intake):
    """Matches rows with `base`, which is in its table's order."""

    base: pd.DataFrame

    def places(self, rows: pd.DataFrame) -> Ints:
        """Each row's place in the base, or -1. Of the rows that an interval overlaps, the first."""
        base, table = self.base, self.table
        places, timed = np.full(len(rows), -1), is_timed(rows, table)
        if not timed.all():
            old, new = key_ids(base, rows, table.key)
            keys, firsts = np.unique(old, return_index=True)
            places = picked(firsts, pd.Index(keys).get_indexer(pd.Index(new)))
        if timed.any():
            places[timed] = self._overlapped(subset(rows, timed))
        return places

    def _overlapped(self, rows: pd.DataFrame) -> Ints:
        held = np.flatnonzero(is_timed(self.base, self.table))
        base, (starts, ends) = subset(self.base, held), self._reach(rows)
        old, new = series_axis(base, rows, self.table.series)
        old_starts, old_ends = (old + fill_blanks(base[name]) for name in self.table.times)
        order = np.argsort(old_ends)
        first = picked(order, np.searchsorted(old_ends[order], new + starts, "right"))
        return np.where(picked(old_starts, first) < new + ends, picked(held, first), -1)

    def _reach(self, rows: pd.DataFrame) -> tuple[Ints, Ints]:
        """The time that rows are known to cover: one second of a row that gives only one end."""
        first, last = (rows[name] for name in self.table.times)
        starts, ends = fill_blanks(first), fill_blanks(last)
        return np.where(is_blank(first), ends - 1, starts), np.where(is_blank(last), starts + 1, ends)

    def completed(self, rows: pd.DataFrame, left_out: Collection[str]) -> pd.DataFrame:
        """The rows, with the columns `left_out` and their lengths taken from the rows that they replace."""
        absent = [column for column in self.table.held if column.name not in rows and not column.required]
        rows = rows.assign(**{column.name: column.absent(len(rows)) for column in absent})
        if self.base.empty or rows.empty:
            return rows
        if open_key := [name for name in self.table.key if name in left_out]:
            whole = [*open_key, *(["interval_end"] if "interval_start" in open_key else [])]
            rows = self._inheriting(rows, whole, self._only_match(rows, open_key))
        places = self.places(rows)
        self._alert_to_additions(subset(rows, (places < 0) & self.in_day(rows)))
        rows = self._inheriting(rows, [name for name in left_out if name not in open_key], places)
        return self._with_lengths(rows, places) if self.table.has_intervals else rows

    def _inheriting(self, rows: pd.DataFrame, names: Sequence[str], places: Ints) -> pd.DataFrame:
        columns: dict[str, Any] = {}
        for name in names:
            old, own = self.base[name].iloc[places], rows[name]
            if isinstance(old.dtype, pd.CategoricalDtype):
                columns[name] = text_column(np.where(places >= 0, old.astype(object), own.astype(object)))
            else:
                blank = np.where(places >= 0, is_blank(old), is_blank(own))
                columns[name] = with_blanks(np.where(places >= 0, fill_blanks(old), fill_blanks(own)), blank)
        return rows.assign(**columns)

    def _pairs(self, rows: pd.DataFrame, ignored: Collection[str]) -> pd.DataFrame:
        """Each `row` with each `place` in the base that agrees with it in the rest of the key."""
        table = self.table
        exact = [name for name in table.key if name not in (*ignored, "interval_start")]
        old, new = key_ids(self.base, rows, exact)
        pairs = pd.DataFrame({"key": new, "row": np.arange(len(new))}).merge(
            pd.DataFrame({"key": old, "place": np.arange(len(old))})
        )
        row, place = pairs["row"].to_numpy(), pairs["place"].to_numpy()
        fits = self.in_day(rows)[row]
        if table.has_intervals and "interval_start" not in ignored:
            (starts, ends), (old_starts, old_ends) = self._reach(rows), self._reach(self.base)
            # Rows for all day have the same reach, which no interval shares.
            timed, old_timed = is_timed(rows, table)[row], is_timed(self.base, table)[place]
            overlap = (old_starts[place] < ends[row]) & (starts[row] < old_ends[place])
            fits &= (timed == old_timed) & overlap
        return pairs[fits]

    def _only_match(self, rows: pd.DataFrame, open_key: Sequence[str]) -> Ints:
        """The place of the one row that has the part of the key that is given."""
        pairs = self._pairs(rows, open_key)
        if self.table.has_intervals and "interval_start" not in open_key:  # an interval may cover many rows
            series = group_ids([self.base[name] for name in self.table.series], len(self.base))
            pairs = pairs.assign(key=series[pairs["place"]]).drop_duplicates(["row", "key"])
        counts = np.bincount(pairs["row"], minlength=len(rows))
        self.problems.at(
            rows[counts > 1],
            self.table.key[0],
            lambda row: (
                f"without {' and '.join(open_key)}, this row matches {counts[row.Index]} rows: "
                + self.listed(pairs["place"][pairs["row"] == row.Index], open_key)
            ),
            f"Add a column for {' and for '.join(open_key)}. A blank cell matches the stored row that has "
            "no value in that column.",
        )
        places = np.full(len(rows), -1)
        places[pairs["row"]] = pairs["place"]
        return places

    def listed(self, places: Any, names: Sequence[str] = ()) -> str:
        """Where these rows of the base came from, with their values of some columns."""

        def shown(row: Any, name: str) -> str:
            value = getattr(row, name)
            if pd.isna(value) or value == "":
                return f"no {name}"
            return f"{name} {self.config.clock.text(value) if name in self.table.times else value}"

        return short_list(
            f"{row.source_file} row {row.source_row}"
            + (f" ({', '.join(shown(row, name) for name in names)})" if names else "")
            for row in named_rows(self.base.iloc[np.asarray(places)])
        )

    def _alert_to_additions(self, added: pd.DataFrame) -> None:
        """A new row that differs from an old one only in an optional part of the key may be meant for it."""
        optional = [c.name for c in self.table.held if c.name in self.table.key and not c.required]
        if not optional or added.empty:
            return
        for number, places in self._pairs(added, optional).groupby("row")["place"]:
            row = added.iloc[cast(int, number)]
            self.problems.alert(
                f"this row does not replace any row, so it is added beside {self.listed(places, optional)}",
                f"To replace the stored row, give the same {' and '.join(optional)}. "
                + advice("To change one of those, first take the stored row out with {remove}."),
                code="row_beside_another",
                subject=self.table.name,
                figures=", ".join(str(row[column.name]) for column in self.table.held if column.name in row),
                file=row["source_file"],
                row=int(row["source_row"]),
            )

    def _with_lengths(self, rows: pd.DataFrame, places: Ints) -> pd.DataFrame:
        """A row with one end takes the other from the row it replaces, unless that row is cut finer."""
        no_start, no_end = (is_blank(rows[name]) for name in self.table.times)
        one_ended = (no_start != no_end) & (places >= 0)
        if not one_ended.any():
            return rows
        starts, ends = self._reach(rows)
        old_starts, old_ends = (fill_blanks(self.base[name])[places] for name in self.table.times)
        alone = pd.Series(starts).groupby(places).transform("nunique").to_numpy() == 1
        whole = one_ended & alone & np.where(no_end, starts == old_starts, ends == old_ends)
        rows = rows.assign(
            interval_start=rows["interval_start"].fillna(pd.Series(with_blanks(old_starts, ~whole))),
            interval_end=rows["interval_end"].fillna(pd.Series(with_blanks(old_ends, ~whole))),
        )
        starts, ends = self.bounds(rows)
        part = one_ended & ~whole & self.in_day(rows)
        self.problems.at(
            rows[part & ((starts < old_starts) | (ends > old_ends))],
            self.table.series[0],
            lambda row: (
                "the length of this row is unclear, because it partly overlaps "
                f"{self.listed([places[row.Index]])}"
            ),
            "Add a minutes column, or give both interval_start and interval_end.",
            code="unclear_length",
        )
        for first in np.flatnonzero(part & alone)[:1]:
            minutes = (ends - starts)[first] / 60
            self.problems.alert(
                f"this row gives no length, so it would cover only {minutes:g} minutes of "
                + self.listed([places[first]]),
                "Add a minutes column, or give both interval_start and interval_end.",
                code="usual_length",
                subject=self.table.name,
                figures=(starts[part & alone].tolist(), minutes),
                file=rows["source_file"].iloc[first],
                row=int(rows["source_row"].iloc[first]),
            )
        return rows
