"""The best runs of every resource at once, by dynamic programming.

Ramps count only as ceilings on the way up from a start and down to a stop. That can only overstate
profit, so a schedule found here that keeps to its ramps is the best there is.
"""

import numpy as np

from settle.plugin.arrays import Floats, Ints, Mask

from .fleet import Fleet

_SLACK_MW = 1e-9


def best_runs(fleet: Fleet, values: Floats) -> tuple[Floats, Mask, Mask]:
    """Output and state by period when a MWh is worth `values`, and for whom they are proven best."""
    least = fleet.blocks(fleet.min_mw)
    widths = (fleet.blocks(fleet.max_mw) - least) * (fleet.costs < values[..., None])
    rising, falling = _ceilings(fleet)
    after, before = (_profits(fleet, values, widths, ceiling) for ceiling in (rising, falling))
    count, periods = values.shape
    runs = np.full((count, periods, periods), -np.inf)
    for first in range(periods):
        each_period = np.minimum(after[:, first, None, first:], before[:, first:, first:])
        runs[:, first, first:] = each_period.sum(2, where=np.tri(periods - first, dtype=bool))
    firsts, lasts, possible = _best_sequence(fleet, runs)
    on, units, period = firsts >= 0, np.arange(count)[:, None], np.arange(periods)
    ceiling = np.minimum(rising[units, firsts, period], falling[units, lasts, period])
    mw = np.minimum(fleet.min_mw + widths.sum(2), ceiling) * on
    return mw, on, possible & _keeps_ramps(fleet, mw, on)


def _ceilings(fleet: Fleet) -> tuple[Floats, Floats]:
    """The most output, by resource, a run's first period (then its last), and period."""
    period = np.arange(fleet.max_mw.shape[1])
    since = np.maximum(period - period[:, None], 0)
    up, down, first, last = (limit[:, None, None] for limit in fleet.ramp_limits)
    rising, falling = first + up * since, last + down * since.T
    carried = np.fmin(fleet.initial_mw, fleet.peak_mw)[:, None] + up[:, 0] * (period + 1)
    rising[fleet.was_on, 0] = carried[fleet.was_on]
    falling[:, -1] = fleet.peak_mw[:, None]  # a run that reaches midnight need not stop
    return rising, falling


def _profits(fleet: Fleet, values: Floats, widths: Floats, ceiling: Floats) -> Floats:
    """A period's best profit when on under each ceiling, from the `widths` that are worth running."""
    at_minimum = np.where(fleet.may_be_on, values * fleet.min_mw - fleet.cost_at_minimum, -np.inf)
    room = ceiling - fleet.min_mw[:, None]
    profit = np.where(room < -_SLACK_MW, -np.inf, at_minimum[:, None])
    for block in range(widths.shape[2]):
        taken = np.clip(room, 0, widths[:, None, :, block])
        profit += taken * (values - fleet.costs[..., block])[:, None]
        room -= taken
    return profit


def _best_sequence(fleet: Fleet, runs: Floats) -> tuple[Ints, Ints, Mask]:
    """Each period's run, as its first and last period (-1 when off), and who has any schedule at all.

    `runs` is the profit before its start and stop, by resource, first period and last period.
    """
    count, periods = fleet.max_mw.shape
    period, units = np.arange(periods), np.arange(count)
    goes_on = fleet.was_on[:, None] & (period == 0)
    long_enough = period - period[:, None] + 1 >= fleet.up_periods[:, None, None]
    allowed = long_enough | goes_on[..., None] | (period == periods - 1)
    switching = (fleet.startup_cost * ~goes_on)[..., None] + fleet.shutdown_cost[:, None, 1:]
    runs = np.where(allowed, runs - switching, -np.inf)
    duties = np.column_stack([np.zeros(count), np.cumsum(fleet.must_be_on, 1)])
    # The best profit before period p, if a run ends there (`ended`) or may begin there (`ready`).
    ended, ready = np.full((2, count, periods + 1), -np.inf)
    began, rested = np.zeros((2, count, periods + 1), np.int64)
    ended[:, 0] = np.where(fleet.initial_mw > fleet.stop_mw + _SLACK_MW, -np.inf, 0)
    ended[:, 0] -= fleet.shutdown_cost[:, 0] * fleet.was_on
    ready[:, 0] = 0
    for now in range(1, periods + 1):
        options = ready[:, :now] + runs[:, :now, now - 1]
        began[:, now], ended[:, now] = options.argmax(1), options.max(1)
        stops = np.arange(now + 1)
        may_start = (now - stops >= fleet.down_periods[:, None]) | (~fleet.was_on[:, None] & (stops == 0))
        may_rest = duties[:, : now + 1] == duties[:, now, None]
        options = np.where(may_rest & (may_start | (now == periods)), ended[:, : now + 1], -np.inf)
        rested[:, now], ready[:, now] = options.argmax(1), options.max(1)
    firsts, lasts = np.full((2, count, periods), -1)
    end = rested[:, periods]
    while end.any():
        first = began[units, end]
        within = (period >= first[:, None]) & (period < end[:, None])
        firsts, lasts = np.where(within, first[:, None], firsts), np.where(within, end[:, None] - 1, lasts)
        end = rested[units, first]
    return firsts, lasts, np.isfinite(ready[:, periods])


def _keeps_ramps(fleet: Fleet, mw: Floats, on: Mask) -> Mask:
    rise = np.diff(mw, axis=1, prepend=fleet.initial_mw[:, None])
    too_fast = (rise > fleet.ramp_mw[:, None] + _SLACK_MW) | (-rise > fleet.ramp_down_mw[:, None] + _SLACK_MW)
    return np.asarray(~(too_fast & on & ~fleet.starts(on)).any(1))
