"""Compares our lines with someone else's statement."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from settle.base.arrays import fill_blanks, is_blank, map_texts, rename_texts, text_column
from settle.base.errors import refusal
from settle.base.money import MWH, Exact, millionths
from settle.base.problems import Problems
from settle.engine.loading import TableData, parse_for, table_of_day
from settle.model.frames import largest_first, with_hour_ending
from settle.model.schema import Column, Table
from settle.model.tables import PARTICIPANT, RESOURCE
from settle.reading.linking import respell
from settle.store.run import Run, Store, open_run, require_participant
from settle.workflows.disputes.mapping import ChargeMap, MappingData, read_mapping

NOT_COMPUTED = "not computed in portfolio scope"
STATEMENT = Table(
    "statement",
    "The other side's statement.",
    (
        Column(
            "charge",
            "text",
            "Their name for the charge",
            aliases=("charge type", "charge name", "charge code", "line item", "billing line item", "item"),
        ),
        Column(
            "amount", "number", "In dollars", unit="$", aliases=("total", "net amount", "settlement amount")
        ),
        replace(PARTICIPANT, required=False),
        replace(RESOURCE, required=False),
    ),
    ("participant", "resource", "charge"),
    "hourly",
)
_KEY = ["participant", "charge", "resource", "hour"]


@dataclass(frozen=True)
class Reconciliation:
    """`differences` has a `status` for each item: differs, only ours, only theirs, or not computed.

    Both amounts are in our sign; `difference_cents` is theirs less ours.
    """

    run: str
    matched: int
    differences: pd.DataFrame
    warnings: list[str]

    @property
    def ok(self) -> bool:
        """Whether all that can be computed agrees."""
        return bool((self.differences["status"] == NOT_COMPUTED).all())


def reconcile(
    run: Run | str,
    statement: TableData,
    *,
    mapping: MappingData | None = None,
    participant: str | None = None,
    tolerance: float = 0.0,
    sign: int = 1,
    store: Store = None,
) -> Reconciliation:
    """Compares each charge at the level that their statement gives it. `tolerance` is in dollars."""
    if not 0 <= tolerance < 1e12:
        raise refusal("not a tolerance", "Give dollars, such as 0.05.", value=str(tolerance))
    stored = open_run(run, store)
    problems, names = Problems(stored.clock), read_mapping(mapping, stored, sign)
    theirs, whose = _their_lines(stored, statement, participant, names, problems)
    groups = names.groups(set(theirs["their_charge"]), stored)
    labels = {code: " + ".join(codes) for codes in groups.values() for code in codes}
    theirs["charge"] = theirs["their_charge"].map(
        {name: " + ".join(codes) or name for name, codes in groups.items()}
    )
    lines = stored.stored_lines[stored.stored_lines["participant"].isin(whose)]
    ours = lines[[*_KEY, "amount_cents"]].assign(
        charge=rename_texts(lines["charge"], lambda code: labels.get(code, code))
    )
    table = _compared(ours.astype(dict.fromkeys(_KEY[:3], "str")), theirs)
    skipped = {
        " + ".join(codes) for codes in groups.values() if set(codes) & set(stored.manifest.not_computed)
    }
    table.loc[table["charge"].isin(skipped), "status"] = NOT_COMPUTED
    listed = (table["difference_cents"].abs() * 10_000 > millionths(tolerance)) | (
        table["status"] == NOT_COMPUTED
    )
    both = table[(table["status"] == "differs") & (table["ours_cents"] != 0)]
    if len(both) and (np.sign(both["ours_cents"]) == -np.sign(both["theirs_cents"])).mean() > 0.8:
        problems.warn(
            "Nearly every amount has the opposite sign. Change sign (1 or -1) in the mapping, or give --sign."
        )
    differences = largest_first(with_hour_ending(table[listed], stored.clock), "difference_cents")
    return Reconciliation(stored.id, int((~listed).sum()), differences, problems.warnings)


def _their_lines(
    run: Run, statement: TableData, participant: str | None, names: ChargeMap, problems: Problems
) -> tuple[pd.DataFrame, list[str]]:
    config, known = run.day.configuration, run.participants["participant"].tolist()
    found = parse_for(run.day, STATEMENT, statement)
    rows = table_of_day(found, STATEMENT, config, problems)
    if rows.empty and not problems:
        problems.add(
            f"it has no rows for {run.key.day}", "Check the file and its dates.", file=found[0].source
        )
    problems.raise_any()
    for column, ours in (
        ("participant", known),
        ("resource", text_column(run.stored_lines["resource"]).categories),
    ):
        unguarded = _unguarded(rows[column], ours)
        rows = respell(rows.assign(**{column: unguarded}), column, ours, problems)
    rows, whose = _with_participant(rows, participant, known, run)
    hours = np.searchsorted(run.clock.edges, fill_blanks(rows["interval_start"]), "right") - 1
    hourly = ~is_blank(rows["interval_start"]) & (
        fill_blanks(rows["interval_end"]) <= run.clock.edges[1:][hours]
    )
    cents = Exact.product(rows["amount"].to_numpy(), MWH).cents() * map_texts(
        rows["charge"], names.sign_of, np.int64
    )
    texts = (
        rows[["participant", "resource", "charge"]].astype("str").rename(columns={"charge": "their_charge"})
    )
    return texts.assign(hour=np.where(hourly & (hours >= 0), hours, -1), amount_cents=cents), whose


def _unguarded(names: pd.Series, known: Collection[str]) -> pd.Categorical:
    """Without the apostrophe that keeps a name such as =1+1 from being a formula in our own CSV."""
    return rename_texts(names, lambda name: name[1:] if name[:1] == "'" and name[1:] in known else name)


def _with_participant(
    rows: pd.DataFrame, participant: str | None, known: list[str], run: Run
) -> tuple[pd.DataFrame, list[str]]:
    named = set(rows["participant"]) - {""}
    if participant is None and len(known) == 1 and len(named) <= 1:
        participant = known[0]
    if participant is not None:
        require_participant(participant, known, run.id)
        if len(named) > 1 or named & set(known):  # else it is their name for this participant
            rows = rows[rows["participant"].isin(["", participant])]
        return rows.assign(participant=participant), [participant]
    if (rows["participant"] == "").any():
        raise refusal(
            "the statement does not say whose it is", "Give --participant.", file=rows["source_file"].iloc[0]
        )
    return rows, sorted(named)


def _compared(ours: pd.DataFrame, theirs: pd.DataFrame) -> pd.DataFrame:
    """Sums both sides to the detail that both have for each charge."""
    both = pd.concat(
        [ours.assign(side="ours", their_charge=""), theirs.assign(side="theirs")], ignore_index=True
    )
    for column, blank in (("resource", ""), ("hour", -1)):
        coarse = (both[column] == blank).groupby(both["charge"]).transform("any")
        both.loc[coarse | ~both["charge"].isin(theirs["charge"]), column] = blank
    is_ours = both["side"] == "ours"
    both = both.assign(
        ours_cents=both["amount_cents"] * is_ours, theirs_cents=both["amount_cents"] * ~is_ours
    )
    sums = (
        both.assign(ours=is_ours, theirs=~is_ours)
        .groupby(_KEY, as_index=False)[["ours_cents", "theirs_cents", "ours", "theirs"]]
        .sum()
    )
    status = np.select(
        [sums.pop("theirs") == 0, sums.pop("ours") == 0], ["only ours", "only theirs"], "differs"
    )
    their_names = theirs.groupby("charge")["their_charge"].agg(lambda names: " + ".join(sorted(set(names))))
    sums.insert(0, "status", status)
    sums.insert(3, "their_charge", sums["charge"].map(their_names).fillna(""))
    return sums.assign(difference_cents=sums["theirs_cents"] - sums["ours_cents"])
