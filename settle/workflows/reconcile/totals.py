"""Separates a bill's total rows from its lines, and checks each total against the lines that it covers."""

import re
from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
import pandas as pd

from settle.base.arrays import Ints, Mask, drop_unused_texts, map_texts, named_rows, text_column
from settle.base.money import HOUR, MWH, Exact
from settle.base.words import bare_word
from settle.workflows.reconcile.read_bill import UNDATED
from settle.workflows.reconcile.texts import distinct_texts, replaced

_WORD = r"(?:(?:grand|net|sub)[- ]?)?totals?"
_TOTAL = re.compile(
    rf"{_WORD}\b.*|.*\b{_WORD}(?: \(.*\)| due| amount| charges| credits)?|sum|net"
    r"|(?:net (?:amount|charges?|settlement|invoice|payable|due)|(?:amount|balance) (?:due|payable|owed))\b.*"
)
_FILLER = re.compile(rf"\b(?:{_WORD}(?: (?:for|of))?|sum)\b")
_OF_EVERYTHING = re.compile(r"\b(grand|net|due|payable|owed|invoice|statement|bill)\b")
_OWED = re.compile(r"(?i)\b(due|payable|owed|pay|invoice|charges)\b(?! to\b)")
_NAMES = ("participant", "resource", "charge")
_FIGURES = ("amount", "sign", "start", "source_row", "kept", "unread")


def with_totals_marked(bill: pd.DataFrame, real_names: Collection[str]) -> pd.DataFrame:
    """Moves a total's wording to `label`, which is blank for a line. `real_names` are never totals."""
    for column in ("charge", "resource", "participant"):
        wordings = [
            name for name in distinct_texts(bill[column]) if _TOTAL.fullmatch(name.lower().strip(" :*"))
        ]
        if not wordings:
            continue
        real = set(map(bare_word, real_names))
        wordings = [name for name in wordings if bare_word(name) not in real]
        marked = bill[column].isin(wordings)
        if column != "charge":  # "Total Gas" beside a charge is a company
            bare = [name for name in wordings if not bare_word(_FILLER.sub("", name.lower()))]
            marked &= (bill["charge"] == "") | bill[column].isin(bare)
        bill = bill.assign(label=replaced(bill["label"], marked, bill[column]))
        bill[column] = replaced(bill[column], marked, "")
    return bill


def cents_of(millionths: Any) -> Ints:
    return Exact.product(np.asarray(millionths, np.int64), MWH).cents()


def checked_totals(bill: pd.DataFrame, sign: int) -> pd.DataFrame:
    """Each total with `ours_cents`, the sum of its lines, and `theirs_cents`, both in our sign.

    `counts` is whether it bears on what is compared, and can be added up. `is_final` is whether the bill asks
    for this amount, so that an error in a subtotal and again in its total is claimed once.
    """
    found = []
    if (bill["label"] != "").any():
        for _, rows in bill.groupby("source_file", sort=False):
            found += _Sums(rows, sign).all_checked()
    kinds = {"label": "str", "participant": "str", "counts": "bool", "is_final": "bool"}
    kinds |= dict.fromkeys(["source_row", "ours_cents", "theirs_cents"], "int64")
    return pd.DataFrame(found, columns=list(kinds)).astype(kinds)


class _Sums:
    """The lines of one file, and the ways in which a total may gather them."""

    def __init__(self, rows: pd.DataFrame, sign: int) -> None:
        self.totals, lines = rows[rows["label"] != ""], rows[rows["label"] == ""]
        self.sign, self.places = sign, self.totals["source_row"].to_numpy()
        self.labels = map_texts(self.totals["label"], bare_word, object)
        self.lines = {name: lines[name].to_numpy() for name in _FIGURES}
        self.names = {name: drop_unused_texts(text_column(lines[name])) for name in _NAMES}
        self.bare = {name: {bare_word(t): t for t in texts.categories} for name, texts in self.names.items()}

    def all_checked(self) -> list[dict[str, Any]]:
        totals = [self._checked(total) for total in named_rows(self.totals)]
        taken = np.zeros(len(self.lines["amount"]), bool)
        for total in sorted(totals, key=lambda total: total["rank"], reverse=True):
            total["is_final"] = not taken[total["lines"]].any()
            taken[total["lines"]] |= total["is_final"]
        return totals

    def _checked(self, total: Any) -> dict[str, Any]:
        scope, is_named = self._scope(total)
        readings = [
            pair for lines in self._choices(total, scope, is_named) for pair in self._sum(total, lines)
        ]
        ours, theirs, lines = min(readings, key=lambda reading: abs(reading[0] - reading[1]))
        counts = self.lines["kept"][lines].any() if lines.any() else total.kept
        counts = bool(counts and not self.lines["unread"][lines].any())
        is_own = bool(self.lines["kept"][lines].all())
        return {
            "label": total.label,
            "participant": total.owner if is_own else total.participant,
            "source_row": total.source_row,
            "ours_cents": ours,
            "theirs_cents": theirs,
            "counts": counts,
            "lines": np.flatnonzero(lines),
            "rank": (is_own, lines.sum(), abs(ours - theirs)),
        }

    def _scope(self, total: Any) -> tuple[Mask, bool]:
        """The lines of the total's own time and names, and whether its wording names one of them."""
        scope, is_named = np.ones(len(self.lines["amount"]), bool), False
        if total.start != UNDATED:
            starts = self.lines["start"]
            end = total.end if total.end > total.start + 1 else total.start + HOUR
            scope &= (starts == UNDATED) | ((starts >= total.start) & (starts < end))
        subject = bare_word(_FILLER.sub("", total.label.lower()))
        for column, texts in self.names.items():
            name = getattr(total, column)
            if not name and subject and not is_named and subject in self.bare[column]:
                name, is_named = self.bare[column][subject], True
            if name and any(texts.categories):
                scope &= np.asarray(texts == name)
        return scope, is_named

    def _choices(self, total: Any, scope: Mask, is_named: bool) -> Iterator[Mask]:
        """All its lines; and for a total that may be of a part, each part that it could be of."""
        yield scope
        label, row, rows = total.label.lower(), total.source_row, self.lines["source_row"]
        before, after = self.places[self.places < row], self.places[self.places > row]
        twins = self.places[(self.labels == bare_word(label)) & (self.places != row)]
        is_last_word = bare_word(label) in ("total", "totals", "sum") or _OF_EVERYTHING.search(label)
        is_alone = len(self.places) == 1 and not is_named and "sub" not in label
        if not len(twins) and (is_last_word or (is_alone and not (rows > row).any())):
            return
        parts = [
            (rows < row) & (rows > before.max(initial=0)),
            (rows < row) & (rows > twins[twins < row].max(initial=0)),
        ]
        if len(rows) and self.places.min() < rows.min():  # totals stand above their lines
            parts.append((rows > row) & (rows < after.min(initial=rows.max() + 1)))
        if "credit" in label or "charge" in label:
            paid = self.lines["amount"] * self.lines["sign"] > 0
            parts.append(paid if "credit" in label else ~paid)
        yield from (scope & part for part in parts if (scope & part).any())

    def _sum(self, total: Any, lines: Mask) -> Iterator[tuple[int, int, Mask]]:
        """Rounded after adding and before, as bills do both."""
        signs = self.lines["sign"][lines]
        sign = 1 if total.marked else signs[0] if len(set(signs.tolist())) == 1 else self.sign
        amounts = self.lines["amount"][lines] * signs
        stated = [total.amount * sign]
        if total.amount > 0 and not total.marked and _OWED.search(total.label):
            stated.append(-total.amount)  # "Amount due: 100" needs no sign to say who pays
        for theirs in cents_of(stated).tolist():
            yield int(cents_of([amounts.sum()])[0]), theirs, lines
            yield int(cents_of(amounts).sum()), theirs, lines
