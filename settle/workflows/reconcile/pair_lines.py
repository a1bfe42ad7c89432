"""Pairs a bill's lines with ours, at the finest detail that both sides have."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from settle.base.arrays import (
    Array,
    Ints,
    group_ids,
    shared_codes,
    sorted_text_from_codes,
    stack_frames,
    subset,
    sum_by_group,
    text_column,
    text_from_codes,
)
from settle.base.problems import Problems
from settle.base.words import short_list
from settle.store.run import Run
from settle.workflows.reconcile.totals import cents_of

_SERIES = ["participant", "charge", "resource"]
_ITEM = [*_SERIES, "low", "high"]
_OURS = ["ours_cents", "odd_cents", "ours_mwh", "ours_value", "is_share"]
_HOUR, _HOURS, _DAY, _DAYS = range(4)


class Hours:
    """The hours of the compared days, numbered throughout. A line covers those from `low` up to `high`."""

    def __init__(self, runs: Sequence[Run]) -> None:
        self.runs = runs
        self.starts = np.concatenate([run.clock.edges[:-1] for run in runs])
        self.ends = np.concatenate([run.clock.edges[1:] for run in runs])
        self.firsts = np.cumsum([0, *(run.clock.hours for run in runs)])
        self.labels = [label for run in runs for label in run.clock.labels]

    def covered(self, starts: Ints, ends: Ints) -> tuple[Ints, Ints]:
        return np.searchsorted(self.ends, starts, "right"), np.searchsorted(self.starts, ends)

    def days_of(self, lines: pd.DataFrame) -> tuple[Ints, Ints]:
        """The place of each line's first day, and that after its last."""
        edges = np.arange(self.firsts[-1] + 1)
        first = np.searchsorted(self.firsts, edges, "right") - 1
        after = np.searchsorted(self.firsts, edges)
        return first[lines["low"].to_numpy(np.int64)], after[lines["high"].to_numpy(np.int64)]

    def widths(self, lines: pd.DataFrame) -> Ints:
        first, after = self.days_of(lines)
        count = (lines["high"] - lines["low"]).to_numpy()
        whole = count == self.firsts[after] - self.firsts[first]
        return np.select([after - first > 1, whole, count > 1], [_DAYS, _DAY, _HOURS], _HOUR)

    def widened(self, lines: pd.DataFrame, widths: Ints) -> pd.DataFrame:
        """The lines stretched to whole days, or to all days, where `widths` says so."""
        first, after = self.days_of(lines)
        cases = [widths == _DAYS, widths == _DAY]
        return lines.assign(
            low=np.select(cases, [0, self.firsts[first]], lines["low"]),
            high=np.select(cases, [self.firsts[-1], self.firsts[after]], lines["high"]),
        )

    def named(self, items: pd.DataFrame) -> dict[str, Array]:
        """Each item's `day` and `hour_ending`, as text. Each distinct span is put into words once."""
        keys = items["low"].to_numpy(np.int64) * (len(self.labels) + 1) + items["high"].to_numpy(np.int64)
        _, examples, places = np.unique(keys, return_index=True, return_inverse=True)
        spans = items[["low", "high"]].iloc[examples]
        dates = [str(run.key.day) for run in self.runs]
        days = [_range(dates, first, after, "..") for first, after in zip(*self.days_of(spans), strict=True)]
        hours = [
            _range(self.labels, low, high, "-") if width < _DAY else ""
            for low, high, width in zip(spans["low"], spans["high"], self.widths(spans), strict=True)
        ]
        return {"day": np.array(days, object)[places], "hour_ending": np.array(hours, object)[places]}


def _range(names: list[str], first: int, after: int, mark: str) -> str:
    return names[first] if after == first + 1 else f"{names[first]}{mark}{names[after - 1]}"


def paired(ours: pd.DataFrame, theirs: pd.DataFrame, hours: Hours, problems: Problems) -> pd.DataFrame:
    """An item for each of their lines, and for what is only ours.

    Each of our lines goes to the narrowest of theirs that covers it. So a coarse row is compared with
    what the detailed rows leave over, and cannot hide their errors.
    """
    ours, theirs = _with_groups(ours, theirs)
    items = _joined(_at_shared_detail(ours, theirs, hours, problems), hours)
    places = _covering(ours, items, hours)
    alone = _only_ours(subset(ours, places < 0), items, hours)
    has_ours = np.zeros(len(items) + 1, np.int8)  # the last place takes the lines that no item covers
    has_ours[places] = 1
    items = items.assign(
        status=sorted_text_from_codes(has_ours[:-1], ["only theirs", "differs"]),
        **{name: _sums(ours[name].to_numpy(), places + 1, len(items) + 1)[1:] for name in _OURS},
    )[alone.columns]
    if len(alone):
        return stack_frames([items, alone])
    return items


def in_order(items: pd.DataFrame) -> pd.DataFrame:
    """The items by participant, charge, resource and time."""
    return items.sort_values(_ITEM, ignore_index=True)


def _sums(values: Array, groups: Ints, count: int) -> Array:
    """Whole numbers stay exact. A sum of floats is blank if one of them is."""
    if values.dtype.kind == "f":
        return np.bincount(groups, values, count).astype(np.float64, copy=False)
    return sum_by_group(groups, values, count)


def _with_groups(ours: pd.DataFrame, theirs: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Both sides with the same codes for their names, and a `group` for each participant and charge."""
    ours = ours.copy(deep=False)
    theirs = theirs.copy(deep=False)
    both = {}
    for name in _SERIES:
        # A blank is always among the names, so its code is 0.
        columns = [text_column(ours[name]), text_column(theirs[name]), text_column([""])]
        (our_codes, their_codes, _), names = shared_codes(columns)
        ours[name] = text_from_codes(our_codes, names)
        theirs[name] = text_from_codes(their_codes, names)
        both[name] = text_from_codes(np.concatenate([our_codes, their_codes]), names)
    groups, _ = pd.factorize(group_ids([both["participant"], both["charge"]], len(ours) + len(theirs)))
    return ours.assign(group=groups[: len(ours)]), theirs.assign(group=groups[len(ours) :])


def _of_group(lines: pd.DataFrame, values: pd.Series, absent: int) -> Array:
    """For each line, the value of its participant and charge."""
    groups = lines["group"].to_numpy()
    every = values.astype(np.int8).reindex(range(groups.max(initial=0) + 1), fill_value=absent)
    found: Array = np.asarray(every)[groups]
    return found


def _detail(lines: pd.DataFrame, hours: Hours) -> pd.DataFrame:
    return lines.assign(width=hours.widths(lines).astype(np.int8), blank=lines["resource"] == "")


def _at_shared_detail(
    ours: pd.DataFrame, theirs: pd.DataFrame, hours: Hours, problems: Problems
) -> pd.DataFrame:
    """Drops the detail that our lines lack, or that another part of the same charge lacks."""
    detail = ["width", "blank"]
    own = _detail(ours, hours).groupby("group")[detail]
    other = _detail(theirs, hours)
    billed = other.loc[other["amount"] != 0, ["group", "their_charge", *detail]]
    parts = billed.groupby(["group", "their_charge"])[detail].min().groupby("group").max()
    our_widest = own.max()
    our_finest = own.min()
    their_widest = other.groupby("group")[detail].max()
    floor = {}
    for name in detail:
        by_parts = _of_group(other, parts[name], 0)
        by_ours = _of_group(other, our_widest[name], 0)
        lacking = by_ours > _of_group(other, their_widest[name], 0)
        wholly = _of_group(other, our_finest[name], 0)
        floor[name] = np.maximum(by_parts, np.where(lacking, by_ours, wholly))
        if (lost := by_parts > other[name].to_numpy()).any():
            problems.warn(
                f"{short_list(other['charge'][lost].unique())}: only the sums were compared, because the "
                "bill's items for this charge are not all broken down by "
                f"{'resource' if name == 'blank' else 'the same times'}.",
                "only_sums_compared",
            )
    # Blocks of hours beside single hours of another name: the blocks take in the hours.
    theirs = theirs.assign(resource=_blanked(theirs["resource"], floor["blank"] > 0), floor=floor["width"])
    return hours.widened(theirs, floor["width"])


def _blanked(resources: pd.Series, rows: Array) -> pd.Categorical:
    """Keeps the codes that both sides share."""
    texts = text_column(resources)
    return text_from_codes(np.where(rows, 0, texts.codes), texts.categories)


def _series(lines: pd.DataFrame, by_resource: bool = True) -> Ints:
    """A number for each participant, charge and resource, which is the same on both sides."""
    resources = text_column(lines["resource"])
    series: Ints = lines["group"].to_numpy() * len(resources.categories)
    if by_resource:
        series += resources.codes
    return series


def _end_to_end(lines: pd.DataFrame, series: Ints, hours: Hours) -> tuple[Ints, Ints]:
    """Each line's `low` and `high` on one scale, on which every series has hours of its own."""
    origins = series * (hours.firsts[-1] + 1)
    return origins + lines["low"].to_numpy(), origins + lines["high"].to_numpy()


def _joined(theirs: pd.DataFrame, hours: Hours) -> pd.DataFrame:
    """Their items. Lines that overlap and are of like width become one."""
    widths = np.maximum(hours.widths(theirs), theirs["floor"].to_numpy())
    lows, highs = _end_to_end(theirs, _series(theirs) * (_DAYS + 1) + widths, hours)
    order = np.argsort(lows, kind="stable")
    reach = np.maximum.accumulate(highs[order])
    firsts = np.flatnonzero(np.append(True, lows[order][1:] >= reach[:-1]))

    def in_turn(name: str) -> Array:
        return theirs[name].to_numpy()[order]

    return subset(theirs[[*_SERIES, "group", "low"]], order[firsts]).assign(
        high=np.maximum.reduceat(in_turn("high"), firsts),
        width=widths[order[firsts]].astype(np.int8),
        theirs_cents=cents_of(np.add.reduceat(in_turn("amount"), firsts)),
        theirs_mwh=np.add.reduceat(in_turn("theirs_mwh"), firsts),
    )


def _covering(ours: pd.DataFrame, items: pd.DataFrame, hours: Hours) -> Ints:
    """For each of our lines, the place of the narrowest item that covers it, or -1."""
    places = np.full(len(ours), -1)
    widths = items["width"].to_numpy()
    is_named = np.asarray(items["resource"] != "")
    item_lows, item_highs = _end_to_end(items, _series(items), hours)
    for by_resource in (True, False):
        lows, highs = _end_to_end(ours, _series(ours, by_resource), hours)
        for width in (_HOUR, _HOURS, _DAY, _DAYS):
            # The items of one level are in order, and do not overlap.
            level = np.flatnonzero((is_named == by_resource) & (widths == width))
            if not len(level):
                continue
            left = np.flatnonzero(places < 0)
            before = np.searchsorted(item_lows[level], lows[left], "right") - 1
            covered = (before >= 0) & (highs[left] <= item_highs[level[before]])
            places[left[covered]] = level[before[covered]]
    return places


def _only_ours(ours: pd.DataFrame, items: pd.DataFrame, hours: Hours) -> pd.DataFrame:
    """Our lines that the bill lacks, at the detail that it has for their charge, or else by day."""
    groups = items.assign(named=items["resource"] != "").groupby("group")
    widths = _of_group(ours, groups["width"].min().clip(upper=_DAY), max(_DAY, items["width"].min()))
    is_named = _of_group(ours, groups["named"].max(), 0) > 0
    ours = ours.assign(resource=_blanked(ours["resource"], ~is_named))
    sums = hours.widened(ours, widths).groupby(_ITEM, as_index=False)[_OURS].sum(skipna=False)
    return sums.assign(status="only ours", theirs_cents=0, theirs_mwh=0.0)
