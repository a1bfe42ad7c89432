"""Quantities and prices as step functions of time, many series to an array."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from settle.base.arrays import Array, Floats, Ints, Mask, fill_blanks
from settle.base.clock import Clock
from settle.base.errors import refusal
from settle.base.money import MICRO, Exact
from settle.base.words import counted

MOST_CELLS = 400_000_000


@dataclass(frozen=True, eq=False)
class Steps:
    """Several series of values that change in steps over the day.

    `values[series, i]` applies from `edges[i]` to `edges[i + 1]`. The start of every hour is an edge.
    """

    clock: Clock
    edges: Ints
    values: Array

    def __post_init__(self) -> None:
        self.values.flags.writeable = False

    @cached_property
    def seconds(self) -> Ints:
        """The length of each interval, in seconds."""
        return np.diff(self.edges)

    @cached_property
    def hour_firsts(self) -> Ints:
        """The position of the first interval of each hour."""
        return np.searchsorted(self.edges, self.clock.edges[:-1])

    @cached_property
    def hour_of(self) -> Ints:
        """The hour that each interval is in, counted from 0."""
        return np.searchsorted(self.clock.edges, self.edges[:-1], "right") - 1

    def with_values(self, values: Array) -> "Steps":
        """Returns steps with the same intervals and these values."""
        return Steps(self.clock, self.edges, values)

    def rows(self, series: Array) -> "Steps":
        """Returns only these series, in this order."""
        return self.with_values(self.values[series])

    def on(self, edges: Ints) -> Array:
        """Returns the values on a finer grid of intervals."""
        if len(edges) == len(self.edges):
            return self.values
        return self.values[:, np.searchsorted(self.edges, edges[:-1], "right") - 1]

    def areas(self, edges: Ints) -> Ints:
        """Returns value x seconds for each interval between `edges`, which must cover the day."""
        both = np.union1d(self.edges, edges)
        values, seconds = self.on(both), np.diff(both)
        if len(both) == len(edges):
            return np.multiply(values, seconds, dtype=np.int64)
        firsts = np.searchsorted(both, edges[:-1])
        if (seconds == seconds[0]).all():
            return np.asarray(np.add.reduceat(values, firsts, 1, np.int64) * seconds[0])
        return np.asarray(np.add.reduceat(values * seconds, firsts, 1, np.int64))

    @cached_property
    def hourly(self) -> Ints:
        """Value x seconds in each hour. For MW, divide by `MWH` to get MWh."""
        areas = self.areas(self.clock.edges)
        areas.flags.writeable = False
        return areas

    @property
    def hourly_mean(self) -> Floats:
        """The time-weighted mean of each hour, in MW or dollars."""
        return self.hourly / (np.diff(self.clock.edges) * float(MICRO))

    @cached_property
    def active(self) -> Mask:
        """For each series, whether it has any value other than zero."""
        return np.asarray(self.values.any(1))

    def any_by_hour(self) -> Mask:
        """For each series and hour, whether there is any value other than zero."""
        return np.logical_or.reduceat(self.values != 0, self.hour_firsts, 1)

    def priced(self, prices: "Steps", price_rows: Array) -> Exact:
        """The integral of MW x price over each hour. Series i uses the prices in row `price_rows[i]`."""
        if len(self.edges) == len(self.clock.edges):
            areas = prices.hourly[price_rows]
        elif len(price_rows) < len(prices.values):
            areas = prices.rows(price_rows).areas(self.edges)
        else:
            areas = prices.areas(self.edges)[price_rows]
        return Exact.product(self.values, areas).runs(self.hour_firsts)


def on_one_grid(*many: Steps) -> list[Steps]:
    """Returns the same step functions, all on one shared grid of intervals."""
    edges = np.unique(np.concatenate([steps.edges for steps in many]))
    return [Steps(steps.clock, edges, steps.on(edges)) for steps in many]


class Placement:
    """Places the rows of a table, which must not overlap, on a grid of series and intervals."""

    def __init__(self, clock: Clock, rows: pd.DataFrame, series: Array, count: int) -> None:
        """Row i belongs to series `series[i]`, and there are `count` series.

        A blank start means the start of the day, and a blank end means the end of the day.
        """
        names = ("interval_start", "interval_end") if "interval_start" in rows else ("start", "end")
        starts, ends = fill_blanks(rows[names[0]], clock.start), fill_blanks(rows[names[1]], clock.end)
        self.clock = clock
        self._row_count = len(rows)
        self._widths: Array | None = None
        self._cells: Array | None = None
        self._full: Array | None = None
        if shared := _shared_edges(clock, starts, ends, series):
            self.edges, self._full = shared
            _refuse_too_many(count - len(self._full), self.edges)
        else:
            self.edges = self._place(starts, ends, series, count)
        self.shape = (count, len(self.edges) - 1)

    def _place(self, starts: Ints, ends: Ints, series: Array, count: int) -> Ints:
        clock, length = self.clock, self.clock.end - self.clock.start
        starts, ends = (np.clip(times - clock.start, 0, length) for times in (starts, ends))
        marked = np.zeros(length + 1, bool)
        marked[starts] = marked[ends] = marked[clock.edges - clock.start] = True
        edges = np.flatnonzero(marked) + clock.start
        _refuse_too_many(count, edges)
        place = np.cumsum(marked, dtype=np.int32) - 1
        firsts = place[starts]
        widths = place[ends] - firsts
        self._cells = series.astype(np.int64) * (len(edges) - 1) + firsts
        if not (widths == 1).all():
            self._widths = widths
            self._cells = np.repeat(self._cells - (np.cumsum(widths) - widths), widths) + np.arange(
                widths.sum()
            )
        return edges

    def steps(self, values: Array, elsewhere: int = 0) -> Steps:
        """Makes steps from one value for each row. Where there is no row, the value is `elsewhere`."""
        if self._widths is not None:
            values = np.repeat(values, self._widths)
        if self._full is not None and len(self._full) == self.shape[0]:
            return Steps(self.clock, self.edges, values.reshape(self.shape))
        grid = np.full(self.shape, elsewhere, values.dtype)
        if self._full is None:
            grid.reshape(-1)[self._cells] = values
        else:
            grid[self._full] = values.reshape(len(self._full), -1)
        return Steps(self.clock, self.edges, grid)

    def gaps(self) -> Steps:
        """Returns steps that are true where there is no row."""
        return self.steps(np.zeros(self._row_count, bool), elsewhere=True)


def _refuse_too_many(count: int, edges: Ints) -> None:
    if count * len(edges) > MOST_CELLS:
        message = (
            f"{count:,} series with {len(edges):,} different interval boundaries are too many for settle "
            "to process"
        )
        raise refusal(message, "Use the same intervals for all the series.")


def _shared_edges(clock: Clock, starts: Ints, ends: Ints, series: Array) -> tuple[Ints, Array] | None:
    """The grid and the series that fill it, if they do so in order, as most prices and meters do."""
    width = int(np.argmax(series != series[0])) or len(series) if len(series) else 0
    if not width or len(starts) % width:
        return None
    starts, ends, series = starts.reshape(-1, width), ends.reshape(-1, width), series.reshape(-1, width)
    edges, full = np.append(starts[0], ends[0, -1]), series[:, 0]
    fits = (edges[0], edges[-1]) == (clock.start, clock.end) and np.isin(clock.edges, edges).all()
    fits = fits and (edges[1:] > edges[:-1]).all()
    fits = fits and full[0] >= 0 and (full[1:] > full[:-1]).all() and (series == full[:, None]).all()
    return (edges, full) if fits and (starts == edges[:-1]).all() and (ends == edges[1:]).all() else None


def needs_in_gaps(needed: Steps, gaps: Steps, gap_rows: Array) -> tuple[Ints, Steps]:
    """Finds the series of `needed` that are not zero during a gap, and returns them with those times.

    The gaps of series i are in row `gap_rows[i]` of `gaps`.
    """
    suspects = np.flatnonzero(gaps.active[gap_rows])
    wanted, missing = on_one_grid(needed.rows(suspects), gaps.rows(gap_rows[suspects]))
    both = (wanted.values != 0) & missing.values
    failing = both.any(1)
    return suspects[failing], wanted.with_values(both[failing])


def describe_times(flags: Steps, series: int) -> str:
    """Describes in words the periods in which one series is true."""
    changes = flags.edges[np.flatnonzero(np.diff(flags.values[series], prepend=False, append=False))]
    more = f" and {counted(len(changes) // 2 - 1, 'later period')}" if len(changes) > 2 else ""
    return f"from {flags.clock.text(changes[0])} to {flags.clock.text(changes[1])}{more}"
