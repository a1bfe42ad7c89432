"""Chooses the rows of a bill that belong to the compared days and participants, and names the rest."""

import datetime as dt
from collections import defaultdict
from collections.abc import Collection

import numpy as np
import pandas as pd

from settle.base.arrays import drop_unused_texts, rename_texts, repeated_text, sorted_text_from_codes
from settle.base.clock import midnight
from settle.base.errors import refusal
from settle.base.messages import advice
from settle.base.problems import Problems
from settle.base.words import bare_word, printable, spreadsheet_text
from settle.reading.day.link_names import respell
from settle.workflows.reconcile.pair_lines import Hours
from settle.workflows.reconcile.read_bill import UNDATED
from settle.workflows.reconcile.texts import distinct_texts, replaced
from settle.workflows.reconcile.totals import cents_of
from settle.workflows.reconcile.unchecked import LONGER_PERIOD, OUTSIDE_HOURS

LEFT_OUT = ["reason", "what", "rows", "amount_cents"]


def in_our_spelling(
    bill: pd.DataFrame, column: str, known: Collection[str], problems: Problems
) -> pd.DataFrame:
    """Without what our own CSV does to keep a name text, and with ids that became numbers restored."""
    known = set(known)
    if known.issuperset(distinct_texts(bill[column])):
        return bill
    written = {mark + printable(name): name for name in sorted(known) for mark in ("", "'")}
    written |= {spreadsheet_text(name): name for name in sorted(known)}
    names = rename_texts(bill[column], lambda name: name if name in known else written.get(name, name))
    return respell(bill.assign(**{column: drop_unused_texts(names)}), column, known, problems)


def placed_in_time(bill: pd.DataFrame, hours: Hours, computed: Collection[str]) -> pd.DataFrame:
    """Adds `low` and `high`, and a `reason` and `what` for a row that is left out.

    `computed` are their names for charges that we compute: such a row must not be cut in two.
    """
    clock, last = hours.runs[0].clock, hours.runs[-1].key.day
    opening, closing = clock.start, midnight(last + dt.timedelta(1), clock.zone)
    is_line, undated = bill["label"] == "", bill["start"] == UNDATED
    dated = bill.loc[~undated & is_line, ["start", "end"]]
    whole = (opening, closing)
    if len(dated) and (dated["start"].min() < opening or dated["end"].max() > closing):
        whole = (dated["start"].min(), dated["end"].max())  # a row with no date is for all of the bill
    starts, ends = np.where(undated, whole[0], bill["start"]), np.where(undated, whole[1], bill["end"])
    outside = (ends <= opening) | (starts >= closing)
    across = ~outside & ((starts < opening) | (ends > closing))
    low, high = hours.covered(starts, ends)
    if (across & is_line & bill["charge"].isin(computed)).any() or (outside | across)[is_line].all():
        days = [clock.local(time).date() for time in (starts[is_line].min(), ends[is_line].max() - 1)]
        asked = str(last) if last == clock.day else f"{clock.day} to {last}"
        covers = str(days[0]) if days[0] == days[1] else f"{days[0]} to {days[1]}"
        fault = (
            f"it has no rows for {asked}"
            if outside[is_line].all()
            else f"it does not show the amounts for {asked} separately"
        )
        remedy = advice(
            "Compare the bill with the days that it covers, by giving {first} {last}.",
            first=days[0],
            last=days[1],
        )
        raise refusal(f"the bill is for {covers}, and {fault}", remedy, file=bill["source_file"].iloc[0])
    reasons = ["", "another day", LONGER_PERIOD, OUTSIDE_HOURS]
    reason = sorted_text_from_codes(np.select([outside, across, low >= high], [1, 2, 3], 0), reasons)
    # Only the distinct spans of the rows that are left out are put into words.
    left = reason != ""
    spans, places = np.unique(np.stack([starts[left], ends[left] - 1], 1), axis=0, return_inverse=True)
    names = ["..".join(dict.fromkeys(str(clock.local(at).date()) for at in span)) for span in spans.tolist()]
    codes = np.zeros(len(bill), np.int64)
    codes[left] = places.ravel() + 1
    what = replaced(sorted_text_from_codes(codes, ["", *names]), across, bill["charge"])
    return bill.assign(low=low, high=high, reason=reason, what=what)


def with_market_wide_rows(bill: pd.DataFrame, hours: Hours) -> pd.DataFrame:
    """A bill of a whole market names only resources. Each row is its owner's, or is left out."""
    bill = bill.copy(deep=False)
    for table in filter(None, bill["only_for"].unique()):
        days = hours.days_of(bill)[0]
        for place, run in enumerate(hours.runs):
            resources = run.day.table("resources")
            listed = resources[resources["resource"].isin(run.day.table(table)["resource"])]
            owners = dict(zip(listed["resource"], listed["participant"], strict=True))
            own = (bill["only_for"] == table) & (days == place) & (bill["reason"] == "")
            owner = rename_texts(bill["resource"], defaultdict(str, owners).__getitem__)
            bill["participant"] = replaced(bill["participant"], own, owner)
            own &= bill["participant"] == ""
            bill["reason"] = replaced(bill["reason"], own, f"not in {table}")
            bill["what"] = replaced(bill["what"], own, bill["resource"])
    return bill


def with_owners(
    bill: pd.DataFrame, participant: str | None, known: list[str], holders: list[str], problems: Problems
) -> tuple[pd.DataFrame, list[str]]:
    """Adds each row's `owner` and leaves out other participants' rows. Also gives who is compared."""
    is_line, file = bill["label"] == "", bill["source_file"].iloc[0]
    named = set(distinct_texts(bill["participant"][is_line])) - {""}
    outsiders = set(known) - set(holders)
    if participant is None and len(holders) == 1 and len(named) <= 1 and not named & outsiders:
        participant = holders[0]
    if participant is None:
        if (is_line & (bill["participant"] == "") & (bill["reason"] == "")).any():
            raise refusal(
                "the statement does not say which participant it is for",
                advice("Name the participant with {participant}."),
                file=file,
            )
        for name in sorted(named - set(known)):
            problems.warn(f"{file}: the run has no participant '{name}'.", "unknown_participant")
        return bill.assign(owner=bill["participant"]), sorted(named)
    aliases = {
        name for name in named - set(known) if len(named) == 1 or bare_word(name) == bare_word(participant)
    }
    for name in sorted(aliases):
        problems.warn(
            f"{file}: '{name}' is not a participant of the run, so it was taken to be {participant}.",
            "other_name",
        )
    others = ~bill["participant"].isin(["", participant, *aliases])
    reason = replaced(bill["reason"], others, "not a participant of the run")
    return bill.assign(
        owner=repeated_text(participant, len(bill)),
        reason=replaced(reason, others & bill["participant"].isin(known), "another participant"),
        what=replaced(bill["what"], others, bill["participant"]),
    ), [participant]


def rows_left_out(lines: pd.DataFrame) -> pd.DataFrame:
    """How many rows were left out for each reason, and their sum in our sign."""
    left = lines.loc[lines["reason"] != "", ["reason", "what", "amount"]]
    left = left.astype({"reason": "str", "what": "str"})
    sums = left.groupby(["reason", "what"], as_index=False, observed=True).agg(
        rows=("amount", "size"), net=("amount", "sum")
    )
    return sums.assign(amount_cents=cents_of(sums["net"]))[LEFT_OUT]
