"""Each resource's own limits: the one model that every pricing method shares."""

from dataclasses import dataclass, replace

import numpy as np

from settle.plugin.arrays import Array, Ints, Mask

from .fleet import Fleet
from .program import Program, Terms


@dataclass(frozen=True)
class Schedule:
    """Variables by resource and hour. `on` and `start` lie in [0, 1] unless they are made whole."""

    mw: Ints
    on: Ints
    start: Ints


def add_units(program: Program, fleet: Fleet) -> Schedule:
    schedule = Schedule(
        mw=program.variables(-np.inf, np.full(fleet.max_mw.shape, np.inf)),
        on=program.variables(fleet.must_be_on, fleet.may_be_on, fleet.no_load_cost[:, None]),
        start=program.variables(0, fleet.is_unit[:, None], fleet.startup_cost),
    )
    before = program.variables(fleet.was_on, fleet.was_on)
    _add_blocks(program, fleet, schedule)
    _add_starts(program, fleet, schedule, before)
    _add_ramps(program, fleet, schedule, before)
    return schedule


def add_patterns(program: Program, units: Fleet, on: Mask, totals: Ints, mixes: Ints) -> None:
    """A weight for each unit's on/off pattern, with any dispatch that the pattern allows, scaled by it.

    The weights count in the rows `mixes`, and the output is taken off the rows `totals`. Nothing else
    bounds them, so that the duals of `mixes` hold all of a pattern's profit.
    """
    units = replace(units, must_be_on=np.zeros_like(on), may_be_on=on)
    weights = program.columns(np.zeros(len(units)), np.inf, mixes[:, None], np.ones((len(units), 1)))[:, None]
    schedule = Schedule(
        mw=program.columns(np.zeros(on.size), np.inf, totals.reshape(-1, 1), -np.ones((on.size, 1))).reshape(
            on.shape
        ),
        on=program.variables(0, np.where(on, np.inf, 0), units.no_load_cost[:, None]),
        start=program.variables(0, np.where(units.starts(on), np.inf, 0), units.startup_cost),
    )
    program.rows(0, [(schedule.on, 1), (weights, -1)], 0, on)
    program.rows(0, [(schedule.start, 1), (weights, -1)], 0, units.starts(on))
    _add_blocks(program, units, schedule)
    _add_ramps(program, units, schedule, program.variables(units.was_on, units.was_on))


def _add_blocks(program: Program, fleet: Fleet, schedule: Schedule) -> None:
    """Each block is at most its width x on; the part below the minimum comes with being on."""
    widths, forced = fleet.blocks(fleet.max_mw), fleet.blocks(fleet.min_mw)
    fixed = (fleet.must_be_on == fleet.may_be_on)[..., None]
    on = fleet.may_be_on[..., None]
    blocks = program.variables(
        forced * (fixed & on), np.where(~fixed & (widths > 0), np.inf, widths * on), fleet.costs
    )
    program.rows(0, [(schedule.mw, 1), (blocks, -1)], 0, np.ones(schedule.mw.shape, bool))
    program.rows(-np.inf, [(blocks, 1), (schedule.on[..., None], -widths)], 0, ~fixed & (widths > 0))
    program.rows(0, [(blocks, 1), (schedule.on[..., None], -forced)], np.inf, ~fixed & (forced > 0))


def _hours_ago(on: Ints, before: Ints, hours: Array | int) -> Ints:
    """The `on` variable so many hours earlier; before the day, the state at midnight."""
    earlier = np.maximum(np.arange(on.shape[1]) - np.reshape(hours, (-1, 1)), -1)
    return np.take_along_axis(np.column_stack([before, on]), np.broadcast_to(earlier + 1, on.shape), 1)


def _add_starts(program: Program, fleet: Fleet, schedule: Schedule, before: Ints) -> None:
    """Minimum up and down times, in the form whose corners are all whole (Rajan and Takriti)."""
    on, start = schedule.on, schedule.start
    units = np.broadcast_to(fleet.is_unit[:, None], on.shape)
    age = np.arange(on.shape[1])[:, None] - np.arange(on.shape[1])

    def recent_starts(hours: Ints) -> tuple[Array, Array]:
        return start[:, None, :], ((age >= 0) & (age < hours[:, None, None])).astype(float)

    program.rows(0, [(start, 1), (on, -1), (_hours_ago(on, before, 1), 1)], np.inf, units)
    program.rows(-np.inf, [recent_starts(fleet.up_hours), (on, -1)], 0, units)
    program.rows(
        -np.inf, [recent_starts(fleet.down_hours), (_hours_ago(on, before, fleet.down_hours), 1)], 1, units
    )


def _add_ramps(program: Program, fleet: Fleet, schedule: Schedule, before: Ints) -> None:
    """A unit starts and stops through max(ramp, minimum). Ramps do not bind across midnight."""
    limited = fleet.is_ramp_limited[:, None]
    ramp, through = (np.where(limited, mw[:, None], 0) for mw in (fleet.ramp_mw, fleet.start_mw))
    mw, on, start, was_on = schedule.mw, schedule.on, schedule.start, _hours_ago(schedule.on, before, 1)
    earlier, later = np.roll(mw, 1, 1), np.arange(mw.shape[1]) > 0
    rising: Terms = [(mw, 1), (earlier, -1.0 * later), (on, -ramp), (start, ramp - through)]
    program.rows(-np.inf, rising, 0, limited & (later | ~fleet.was_on[:, None]))
    # A stop is was_on - on + start.
    falling: Terms = [
        (earlier, 1),
        (mw, -1),
        (on, through - ramp),
        (was_on, -through),
        (start, ramp - through),
    ]
    program.rows(-np.inf, falling, 0, limited & later)
