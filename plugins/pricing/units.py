"""Each resource's own limits: the one model that every pricing method shares."""

from dataclasses import dataclass, replace

import numpy as np

from settle.plugin.arrays import Array, Ints, Mask

from .fleet import Fleet
from .program import Program, Term, Terms


@dataclass(frozen=True)
class Schedule:
    """Variables by resource and period. `on` and `start` lie in [0, 1] unless they are made whole."""

    mw: Ints
    on: Ints
    start: Ints


def add_units(program: Program, fleet: Fleet) -> Schedule:
    """Adds each resource's output, with its own limits and costs."""
    # A stop is was_on - on + start, so its cost falls on those three variables.
    stop_before, stop_after = fleet.shutdown_cost[:, :-1], fleet.shutdown_cost[:, 1:]
    cost_of_on = fleet.cost_at_minimum + stop_after - stop_before
    schedule = Schedule(
        mw=program.variables(-np.inf, np.full(fleet.max_mw.shape, np.inf)),
        on=program.variables(fleet.must_be_on, fleet.may_be_on, cost_of_on),
        start=program.variables(0, fleet.is_unit[:, None], fleet.startup_cost + stop_before),
    )
    before = program.variables(fleet.was_on, fleet.was_on, stop_before[:, 0])
    _add_blocks(program, fleet, schedule.mw, schedule.on, fleet.must_be_on, bounded=True)
    _add_starts(program, fleet, schedule, before)
    was_on = _periods_ago(schedule.on, before, 1)
    _add_ramps(program, fleet, schedule.mw, (schedule.on, 1.0), (was_on, 1.0), (schedule.start, 1.0))
    return schedule


def add_patterns(program: Program, units: Fleet, on: Mask, totals: Ints, mixes: Ints) -> None:
    """A weight for each unit's on/off pattern, with any dispatch that the pattern allows, scaled by it.

    The weights count in the rows `mixes`, and the output is taken off the rows `totals`. Nothing else
    bounds them, so that the duals of `mixes` hold all of a pattern's profit.
    """
    units, starts = replace(units, may_be_on=on), units.starts(on)
    fixed = (units.cost_at_minimum * on + units.switching_costs(on)).sum(1)
    weights = program.columns(fixed, np.inf, mixes[:, None], np.ones((len(units), 1)))
    weights, mw, count = np.broadcast_to(weights[:, None], on.shape), np.full(on.shape, -1), int(on.sum())
    mw[on] = program.columns(np.zeros(count), np.inf, totals[on][:, None], -np.ones((count, 1)))
    _add_blocks(program, units, mw, weights, np.zeros_like(on), bounded=False)
    was_on = np.column_stack([units.was_on, on[:, :-1]])
    _add_ramps(program, units, mw, (weights, on), (weights, was_on), (weights, starts))


def _add_blocks(program: Program, fleet: Fleet, mw: Ints, on: Ints, surely_on: Mask, bounded: bool) -> None:
    """The minimum comes with being on, and each block above it is at most its width x on.

    The rows imply the blocks' bounds, but with them the dual simplex is ten times as fast.
    """
    widths = (fleet.blocks(fleet.max_mw) - fleet.blocks(fleet.min_mw)) * fleet.may_be_on[..., None]
    used, blocks = widths > 0, np.full(widths.shape, -1)
    blocks[used] = program.variables(0, widths[used] if bounded else np.inf, fleet.costs[used])
    program.rows(0, [(mw, 1), (on, -fleet.min_mw), (blocks, -1)], 0, mw >= 0)
    program.rows(-np.inf, [(blocks, 1), (on[..., None], -widths)], 0, used & ~surely_on[..., None])


def _periods_ago(on: Ints, before: Ints, periods: Array | int) -> Ints:
    """The `on` variable so many periods earlier; before the day, the state at midnight."""
    earlier = np.maximum(np.arange(on.shape[1]) - np.reshape(periods, (-1, 1)), -1)
    return np.take_along_axis(np.column_stack([before, on]), np.broadcast_to(earlier + 1, on.shape), 1)


def _add_starts(program: Program, fleet: Fleet, schedule: Schedule, before: Ints) -> None:
    """Minimum up and down times, in the form whose corners are all whole (Rajan and Takriti)."""
    on, start = schedule.on, schedule.start
    units = np.broadcast_to(fleet.is_unit[:, None], on.shape)

    def recent_starts(periods: Ints) -> tuple[Array, Array]:
        ages = np.arange(min(periods.max(initial=1), on.shape[1]))[::-1]
        when = np.arange(on.shape[1])[:, None] - ages
        return start[:, np.maximum(when, 0)], ((when >= 0) & (ages < periods[:, None, None])).astype(float)

    program.rows(0, [(start, 1), (on, -1), (_periods_ago(on, before, 1), 1)], np.inf, units)
    program.rows(-np.inf, [recent_starts(fleet.up_periods), (on, -1)], 0, units)
    program.rows(
        -np.inf,
        [recent_starts(fleet.down_periods), (_periods_ago(on, before, fleet.down_periods), 1)],
        1,
        units,
    )


def _add_ramps(program: Program, fleet: Fleet, mw: Ints, on: Term, was_on: Term, start: Term) -> None:
    """Ramps between periods on, and the limits at a run's start and end.

    Across midnight they bind only for a unit that was off, or whose initial output is known.
    """
    peak, later = fleet.peak_mw[:, None], np.arange(mw.shape[1]) > 0
    up, down, first, last = fleet.ramp_limits[..., None]
    initial, earlier = np.nan_to_num(fleet.initial_mw)[:, None] * ~later, np.roll(mw, 1, 1)
    known = later | ~(fleet.was_on & np.isnan(fleet.initial_mw))[:, None]
    ran = np.column_stack([fleet.was_on, fleet.may_be_on[:, :-1]])

    def times(*factors: Array) -> Terms:
        """`on`, `was_on` and `start`, each by its factor. In a pattern all three are one variable."""
        terms = [(term[0], term[1] * by) for term, by in zip((on, was_on, start), factors, strict=True)]
        return [(on[0], np.sum([values for _, values in terms], 0))] if on[0] is start[0] else terms

    rising: Terms = [(mw, 1), (earlier, -1.0 * later), *times(-up, -initial, up - first)]
    program.rows(-np.inf, rising, 0, (np.minimum(up, first) < peak) & known & fleet.may_be_on)
    # A stop is was_on - on + start.
    falling: Terms = [(earlier, 1.0 * later), (mw, -1), *times(last - down, initial - last, down - last)]
    program.rows(-np.inf, falling, 0, (np.minimum(down, last) < peak) & known & ran)
