"""Fills the gaps of `rt_meter`, so that one missing reading does not stop the day."""

from collections.abc import Callable
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field

from settle.plugin import Day, Ledger, PriceStep, Problems, Settings, hookimpl
from settle.plugin.arrays import fill_blanks, stack_frames, subset, text_from_codes

_START, _END = "interval_start", "interval_end"


class MeterSettings(Settings):
    """How a missing meter reading is estimated."""

    section = "meter"
    estimate: list[Literal["interpolate", "dispatch", "day_ahead"]] = Field(
        [],
        description="The methods to try, in order, to fill a gap in the meter readings. "
        "If the list is empty, a gap is an error",
    )
    interpolate_minutes: float = Field(
        120, gt=0, description="The longest gap, in minutes, that `interpolate` fills"
    )


def _readings(day: Day) -> pd.DataFrame:
    rows = day.table("rt_meter")
    return subset(rows, np.asarray(rows["quality"] != "missing"))


def _gaps(day: Day) -> pd.DataFrame:
    """Each stretch with no reading: its resource's `row`, and the MW just `before` and `after` it."""

    def find() -> pd.DataFrame:
        rows, clock, physical = _readings(day), day.clock, np.flatnonzero(~day.resources.is_virtual)
        known = {"row": day.resources.rows_of(rows["resource"]), "mw": rows["mw"].astype("Int64")}
        parts = [pd.DataFrame(known | {_START: rows[_START], _END: rows[_END]})]
        # An empty row at each end of the day makes a gap there like any other.
        for start, end in ((clock.start - 2**31, clock.start), (clock.end + 1, clock.end + 1)):
            parts.append(
                pd.DataFrame(
                    {
                        "row": physical,
                        "mw": pd.array([None] * len(physical), "Int64"),
                        _START: start,
                        _END: end,
                    }
                )
            )
        held = pd.concat(parts).sort_values(["row", _START], ignore_index=True)
        before, after = held[:-1].reset_index(drop=True), held[1:].reset_index(drop=True)
        gaps = pd.DataFrame(
            {"row": before["row"], _START: before[_END], _END: after[_START].clip(upper=clock.end)}
            | {"before": before["mw"], "after": after["mw"]}
        )
        is_gap = (before["row"] == after["row"]) & (gaps[_START] < gaps[_END]) & gaps["row"].isin(physical)
        return gaps[is_gap]

    return day.kept(_gaps, find)


def _interpolated(day: Day, gaps: pd.DataFrame) -> pd.DataFrame:
    is_short = gaps[_END] - gaps[_START] <= day.settings(MeterSettings).interpolate_minutes * 60
    gaps = gaps[is_short & gaps["before"].notna() & gaps["after"].notna()]
    sums = fill_blanks(gaps["before"]) + fill_blanks(gaps["after"])
    return gaps.assign(mw=np.sign(sums) * ((np.abs(sums) + 1) // 2))


def _taken_from(table: str) -> Callable[[Day, pd.DataFrame], pd.DataFrame]:
    """For the resources that have rows in the table: its MW, in a row for each of its steps."""

    def fill(day: Day, gaps: pd.DataFrame) -> pd.DataFrame:
        gaps, steps = gaps[day.resources.among(day.table(table)["resource"])[gaps["row"]]], day.mw(table)
        firsts = np.searchsorted(steps.edges, gaps[_START], "right") - 1
        counts = np.searchsorted(steps.edges, gaps[_END]) - firsts
        pieces = gaps.iloc[np.repeat(np.arange(len(gaps)), counts)]
        places = np.repeat(firsts - np.cumsum(counts) + counts, counts) + np.arange(len(pieces))
        return pieces.assign(
            interval_start=np.maximum(pieces[_START].to_numpy(), steps.edges[places]),
            interval_end=np.minimum(pieces[_END].to_numpy(), steps.edges[places + 1]),
            mw=steps.values[pieces["row"].to_numpy(), places].astype(np.int64),
        )

    return fill


_METHODS = {
    "interpolate": _interpolated,
    "dispatch": _taken_from("rt_dispatch"),
    "day_ahead": _taken_from("da_awards"),
}


def _filled(day: Day) -> tuple[list[pd.DataFrame], pd.DataFrame]:
    """Each method's rows, and the gaps that none fills."""
    parts, gaps = [], _gaps(day)
    for method in day.settings(MeterSettings).estimate:
        parts.append(_METHODS[method](day, gaps).assign(source_file=f"estimated by {method}"))
        gaps = gaps[~gaps.index.isin(parts[-1].index)]
    return parts, gaps


def _replaces(day: Day) -> list[str]:
    settings = day.settings(MeterSettings)
    # Both count as used on a day with no gap, or every such day would warn of them.
    is_asked = settings.interpolate_minutes and settings.estimate and day.has("rt_meter")
    return ["rt_meter"] if is_asked and len(_gaps(day)) else []


def _check(day: Day, problems: Problems) -> None:
    if day.repriced or not _replaces(day):
        return
    left = _filled(day)[1]
    problems.at(
        subset(day.table("resources"), left["row"].to_numpy()).assign(
            start=left[_START].to_numpy(), end=left[_END].to_numpy()
        ),
        "resource",
        lambda row: (
            "there is a gap: rt_meter has no mw for this resource for "
            f"{day.clock.span(row.start, row.end)}, and no estimation method fills it"
        ),
        "Add the readings, or add another method to meter.estimate.",
        "rt_meter, gaps",
        code="missing_quantity",
    )


def _estimate(day: Day, ledger: Ledger) -> dict[str, pd.DataFrame]:
    rows = pd.concat(_filled(day)[0], ignore_index=True)
    rows = rows.assign(
        resource=text_from_codes(rows["row"].to_numpy(), day.resources.names),
        quality="estimated",
        source_row=0,
    )
    return {"rt_meter": stack_frames([_readings(day), day.registry.tables["rt_meter"].conformed(rows)])}


@hookimpl
def settle_settings() -> list[type[Settings]]:
    return [MeterSettings]


@hookimpl
def settle_price_steps() -> list[PriceStep]:
    return [PriceStep("meter estimates", _replaces, _estimate, _check, place=10)]
