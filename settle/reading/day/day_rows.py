"""Takes the operating day's rows out of what the files hold, and gives each its interval."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from settle.base.arrays import (
    Ints,
    Mask,
    fill_blanks,
    frame_of,
    group_ids,
    is_blank,
    map_texts,
    stack_frames,
    subset,
    with_blanks,
)
from settle.base.money import HOUR
from settle.base.problems import Problems
from settle.model.schema import Table
from settle.model.settings import DayConfig
from settle.reading.columns.validity import valid_on
from settle.reading.day.published_prices import join_parts, name_twins
from settle.reading.files.read_file import Rows
from settle.reading.times.hour_parts import UnsizedParts

_FAR = 2**61
_COVER_THE_DAY = ("da_prices", "rt_prices", "rt_meter")
MARKET_NAMES = {"DA": "day-ahead", "RT": "real-time"}


def default_seconds(frame: pd.DataFrame, table: Table, config: DayConfig) -> Ints | int:
    if table.timing == "market":
        return map_texts(frame["market"], config.default_seconds, np.int64)
    return HOUR if table.timing == "hourly" else config.default_seconds(str(table.timing))


def bounds(frame: pd.DataFrame, table: Table, config: DayConfig) -> tuple[Ints, Ints]:
    """Each row's start and end; far in the past and the future for a row that has neither."""
    first, last = (frame[name] for name in table.times)
    no_start, no_end = is_blank(first), is_blank(last)
    starts = fill_blanks(first, -_FAR)
    if not table.has_intervals or not (no_start.any() or no_end.any()):
        return starts, fill_blanks(last, _FAR)
    seconds = default_seconds(frame, table, config)
    if no_end.all() and not no_start.any():
        return starts, starts + seconds
    ends = np.where(no_end & ~no_start, starts + seconds, fill_blanks(last, _FAR))
    return np.where(no_start & ~no_end, ends - seconds, starts), ends


def in_day(frame: pd.DataFrame, table: Table, config: DayConfig) -> Mask:
    """Which parsed rows belong to the day: by their times, or in a table with none, by their dates."""
    if not table.times:
        return valid_on(frame, config.operating_day)
    clock, firsts = config.clock, fill_blanks(frame[table.times[0]], -_FAR)
    if table.has_intervals and len(frame) and clock.start <= firsts.min() and firsts.max() < clock.end:
        return np.ones(len(frame), bool)
    starts, ends = bounds(frame, table, config)
    if table.days_before:
        reach = table.days_before * 24 * HOUR
        # A later `self` commitment can cancel a start inside the day; `combine` keeps only those that do.
        last = clock.end + reach * np.asarray(frame.get("reason", "") == "self")
        near: Mask = (np.maximum(starts, ends) >= clock.start - reach) & (np.minimum(starts, ends) <= last)
        return near
    if table.timing == "span":
        starts, ends = np.minimum(starts, ends), np.maximum(starts, ends)  # kept, so as to be reported
        ends = np.maximum(ends, starts + 1)
    return (ends > clock.start) & (starts < clock.end)


def of_market(frame: pd.DataFrame, market: str, problems: Problems) -> Mask:
    """The rows that are not of the other market. A file wholly of the other market is refused."""
    other = map_texts(frame["market"], lambda name: name not in ("", market))
    if other.all() and len(frame):
        wrong = MARKET_NAMES["RT" if market == "DA" else "DA"]
        remedy = f"Give the {MARKET_NAMES[market]} file here."
        message = f"it holds {wrong} data, but was given as {MARKET_NAMES[market]}"
        problems.add(message, remedy, file=frame["source_file"].iloc[0])
    return ~other


def day_rows(rows: Rows, table: Table, config: DayConfig, problems: Problems) -> pd.DataFrame:
    """The rows of the day. Faults in the rows of other days are passed over with them."""
    frame = rows.frame
    keep = in_day(frame, table, config)
    if table.timing in ("DA", "RT") and "market" in frame:
        keep = keep & of_market(frame, table.timing, problems)
        frame = frame.drop(columns="market")
    numbers = frame["source_row"].to_numpy()
    day = subset(frame, keep)
    for fault in rows.faults:
        if isinstance(fault, UnsizedParts):
            day = _with_sized_parts(day, fault, table, config, problems)
        else:
            fault.report(problems, np.isin(fault.rows, numbers[~keep]) & ~np.isin(fault.rows, numbers[keep]))
    if table.has_intervals and not rows.published:
        _check_hourly_rows(day, frame, table, config, problems)
    for warning in rows.warnings if keep.any() else ():
        problems.warn(warning)
    return day


def _setting(market: str) -> str:
    return "da_minutes" if market == "DA" else "rt_minutes"


def _with_sized_parts(
    day: pd.DataFrame, parts: UnsizedParts, table: Table, config: DayConfig, problems: Problems
) -> pd.DataFrame:
    """Interval numbers take the day's length, unless they must cover the day and do so as they are."""
    if day.empty:
        return day
    seconds, clock = default_seconds(day, table, config), config.clock
    covered = day["interval_start"].nunique() * parts.seconds >= clock.end - clock.start
    if parts.fill_the_hour and (
        np.all(seconds == parts.seconds) or (covered and table.name in _COVER_THE_DAY)
    ):
        return day
    if table.timing == "hourly" and parts.fill_the_hour:
        return day  # no setting gives the length of such a table's rows
    lengths = " or ".join(f"{length / 60:g}" for length in np.unique(seconds))
    problems.warn(
        f"{parts.file}: the numbers in {parts.column} do not show how long an interval is, so each counts "
        f"for {lengths} minutes, as da_minutes or rt_minutes says. A column minutes, or a layout's, "
        "settles it."
    )
    return parts.resized(day, seconds, problems)


def _check_hourly_rows(
    day: pd.DataFrame, whole_file: pd.DataFrame, table: Table, config: DayConfig, problems: Problems
) -> None:
    """Hourly rows that took a shorter default length would lose most of each hour."""

    def past_the_hour(frame: pd.DataFrame) -> Ints:
        times = frame["interval_start"].fillna(frame["interval_end"])
        return (fill_blanks(times, config.clock.start) - config.clock.start) % HOUR

    if table.timing == "hourly" or (
        table.timing != "market" and past_the_hour(day.iloc[:: 1 + len(day) // 97]).any()
    ):
        return
    for market in MARKET_NAMES if table.timing == "market" else [str(table.timing)]:
        seconds, rows, others = config.default_seconds(market), day, whole_file
        if seconds >= HOUR:
            continue
        if table.timing == "market":
            rows, others = (
                subset(frame, np.asarray(frame["market"] == market)) for frame in (day, whole_file)
            )
        assumed = subset(rows, is_blank(rows["interval_start"]) != is_blank(rows["interval_end"]))
        if len(assumed) < 2 or past_the_hour(others).any():
            continue
        # Some sources give a file for each interval; where the day must be covered, a gap would show.
        at_one_time = len(assumed[list(table.times)].drop_duplicates()) == 1
        if at_one_time and (table.name in _COVER_THE_DAY or len(assumed) == 2):
            continue
        message = (
            f"rows stand on whole hours but count for {seconds / 60:g} minutes each, "
            f"as {_setting(market)} says"
        )
        remedy = (
            f"Give their length in a column minutes, or in day.toml as `minutes = 60` (or {seconds / 60:g}) "
            f"under [layouts.{table.name}]."
        )
        file = assumed["source_file"].iloc[0]
        if len(assumed) > 2:
            problems.add(message, remedy, file=file)
        else:
            problems.warn(f"{file}: {message}. {remedy}")


def combine(
    frames: Sequence[pd.DataFrame], table: Table, config: DayConfig, problems: Problems
) -> pd.DataFrame:
    """The day's rows from all of a table's files, with every column the table has."""
    parted = [frame for frame in frames if "part" in frame]
    whole = [frame for frame in frames if "part" not in frame]
    if parted:
        whole.append(join_parts(stack_frames(parted), problems))
    frame = stack_frames([_complete(frame, table, config) for frame in whole]) if whole else table.empty()
    if table.days_before and "reason" in frame:
        frame = _without_idle_later_rows(frame, table, config)
    return name_twins(frame) if "location_id" in frame else frame


def _without_idle_later_rows(frame: pd.DataFrame, table: Table, config: DayConfig) -> pd.DataFrame:
    """A commitment after the day matters only if it begins where a guaranteed start inside the day ends."""
    clock, (starts, ends) = config.clock, bounds(frame, table, config)
    started = (starts >= clock.start) & (starts < clock.end) & np.asarray(frame["reason"] != "self")
    series = group_ids([frame["market"], frame["resource"]], len(frame))
    ending = pd.MultiIndex.from_arrays([series[started], ends[started]])
    follows = pd.MultiIndex.from_arrays([series, starts]).isin(ending)
    return subset(frame, (np.minimum(starts, ends) <= clock.end) | follows)


def _complete(frame: pd.DataFrame, table: Table, config: DayConfig) -> pd.DataFrame:
    columns = {name: frame[name].array for name in frame.columns}
    if table.has_intervals:
        starts, ends = bounds(frame, table, config)
        untimed = starts == -_FAR
        columns |= {
            "interval_start": with_blanks(starts, untimed),
            "interval_end": with_blanks(ends, untimed),
        }
    return table.conformed(frame_of(columns))
