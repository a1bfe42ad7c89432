"""The best runs of every resource at once, by dynamic programming.

Ramps count only as ceilings on the way up from a start and down to a stop. That can only overstate
profit, so a schedule found here that keeps to its ramps is the best there is.
"""

import numpy as np

from settle.plugin.arrays import Floats, Ints, Mask

from .fleet import Fleet

_SLACK_MW = 1e-9


def best_runs(fleet: Fleet, values: Floats) -> tuple[Floats, Mask, Mask]:
    """Output and state by hour when a MWh is worth `values`, and the resources for which they are proven."""
    least = fleet.blocks(fleet.min_mw)
    widths = (fleet.blocks(fleet.max_mw) - least) * (fleet.costs < values[..., None])
    rising, falling = _ceilings(fleet)
    after, before = (_profits(fleet, values, widths, ceiling) for ceiling in (rising, falling))
    count, hours = values.shape
    runs = np.full((count, hours, hours), -np.inf)
    for first in range(hours):
        hourly = np.minimum(after[:, first, None, first:], before[:, first:, first:])
        runs[:, first, first:] = hourly.sum(2, where=np.tri(hours - first, dtype=bool))
    firsts, lasts, possible = _best_sequence(fleet, runs)
    on, units, hour = firsts >= 0, np.arange(count)[:, None], np.arange(hours)
    ceiling = np.minimum(rising[units, firsts, hour], falling[units, lasts, hour])
    mw = np.minimum(fleet.min_mw + widths.sum(2), ceiling) * on
    return mw, on, possible & _keeps_ramps(fleet, mw, on)


def _ceilings(fleet: Fleet) -> tuple[Floats, Floats]:
    """The most output, by resource, a run's first hour (then its last), and hour."""
    hour = np.arange(fleet.max_mw.shape[1])
    since = np.maximum(hour - hour[:, None], 0)
    up, down, first, last = (limit[:, None, None] for limit in fleet.ramp_limits)
    rising, falling = first + up * since, last + down * since.T
    carried = np.fmin(fleet.initial_mw, fleet.peak_mw)[:, None] + up[:, 0] * (hour + 1)
    rising[fleet.was_on, 0] = carried[fleet.was_on]
    falling[:, -1] = fleet.peak_mw[:, None]  # a run that reaches midnight need not stop
    return rising, falling


def _profits(fleet: Fleet, values: Floats, widths: Floats, ceiling: Floats) -> Floats:
    """An hour's best profit when on under each ceiling, from the `widths` that are worth running."""
    at_minimum = np.where(fleet.may_be_on, values * fleet.min_mw - fleet.cost_at_minimum, -np.inf)
    room = ceiling - fleet.min_mw[:, None]
    profit = np.where(room < -_SLACK_MW, -np.inf, at_minimum[:, None])
    for block in range(widths.shape[2]):
        taken = np.clip(room, 0, widths[:, None, :, block])
        profit += taken * (values - fleet.costs[..., block])[:, None]
        room -= taken
    return profit


def _best_sequence(fleet: Fleet, runs: Floats) -> tuple[Ints, Ints, Mask]:
    """Each hour's run, as its first and last hour (-1 when off), and who has any schedule at all.

    `runs` is the profit before start-up, by resource, first hour and last hour.
    """
    count, hours = fleet.max_mw.shape
    hour, units = np.arange(hours), np.arange(count)
    goes_on = fleet.was_on[:, None] & (hour == 0)
    long_enough = hour - hour[:, None] + 1 >= fleet.up_hours[:, None, None]
    allowed = long_enough | goes_on[..., None] | (hour == hours - 1)
    runs = np.where(allowed, runs - (fleet.startup_cost * ~goes_on)[..., None], -np.inf)
    duties = np.column_stack([np.zeros(count), np.cumsum(fleet.must_be_on, 1)])
    # The best profit before hour h, if a run ends there (`ended`) or may begin there (`ready`).
    ended, ready = np.full((2, count, hours + 1), -np.inf)
    began, rested = np.zeros((2, count, hours + 1), np.int64)
    ended[:, 0] = np.where(fleet.initial_mw > fleet.stop_mw + _SLACK_MW, -np.inf, 0)
    ready[:, 0] = 0
    for now in range(1, hours + 1):
        options = ready[:, :now] + runs[:, :now, now - 1]
        began[:, now], ended[:, now] = options.argmax(1), options.max(1)
        stops = np.arange(now + 1)
        may_start = (now - stops >= fleet.down_hours[:, None]) | (~fleet.was_on[:, None] & (stops == 0))
        may_rest = duties[:, : now + 1] == duties[:, now, None]
        options = np.where(may_rest & (may_start | (now == hours)), ended[:, : now + 1], -np.inf)
        rested[:, now], ready[:, now] = options.argmax(1), options.max(1)
    firsts, lasts = np.full((2, count, hours), -1)
    end = rested[:, hours]
    while end.any():
        first = began[units, end]
        within = (hour >= first[:, None]) & (hour < end[:, None])
        firsts, lasts = np.where(within, first[:, None], firsts), np.where(within, end[:, None] - 1, lasts)
        end = rested[units, first]
    return firsts, lasts, np.isfinite(ready[:, hours])


def _keeps_ramps(fleet: Fleet, mw: Floats, on: Mask) -> Mask:
    rise = np.diff(mw, axis=1, prepend=fleet.initial_mw[:, None])
    too_fast = (rise > fleet.ramp_mw[:, None] + _SLACK_MW) | (-rise > fleet.ramp_down_mw[:, None] + _SLACK_MW)
    return np.asarray(~(too_fast & on & ~fleet.starts(on)).any(1))
