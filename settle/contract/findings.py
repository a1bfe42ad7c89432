"""What reports and studies give back: sections of text, tables and charts."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate, chain
from typing import Any, Literal

import pandas as pd

from settle.base.display import Displayed
from settle.base.money import Currency


@dataclass(frozen=True)
class Chart:
    """A chart of one or more `series` of numbers against `labels`.

    A curve has numbers in `x` instead of labels, and can mark `points`. Charts in a section that have the
    same unit share a scale. A chart with `apart` set gets its own row and scale. The scale also covers the
    values in `reach`.
    """

    kind: Literal["steps", "bars", "rows", "bridge", "curve"]
    title: str
    unit: str
    series: Mapping[str, Sequence[float]]
    labels: Sequence[str] = ()
    axis: str = "Hour ending"
    x: Sequence[float] = ()
    points: Sequence[tuple[float, float]] = ()
    apart: bool = False
    reach: Sequence[float] = ()

    @property
    def in_rows(self) -> bool:
        """Whether the values are drawn horizontally."""
        return self.kind in ("rows", "bridge")

    @property
    def extent(self) -> tuple[float, float]:
        """The least and greatest value that the scale must show, zero included."""
        drawn = [accumulate(values) if self.kind == "bridge" else values for values in self.series.values()]
        values = [0.0, *filter(math.isfinite, chain(*drawn, (y for _, y in self.points), self.reach))]
        return min(values), max(values)


@dataclass(frozen=True)
class Section:
    """One section of a report, with a title and any of a text, a table and charts.

    A column whose name ends in `_cents` is shown as money. A column whose name ends in `_share` is shown as a
    percentage.
    """

    title: str
    text: str = ""
    table: pd.DataFrame | None = None
    charts: Sequence[Chart] = ()
    total: bool = False

    @property
    def chart_rows(self) -> list[list[Chart]]:
        """The charts, arranged in rows for a page. Charts with the same unit and direction share a scale."""
        together = [chart for chart in self.charts if not chart.apart]
        reach: dict[tuple[str, bool], list[float]] = {}
        for chart in together:
            reach.setdefault((chart.unit, chart.in_rows), []).extend(chart.extent)
        scaled = [replace(chart, reach=reach[chart.unit, chart.in_rows]) for chart in together]
        return [row for row in (scaled, *([chart] for chart in self.charts if chart.apart)) if row]


@dataclass(frozen=True)
class Findings(Displayed):
    """A study's result. `data` is what `--json` prints."""

    title: str
    sections: Sequence[Section]
    data: Any = None
    warnings: Sequence[str] = field(default_factory=list)
    facts: Mapping[str, str] = field(default_factory=dict)
    banner: str = ""

    def in_currency(self, currency: Currency) -> "Findings":
        """Returns a copy in which the day's currency replaces $ in charts' units, headings and texts."""

        def per_mwh(text: str) -> str:
            return text.replace("$/MW", currency.unit("$/MW"))

        sections = [
            replace(
                section,
                text=per_mwh(section.text),
                table=None
                if section.table is None
                else section.table.rename(
                    columns=lambda name: per_mwh(name) if isinstance(name, str) else name
                ),
                charts=[replace(chart, unit=currency.unit(chart.unit)) for chart in section.charts],
            )
            for section in self.sections
        ]
        return replace(self, sections=sections, facts={**self.facts, "Currency": currency.code})

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Each section's table, by its title."""
        return {section.title: section.table for section in self.sections if section.table is not None}
