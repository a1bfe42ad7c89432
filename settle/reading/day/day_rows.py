"""Takes the operating day's rows out of what the files hold, and gives each its interval."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from settle.base.arrays import (
    Ints,
    Mask,
    fill_blanks,
    frame_of,
    is_blank,
    map_texts,
    stack_frames,
    subset,
    with_blanks,
)
from settle.base.money import HOUR
from settle.base.problems import Problems
from settle.reading.columns.validity import of_several_days, paid_daily, with_dates_kept
from settle.reading.day.intake import FAR, Intake
from settle.reading.day.published_prices import join_parts, name_twins
from settle.reading.files.read_file import Rows
from settle.reading.times.hour_parts import UnsizedParts

_COVER_THE_DAY = ("da_prices", "rt_prices", "rt_meter")
MARKET_NAMES = {"DA": "day-ahead", "RT": "real-time"}


def of_market(frame: pd.DataFrame, market: str, problems: Problems) -> Mask:
    """The rows that are not of the other market. A file wholly of the other market is refused."""
    other = map_texts(frame["market"], lambda name: name not in ("", market))
    if other.all() and len(frame):
        wrong = MARKET_NAMES["RT" if market == "DA" else "DA"]
        remedy = f"Use the {MARKET_NAMES[market]} file for this table."
        message = f"the file contains {wrong} data, but was given as {MARKET_NAMES[market]}"
        problems.add(message, remedy, file=frame["source_file"].iloc[0])
    return ~other


def day_rows(rows: Rows, intake: Intake, wanted: Mask | bool = True) -> pd.DataFrame:
    """The day's rows, of those that are `wanted`. Faults in the other rows are skipped with them."""
    frame = rows.frame
    keep = intake.in_day(frame) & wanted
    if intake.table.timing in ("DA", "RT") and "market" in frame:
        keep = keep & of_market(frame, intake.table.timing, intake.problems)
        frame = frame.drop(columns="market")
    numbers = frame["source_row"].to_numpy()
    day = subset(frame, keep)
    for fault in rows.faults:
        if isinstance(fault, UnsizedParts):
            day = _with_sized_parts(day, fault, intake)
        else:
            fault.report(
                intake.problems, np.isin(fault.rows, numbers[~keep]) & ~np.isin(fault.rows, numbers[keep])
            )
    if intake.table.has_intervals and not rows.published:
        _check_hourly_rows(day, frame, intake)
    # An alert counts even if no row is the day's, because what it reports may be the reason.
    intake.problems.alerts += rows.alerts
    if keep.any() or frame.empty:
        for warning in rows.warnings:
            intake.problems.warn(warning)
    if intake.table.dated_by and (long := paid_daily(day, intake.table) & of_several_days(day)).any():
        intake.problems.warn(
            f"{rows.source}: row {day['source_row'].to_numpy()[long][0]} is valid on several days, and its "
            "whole amount is paid on each day. To say what period the amount is for, write day, month, "
            f"year or period in a column named {intake.table.dated_by}.",
            "paid_each_day",
        )
    return with_dates_kept(day, intake.table)


def _setting(market: str) -> str:
    return "da_minutes" if market == "DA" else "rt_minutes"


def _with_sized_parts(day: pd.DataFrame, parts: UnsizedParts, intake: Intake) -> pd.DataFrame:
    """Interval numbers take the day's length, unless they must cover the day and do so as they are."""
    if day.empty:
        return day
    seconds, clock = intake.default_seconds(day), intake.config.clock
    covered = day["interval_start"].nunique() * parts.seconds >= clock.end - clock.start
    if parts.fill_the_hour and (
        np.all(seconds == parts.seconds) or (covered and intake.table.name in _COVER_THE_DAY)
    ):
        return day
    if intake.table.timing == "hourly" and parts.fill_the_hour:
        return day  # no setting gives the length of such a table's rows
    lengths = " or ".join(f"{length / 60:g}" for length in np.unique(seconds))
    intake.problems.warn(
        f"{parts.file}: the numbers in {parts.column} do not show how long an interval is, so each counts "
        f"for {lengths} minutes, the length set by da_minutes or rt_minutes. To give the length, add a "
        "minutes column, or set minutes in a layout.",
        "default_length",
    )
    return parts.resized(day, seconds, intake.problems)


def _check_hourly_rows(day: pd.DataFrame, whole_file: pd.DataFrame, intake: Intake) -> None:
    """Hourly rows that took a shorter default length would lose most of each hour."""

    table = intake.table

    def past_the_hour(frame: pd.DataFrame) -> Ints:
        times = frame["interval_start"].fillna(frame["interval_end"])
        return (fill_blanks(times, intake.config.clock.start) - intake.config.clock.start) % HOUR

    if table.timing == "hourly" or (
        table.timing != "market" and past_the_hour(day.iloc[:: 1 + len(day) // 97]).any()
    ):
        return
    for market in MARKET_NAMES if table.timing == "market" else [str(table.timing)]:
        seconds, rows, others = intake.config.default_seconds(market), day, whole_file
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
            f"the rows are all on whole hours, but each counts for {seconds / 60:g} minutes, the length "
            f"set by {_setting(market)}"
        )
        remedy = (
            f"Give the rows' length in a minutes column, or set `minutes = 60` (or {seconds / 60:g}) under "
            f"[layouts.{table.name}] in day.toml."
        )
        file = assumed["source_file"].iloc[0]
        if len(assumed) > 2:
            intake.problems.add(message, remedy, file=file)
        else:
            intake.problems.warn(f"{file}: {message}. {remedy}", "default_length")


def combine(frames: Sequence[pd.DataFrame], intake: Intake) -> pd.DataFrame:
    """The day's rows from all of a table's files, with every column the table has."""
    parted = [frame for frame in frames if "part" in frame]
    whole = [frame for frame in frames if "part" not in frame]
    if parted:
        whole.append(join_parts(stack_frames(parted), intake.problems))
    frame = stack_frames([_complete(frame, intake) for frame in whole]) if whole else intake.table.empty()
    if intake.table.later_rows:
        frame = subset(frame, intake.table.later_rows.matter(frame, intake.config.clock))
    return name_twins(frame) if "location_id" in frame else frame


def _complete(frame: pd.DataFrame, intake: Intake) -> pd.DataFrame:
    columns = {name: frame[name].array for name in frame.columns}
    if intake.table.has_intervals:
        starts, ends = intake.bounds(frame)
        untimed = starts == -FAR
        columns |= {
            "interval_start": with_blanks(starts, untimed),
            "interval_end": with_blanks(ends, untimed),
        }
    return intake.table.conformed(frame_of(columns))
