"""Pairs a bill's lines with ours, at the finest detail that both sides have."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from settle.base.arrays import Array, Ints
from settle.base.problems import Problems
from settle.base.words import short_list
from settle.store.run import Run
from settle.workflows.reconcile.totals import cents_of

_GROUP = ["participant", "charge"]
_SERIES = [*_GROUP, "resource"]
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
        first = np.searchsorted(self.firsts, lines["low"], "right") - 1
        return first, np.searchsorted(self.firsts, lines["high"])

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
    theirs = _joined(_at_shared_detail(ours, theirs, hours, problems), hours)
    items = theirs.groupby([*_ITEM, "width"], as_index=False)[["amount", "theirs_mwh"]].sum(skipna=False)
    ours, rest = ours.assign(item=-1), items.assign(item=items.index, blank=items["resource"] == "")
    for (blank, _), level in rest.groupby(["blank", "width"]):
        left, by = ours[ours["item"] < 0].sort_values("low"), _GROUP if blank else _SERIES
        level = level[[*by, "low", "high", "item"]].sort_values("low")
        found = pd.merge_asof(left.drop(columns="item"), level, on="low", by=by, suffixes=("", "_theirs"))
        covered = (found["high"] <= found["high_theirs"]).to_numpy()
        ours.loc[left.index[covered], "item"] = found["item"][covered].to_numpy(np.int64)
    sums = ours.groupby("item")[_OURS].sum(skipna=False)
    items = items.assign(
        status=np.where(items.index.isin(sums.index), "differs", "only theirs"),
        theirs_cents=cents_of(items["amount"]),
    ).join(sums.reindex(items.index, fill_value=0))
    alone = _only_ours(ours[ours["item"] < 0], theirs, hours)
    return pd.concat([items[alone.columns], alone]).sort_values(_ITEM, ignore_index=True)


def _of_group(lines: pd.DataFrame, values: pd.Series, absent: int) -> Ints:
    """For each line, the value of its participant and charge."""
    groups = pd.MultiIndex.from_frame(lines[_GROUP])
    return np.asarray(values.astype(np.int64).reindex(groups, fill_value=absent), np.int64)


def _at_shared_detail(
    ours: pd.DataFrame, theirs: pd.DataFrame, hours: Hours, problems: Problems
) -> pd.DataFrame:
    """Drops the detail that our lines lack, or that another part of the same charge lacks."""
    own, other = (
        side.assign(width=hours.widths(side), blank=side["resource"] == "") for side in (ours, theirs)
    )
    detail = ["width", "blank"]
    parts = other[other["amount"] != 0].groupby([*_GROUP, "their_charge"])[detail].min().groupby(_GROUP).max()
    our_widest, their_widest = (side.groupby(_GROUP)[detail].max() for side in (own, other))
    floor = {}
    for name in detail:
        by_parts, by_ours = _of_group(other, parts[name], 0), _of_group(other, our_widest[name], 0)
        lacking = by_ours > _of_group(other, their_widest[name], 0)
        wholly = _of_group(other, own.groupby(_GROUP)[name].min(), 0)
        floor[name] = np.maximum(by_parts, np.where(lacking, by_ours, wholly))
        if (lost := by_parts > other[name].to_numpy()).any():
            problems.warn(
                f"{short_list(other['charge'][lost].unique())}: only the sums were compared, because the "
                "bill's items for this charge are not all broken down by "
                f"{'resource' if name == 'blank' else 'the same times'}.",
                "only_sums_compared",
            )
    # Blocks of hours beside single hours of another name: the blocks take in the hours.
    theirs = theirs.assign(resource=theirs["resource"].mask(floor["blank"] > 0, ""), floor=floor["width"])
    return hours.widened(theirs, floor["width"])


def _joined(theirs: pd.DataFrame, hours: Hours) -> pd.DataFrame:
    """Makes one span of those that overlap and are of like width."""
    lines = theirs.assign(width=np.maximum(hours.widths(theirs), theirs["floor"]))
    by = [*_SERIES, "width"]
    lines = lines.sort_values([*by, "low"], ignore_index=True)
    reach = lines.assign(high=lines.groupby(by)["high"].cummax()).groupby(by)["high"].shift(fill_value=0)
    spans = lines.groupby((lines["low"] >= reach).cumsum())
    return lines.assign(low=spans["low"].transform("min"), high=spans["high"].transform("max"))


def _only_ours(ours: pd.DataFrame, theirs: pd.DataFrame, hours: Hours) -> pd.DataFrame:
    """Our lines that the bill lacks, at the detail that it has for their charge, or else by day."""
    groups = theirs.assign(named=theirs["resource"] != "").groupby(_GROUP)
    widths = _of_group(ours, groups["width"].min().clip(upper=_DAY), max(_DAY, theirs["width"].min()))
    ours = ours.assign(resource=ours["resource"].where(_of_group(ours, groups["named"].max(), 0) > 0, ""))
    sums = hours.widened(ours, widths).groupby(_ITEM, as_index=False)[_OURS].sum(skipna=False)
    return sums.assign(status="only ours", theirs_cents=0, theirs_mwh=0.0)
