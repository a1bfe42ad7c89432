"""A table on a page: searched, cut into pages, and with a link on each row."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

import settle
from settle.documents.cells import heading, is_figure, text_rows, total_row, unnamed
from settle.web.asked import PAGE, REFUSED, SEARCH, Asked

PAGE_ROWS = 50
_SHORT_ROWS = 12
_CODE = "charge code"
# Letters whose accent is not a mark of its own in Unicode.
_PLAIN_LETTERS = str.maketrans({"ø": "o", "ł": "l", "đ": "d", "ħ": "h", "ı": "i", "æ": "ae", "œ": "oe"})
_UNBROKEN = ("run", "billing", "dispute", "day", "first_day", "last_day", "date", "due")
_STYLES = dict.fromkeys(_UNBROKEN, "unbroken") | {"source": "source unbroken", "state": "state"}
_CODES = ("pool", "method", "kind")
_TONES = {
    "bad": {"overdue", "failed", "damaged", "reverted", "undone", "cancelled"},
    "warn": {"alert", "open", "upholding", "reopening"},
    "good": {"official", "issued", "upheld", "stored"},
}


def tone(state: str) -> str:
    """The colour of a tag. A state is a few of the console's own words, such as "reverted by v3"."""
    words = set(state.replace(",", " ").split())
    return next((name for name, marked in _TONES.items() if words & marked), "")


def _as_shown(rows: pd.DataFrame, keys: Iterable[str]) -> pd.DataFrame:
    """With titles for codes, and a name for each of the `keys` that is blank."""
    texts = {name: rows[name].astype("str").fillna("").map(heading) for name in _CODES if name in rows}
    for name in keys:
        if not is_figure(rows[name]):
            column = texts.get(name, rows[name]).astype(object)
            texts[name] = column.mask(column.isna() | (column == ""), unnamed(name))
    return rows.assign(**texts)


@dataclass(frozen=True)
class Names:
    """The names of participants by id, where they differ from it, and the titles of charges by code."""

    participants: Mapping[str, str] = field(default_factory=dict)
    charges: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def in_table(cls, participants: pd.DataFrame) -> "Names":
        pairs = zip(participants["participant"].tolist(), participants["name"].tolist(), strict=True)
        return cls({key: name for key, name in pairs if name not in ("", key)})

    @classmethod
    def of(cls, runs: Iterable[settle.Run]) -> "Names":
        participants, charges = dict[str, str](), dict[str, str]()
        for run in runs:
            with suppress(settle.DamageError):  # the ids will do
                participants |= cls.in_table(run.participants).participants
            charges |= {code: charge.title for code, charge in run.manifest.charges.items()}
        return cls(participants, charges)

    def title(self, codes: str) -> str:
        """A charge's title. A bill may have several of our charges as one, joined by plus signs."""
        return " + ".join(self.charges.get(code, code) for code in codes.split(" + "))

    def added_to(self, table: pd.DataFrame) -> pd.DataFrame:
        """With each participant's name after its id, and each charge's title in place of its code."""
        if "charge" in table and self.charges:
            codes = table["charge"].astype("str")
            table = table.assign(
                **{"charge": codes.map({c: self.title(c) for c in codes.dropna().unique()}), _CODE: codes}
            )
        if "participant" in table and "name" not in table and self.participants:
            names = table["participant"].astype("str").map(self.participants).fillna("")
            table = table.copy()
            table.insert(list(table.columns).index("participant") + 1, "name", names)
        return table


def _folded(texts: pd.Series) -> pd.Series:
    """In small letters, and without accents. Each distinct text is worked on once."""
    codes, distinct = pd.factorize(texts.astype("str").fillna(""))
    plain = (
        pd.Series(distinct, dtype=object).str.normalize("NFKD").str.casefold().str.translate(_PLAIN_LETTERS)
    )
    return plain.str.replace("[\u0300-\u036f]", "", regex=True).take(codes).set_axis(texts.index)


def _found(table: pd.DataFrame, words: str) -> pd.DataFrame:
    wanted, matches = _folded(pd.Series([words])).iloc[0], pd.Series(False, table.index)
    for column in (column for column in table.columns if not is_figure(table[column])):
        matches |= _folded(table[column]).str.contains(wanted, regex=False).astype(bool)
    return table[matches]


def listing(
    asked: Asked,
    table: pd.DataFrame,
    name: str = "",
    names: Names | None = None,
    *,
    leads: Callable[[Any], str | None] | None = None,
    hidden: Sequence[str] = (),
    total: bool = False,
    keys: Sequence[str] = (),
) -> dict[str, Any]:
    """`name` tells a page's tables apart. `leads` gives a row's link, and may use `hidden` columns.

    The first column and the `keys` name a row, so they are never left blank.
    """
    search_key, page_key, anchor = name + SEARCH, name + PAGE, f"table-{name or 'main'}"
    words, is_long = asked.text(search_key), len(table) > _SHORT_ROWS
    table = (names or Names()).added_to(table.reset_index(drop=True))
    table = _found(table, words) if words and len(table) else table
    pages, wanted = max(math.ceil(len(table) / PAGE_ROWS), 1), asked.text(page_key)[:9]
    page = min(max(int(wanted), 1), pages) if wanted.isdecimal() else 1
    part = table.iloc[(page - 1) * PAGE_ROWS : page * PAGE_ROWS]
    shown = [column for column in table.columns if column not in (*hidden, _CODE)]
    links = [leads(row) if leads else None for row in part.to_dict("records")]

    def at(number: int) -> str | None:
        return f"{asked.address(**{page_key: number})}#{anchor}" if 1 <= number <= pages else None

    return {
        "anchor": anchor,
        "headings": [heading(column) for column in shown],
        "styles": ["n" if is_figure(table[column]) else _STYLES.get(column, "") for column in shown],
        "rows": list(zip(links, text_rows(_as_shown(part[shown], [*shown[:1], *keys])), strict=True)),
        "total": total_row(table[shown]) if total and len(table) > 1 else None,
        "count": len(table),
        "page": page,
        "pages": pages,
        "previous": at(page - 1),
        "next": at(page + 1),
        "search": {"key": search_key, "words": words} if is_long or words else None,
        "kept": {
            key: value for key, value in asked.values.items() if key not in (search_key, page_key, REFUSED)
        },
    }
