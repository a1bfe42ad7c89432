"""Takes the operating day's rows out of what the files hold, and gives each its interval."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from settle.base.arrays import (
    Ints,
    Mask,
    arrays_of,
    fill_blanks,
    is_blank,
    map_texts,
    stack_frames,
    subset,
    text_column,
    with_blanks,
)
from settle.base.clock import Clock, local_time
from settle.base.messages import code_of
from settle.base.money import HOUR
from settle.base.problems import Problems
from settle.model.tables import QUALITY
from settle.reading.columns.time_columns import NO_DATES
from settle.reading.columns.validity import with_dates_kept
from settle.reading.day.intake import FAR, Intake
from settle.reading.day.published_prices import join_parts, name_twins
from settle.reading.files.read_file import Rows
from settle.reading.times.hour_parts import UnsizedParts

_COVER_THE_DAY = ("da_prices", "rt_prices", "rt_meter")
_USUAL_PARTS = np.array([300, 600, 900, 1800])  # of an hour, in seconds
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
        _check_spacing(day, intake)
    # An alert counts even if no row is the day's, because what it reports may be the reason.
    intake.problems.alerts += rows.alerts
    if keep.any() or frame.empty:
        for warning in rows.warnings:
            intake.problems.warn(warning)
    return with_dates_kept(day, intake.table)


def refuse_undated_hours(found: Sequence[Rows], problems: Problems) -> None:
    """For files that serve several days, each of which would take the same rows as its own."""
    for rows in found:
        if NO_DATES in map(code_of, rows.warnings):
            problems.add(
                "the file has hours but no dates, so it cannot serve several days",
                "Add a date column. Or keep a file for each day, and name it with {day} under [files].",
                file=rows.source,
                code="undated_hours",
            )


def _length_remedy(seconds: float, default: float, intake: Intake) -> str:
    return (
        f"Give the rows' length in a minutes column, or set `minutes = {seconds / 60:g}` (or "
        f"{default / 60:g}) under [layouts.{intake.table.name}] in day.toml."
    )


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
    default = int(np.min(seconds))
    longest = _USUAL_PARTS[_USUAL_PARTS * (parts.places.max() + 1) <= HOUR].max(initial=0)
    if longest > default and not intake.is_partial:
        intake.problems.add(
            f"these numbers do not show whether an interval lasts {default / 60:g} minutes, as the day's "
            "setting says, or longer",
            _length_remedy(longest, default, intake),
            file=parts.file,
            column=parts.column,
            code="unclear_length",
        )
    return parts.resized(day, seconds, intake.problems)


def _check_spacing(day: pd.DataFrame, intake: Intake) -> None:
    """Rows that took a default length shorter than their spacing would lose most of their energy."""
    table = intake.table
    if intake.is_partial or table.name.endswith(("offers", "constraints")):
        return  # these often have rows for only some intervals
    takes_default = is_blank(day["interval_start"]) != is_blank(day["interval_end"])
    for market in MARKET_NAMES if table.timing == "market" else [str(table.timing)]:
        mask = takes_default
        if table.timing == "market":
            mask = mask & np.asarray(day["market"] == market)
        default = HOUR if market == "hourly" else intake.config.default_seconds(market)
        rows = subset(day, mask)
        for name, times in _series_to_space(rows, default, intake):
            step = _even_step(times, intake.config.clock)
            if step > default:
                setting = "" if market == "hourly" else f", the length set by {market.lower()}_minutes"
                intake.problems.add(
                    f"{name} are {step / 60:g} minutes apart, but each counts for "
                    f"{default / 60:g} minutes{setting}",
                    _length_remedy(step, default, intake),
                    file=rows["source_file"].iloc[0],
                    code="unclear_length",
                )
                break


def _series_to_space(rows: pd.DataFrame, default: int, intake: Intake) -> Iterator[tuple[str, Ints]]:
    """The times of the whole file, and then of each meter with gaps, which an estimate might fill."""
    # In a large file, the first rows nearly always show that the default is right.
    if not (np.diff(_times(rows.iloc[:1000])) <= default).any():
        yield "the rows", _times(rows)
    if QUALITY in intake.table.columns:
        clock = intake.config.clock
        meters = text_column(rows["resource"]).codes
        has_gaps = np.bincount(meters) * default < clock.end - clock.start
        if has_gaps.any():
            for meter, own in subset(rows, has_gaps[meters]).groupby("resource", observed=True):
                yield f"the rows of {meter}", _times(own)


def _times(rows: pd.DataFrame) -> Ints:
    """The distinct times, in order, of rows that have either a start or an end."""
    starts = rows["interval_start"]
    times = np.where(is_blank(starts), fill_blanks(rows["interval_end"]), fill_blanks(starts))
    return np.sort(pd.unique(times))


def _even_step(times: Ints, clock: Clock) -> int:
    """The seconds between evenly spaced times, or 0 if they are not evenly spaced."""
    if len(times) < 2:
        return 0
    gaps = np.diff(times)
    step = int(gaps.min())
    if step <= HOUR:
        # A missing row must not hide the spacing of the others.
        is_usual = step == HOUR or np.mean(gaps == step) > 0.5
        return step if is_usual and not (gaps % step).any() else 0
    # Long steps may follow the clock, so that one of them is an hour off when the clocks change.
    shown = [local_time(time, clock.zone).replace(tzinfo=None) for time in times]
    for steps in (gaps, np.diff(np.array(shown, "datetime64[s]").astype(np.int64))):
        spans_the_day = len(times) * steps[0] >= min(clock.end - clock.start, 24 * HOUR)
        if len(times) > 2 and (steps == steps[0]).all() and spans_the_day:
            return int(steps[0])
    return 0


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
    columns = arrays_of(frame)
    if intake.table.has_intervals:
        starts, ends = intake.bounds(frame)
        untimed = starts == -FAR
        columns |= {
            "interval_start": with_blanks(starts, untimed),
            "interval_end": with_blanks(ends, untimed),
        }
    return intake.table.of_arrays(columns)
