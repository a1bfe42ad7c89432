"""Takes out of an explanation what one participant may not see. A plugin may have put anything there."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from settle.contract.explanation import Term, total_of
from settle.model.schema import SOURCE_COLUMNS
from settle.store.run import Run
from settle.workflows.audit.explain import Explained

_FILE = re.compile(r"\w\.(csv|tsv|txt|xlsx?|xlsm|parquet|json|xml|toml|zip|gz)\b|\brows? \d", re.IGNORECASE)


class Discretion:
    """Knows the other participants and resources of some runs, but for those that its own lines name."""

    def __init__(self, runs: Sequence[Run], participant: str) -> None:
        own, everyone = {participant}, set[str]()
        for run in runs:
            for table, columns in (
                (run.participants, ["participant", "name"]),
                (run.day.table("resources"), ["participant", "resource"]),
                (run.stored_lines, ["resource"]),
            ):
                for column in columns:
                    everyone.update(table[column].dropna().unique())
                    own.update(table.loc[table["participant"] == participant, column].dropna().unique())
        self._others = everyone - own - {""}
        # Longest first, so that Birch is not found in Birch Hydro. A number is a name only by itself.
        words = sorted((name for name in everyone if re.search(r"[^\W\d]", name)), key=len, reverse=True)
        self._names = re.compile(rf"(?<!\w)(?:{'|'.join(map(re.escape, words))})(?!\w)")

    def hides(self, *values: Any) -> bool:
        """Whether any of these names another participant, its resource, or a file."""
        return any(
            text in self._others or _FILE.search(text) or self._others.intersection(self._names.findall(text))
            for text in (str(value) for value in values if not isinstance(value, int | float))
        )

    def shown(self, line: Explained) -> Explained:
        """With no sources. Terms that name others become one, so that the rest still add up."""
        hidden = [term for term in line.terms if self.hides(term.label, term.calculation)]
        terms = [replace(term, sources=()) for term in line.terms if term not in hidden]
        tables = {title: self._rows(table) for title, table in line.tables.items() if not self.hides(title)}
        return replace(
            line,
            sources=(),
            formula="" if hidden or self.hides(line.formula) else line.formula,
            terms=[Term("Items not shown one by one", total_of(hidden)), *terms] if hidden else terms,
            facts={name: text for name, text in line.facts.items() if not self.hides(name, text)},
            settings={name: value for name, value in line.settings.items() if not self.hides(value)},
            tables={title: table for title, table in tables.items() if table.size},
        )

    def _rows(self, table: pd.DataFrame) -> pd.DataFrame:
        table = table[
            [name for name in table if name not in (*SOURCE_COLUMNS, "source") and not self.hides(name)]
        ]
        return table.loc[[not self.hides(*row) for row in table.astype(object).to_numpy()]]
