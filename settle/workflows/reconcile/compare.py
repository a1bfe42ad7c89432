"""Compares our lines with someone else's statement."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np
import pandas as pd

from settle.base.arrays import largest_first, map_texts, rename_texts, stack_frames, subset, text_column
from settle.base.dates import Date
from settle.base.errors import refusal
from settle.base.messages import advice
from settle.base.money import Currency, currency_of, millionths, money_text
from settle.base.problems import Problems
from settle.base.words import bare_word, counted, short_list
from settle.engine.catalogue import Plugins
from settle.engine.loading import TableData
from settle.engine.packed import STATEMENT_FILE, is_packed_day, unpacked
from settle.engine.registry import registry_of
from settle.model.layouts import LayoutData
from settle.reading.sources.faults import Fault
from settle.store.currencies import one_currency
from settle.store.run import Run, Store, open_run, require_participant
from settle.workflows.accepting import Accept, checked_accept, refuse_alerts
from settle.workflows.reconcile.choose_runs import account_holders, runs_asked_for, runs_of_bill
from settle.workflows.reconcile.effects import EFFECTS, in_parts, their_energy, with_effects
from settle.workflows.reconcile.mapping import ChargeMap, MappingData, read_mapping
from settle.workflows.reconcile.pair_lines import Hours, in_order, paired
from settle.workflows.reconcile.read_bill import Bill, read_bill
from settle.workflows.reconcile.result import (
    ACCEPTED,
    MIXED,
    NOT_CHECKED,
    NOT_COMPUTED,
    WRONG_TOTAL,
    Reconciliation,
)
from settle.workflows.reconcile.scope import (
    LEFT_OUT,
    in_our_spelling,
    placed_in_time,
    rows_left_out,
    with_market_wide_rows,
    with_owners,
)
from settle.workflows.reconcile.texts import distinct_texts, replaced
from settle.workflows.reconcile.totals import checked_totals, with_totals_marked
from settle.workflows.reconcile.unchecked import unchecked_rows

__all__ = ["Reconciliation", "reconcile"]

_TEXTS = ["status", "participant", "charge", "their_charge", "resource", "day", "hour_ending"]
_CENTS = ["ours_cents", "theirs_cents", "difference_cents"]
Groups = Mapping[str, tuple[str, ...]]


def reconcile(
    run: Run | str | None,
    statement: TableData,
    *,
    mapping: MappingData | None = None,
    participant: str | None = None,
    tolerance: float | str = 0.0,
    sign: int | None = None,
    store: Store = None,
    first: Date | None = None,
    last: Date | None = None,
    market: str | None = None,
    layouts: LayoutData | None = None,
    plugins: Plugins = None,
    accept: Accept = (),
) -> Reconciliation:
    """Compares our lines with someone else's statement, at the level of detail that it gives for each charge.

    `tolerance` is an amount in the run's currency, such as 0.05 or "$0.05". `sign` is -1 if the statement
    shows what is owed as positive. By default it is the mapping's, or 1.

    With `first` and `last`, the statement is
    compared with each day's newest official run. `run` then only selects the market, and may be None.
    With neither a run nor a period, the days that the statement itself gives are compared.

    `layouts` is a TOML file or a mapping, and may contain a layout for `statement`. An alert about the
    statement or the mapping stops the comparison, unless its code is in `accept`.
    """
    runs = [open_run(each, plugins=plugins) for each in runs_asked_for(run, first, last, market, store)]
    is_period = run is None or first is not None
    tolerated = _tolerance(tolerance, currency_of(runs[0].settings))
    with ExitStack() as scratch:
        if isinstance(statement, str | Path) and is_packed_day(Path(statement)):
            statement = scratch.enter_context(unpacked(Path(statement))) / STATEMENT_FILE
        reader = runs[0]
        problems = Problems(reader.clock)
        read = read_bill(reader, statement, problems, layouts)
        if run is None and first is None:
            runs = [open_run(each, plugins=plugins) for each in runs_of_bill(read.rows, reader)]
        if runs[0].id != reader.id:  # that day's layouts and clock may read the bill differently
            problems = Problems(runs[0].clock)
            read = read_bill(runs[0], statement, problems, layouts)

    title = runs[0].id
    if first is not None or len(runs) > 1:
        title = f"{runs[0].key.market}/{runs[0].key.day}..{runs[-1].key.day}"
    known = sorted({name for one in runs for name in one.participants["participant"]})
    holders = account_holders(runs, known)
    if participant is not None:
        require_participant(participant, known, title)
    day = runs[0].day
    accepted = {*checked_accept(accept, registry_of(day).catalogue), *day.config.accept}
    hours = Hours(runs)
    names = read_mapping(mapping, runs, sign, problems)
    refuse_alerts([alert for alert in problems.alerts if alert.code not in accepted], problems.warnings)
    bill, whose = _their_rows(hours, statement, read, names, participant, known, holders, problems)

    lines = bill[bill["label"] == ""]
    lines = lines.assign(amount=lines["amount"] * lines["sign"])
    items = _items(lines[lines["kept"]], whose, known, names, hours, problems)
    # Most items agree to the cent. They are only counted, and never put into words.
    is_exact = (items["theirs_cents"] == items["ours_cents"]) & ~items["status"].isin(NOT_CHECKED)
    others = in_order(items[~is_exact])
    others = with_effects(others).assign(**hours.named(others)).astype(dict.fromkeys(_TEXTS, "str"))
    totals = checked_totals(bill, names.sign)
    checked = totals[totals["counts"]]
    wording = checked["label"].astype("str") + " (row " + checked["source_row"].astype("str") + ")"
    sums = checked.assign(status=WRONG_TOTAL, their_charge=wording, odd_cents=0)
    table = pd.concat([others.assign(is_final=True), sums], ignore_index=True)
    table = table.fillna(dict.fromkeys(_TEXTS, ""))
    table["difference_cents"] = table["theirs_cents"] - table["ours_cents"]
    beyond = (table["difference_cents"].abs() - table["odd_cents"]) * 10_000 > tolerated
    listed = beyond | table["status"].isin(NOT_CHECKED)
    claimed = beyond & table["is_final"] & ~table["status"].isin(NOT_CHECKED)
    agreed = table[~listed & (table["status"] != WRONG_TOTAL)]
    _remark(table[listed], agreed, items, problems)
    columns = [name for name in (*_TEXTS, *_CENTS) if name != "day" or is_period]
    columns += EFFECTS if (lines["mwh"].notna() & lines["price"].notna()).any() else []
    differences = largest_first(table.loc[listed, [*columns, "low", "high"]], "difference_cents")
    absent = [] if participant else sorted(set(holders) - set(whose))
    left_out = _left_out(lines, totals[~totals["counts"]], absent, runs)
    ids = [one.id for one in runs]
    return Reconciliation(
        title,
        int(is_exact.sum()) + len(agreed),
        differences[columns],
        problems.warnings,
        left_out,
        len(checked),
        ids,
        one_currency(runs).code,
        hours,
        differences[["low", "high"]],
        _unchecked(table, rows_left_out(unchecked_rows(lines, read.doubts, names.accepted))),
        -int(table["difference_cents"][claimed].sum()),
    )


def _tolerance(given: float | str, currency: Currency) -> int:
    """In millionths."""
    with suppress(ValueError):
        amount = float(currency.without_mark(str(given)) or 0)
        if 0 <= amount < 1e12:
            return int(millionths(amount))
    remedy = "Give an amount, such as 0.05."
    raise refusal("this is not a valid tolerance", remedy, option="tolerance", value=str(given))


def _unchecked(table: pd.DataFrame, others: pd.DataFrame) -> pd.DataFrame:
    """The charges that settle does not compute, followed by the `others`."""
    shares = table[table["status"].isin([NOT_COMPUTED, MIXED])]
    sums = shares.groupby(["status", "their_charge"])["theirs_cents"].agg(["size", "sum"]).reset_index()
    unchecked = pd.concat([sums.set_axis(LEFT_OUT, axis=1), others], ignore_index=True)
    return unchecked.astype({"reason": "str", "what": "str", "rows": "int64", "amount_cents": "int64"})


def _their_rows(
    hours: Hours,
    statement: TableData,
    read: Bill,
    names: ChargeMap,
    participant: str | None,
    known: list[str],
    holders: list[str],
    problems: Problems,
) -> tuple[pd.DataFrame, list[str]]:
    """Every row of the bill, with `kept` for those that are compared; and whose they are."""
    resources = {name for run in hours.runs for name in text_column(run.stored_lines["resource"]).categories}
    bill = in_our_spelling(read.rows, "participant", known, problems)
    bill = in_our_spelling(bill, "resource", resources, problems)
    groups = names.groups(distinct_texts(bill["charge"]))
    computed = [name for name, codes in groups.items() if set(codes) - _not_computed(hours.runs)]
    bill = with_totals_marked(bill, [*known, *resources, *(name for name in groups if groups[name])])
    if not (bill["label"] == "").any():
        file = bill["source_file"].iloc[0] if len(bill) else str(statement)[:200]
        raise refusal(
            "the file has no rows of charges, so nothing can be compared", "Check the file.", file=file
        )
    with problems.gathering():
        bill = placed_in_time(bill, hours, computed)
    _report(read.faults, bill, problems)
    problems.raise_any()
    bill, whose = with_owners(with_market_wide_rows(bill, hours), participant, known, holders, problems)
    kept = bill["reason"] == ""
    if not (kept & (bill["label"] == "")).any():
        found = short_list((bill["reason"].astype("str") + ": " + bill["what"].astype("str"))[~kept].unique())
        message = f"nothing can be compared, because every row is left out ({found})"
        raise refusal(
            message, advice("Check the file, the run and {participant}."), file=bill["source_file"].iloc[0]
        )
    signs = np.where(bill["marked"], 1, map_texts(bill["charge"], names.sign_of, np.int64))
    return bill.assign(kept=kept, sign=signs), whose


def _report(faults: list[Fault], bill: pd.DataFrame, problems: Problems) -> None:
    """Reports errors, except in other days' rows and those caused only by a total's wording or a row of 0."""
    is_read = ~bill["unread"]
    elsewhen = bill["reason"] != "" if "reason" in bill else pd.Series(False, bill.index)
    for fault in faults:
        excused = is_read & (bill["label"] != "")
        if fault.code == "blank_text":
            excused |= is_read & (bill["amount"] == 0)
        # A row whose time cannot be read may well be of the day.
        excused |= elsewhen & (bill["unread"] | (bill["charge"] == ""))
        rows = bill["source_row"][excused & (bill["source_file"] == fault.file)]
        fault.report(problems, np.isin(fault.rows, rows))


def _not_computed(runs: Sequence[Run]) -> set[str]:
    return {code for run in runs for code in run.manifest.not_computed}


def _our_lines(hours: Hours, whose: list[str], groups: Groups) -> pd.DataFrame:
    labels = {code: " + ".join(codes) for codes in groups.values() for code in codes}
    parts = []
    for run, first, after in zip(hours.runs, hours.firsts, hours.firsts[1:], strict=False):
        lines = subset(run.stored_lines, map_texts(run.stored_lines["participant"], set(whose).__contains__))
        lines = in_parts(lines, labels, run.id)
        codes, charges = (
            rename_texts(lines["charge"], lambda code: code.partition(".")[0]),
            run.manifest.charges,
        )
        hour = lines["hour"].to_numpy(np.int64)
        # One participant's data does not show who gets a pool's odd cents.
        is_portfolio = run.settings["scope"] == "portfolio"
        odd = {
            code: charge.roundings * (charge.allocated and is_portfolio)
            for code, charge in run.manifest.charges.items()
        }
        parts.append(
            lines[["participant", "resource"]]
            .assign(charge=rename_texts(lines["charge"], lambda code: labels.get(code, code)))
            .assign(low=first + np.maximum(hour, 0), high=np.where(hour < 0, after, first + hour + 1))
            .assign(
                ours_cents=lines["amount_cents"],
                odd_cents=map_texts(codes, odd.__getitem__, np.int64),
                ours_mwh=lines["quantity"],
                ours_value=(lines["quantity"] * lines["price"]).fillna(lines["amount_cents"] / 100),
                is_share=codes.isin([code for code in charges if charges[code].allocated]),
            )
        )
    return stack_frames(parts)


def _items(
    lines: pd.DataFrame,
    whose: list[str],
    known: list[str],
    names: ChargeMap,
    hours: Hours,
    problems: Problems,
) -> pd.DataFrame:
    groups = names.groups(distinct_texts(lines["charge"]))
    labels = {name: " + ".join(codes) or name for name, codes in groups.items()}
    theirs = lines[["resource", "low", "high", "amount"]].assign(
        participant=lines["owner"],
        theirs_mwh=their_energy(lines),
        their_charge=lines["charge"],
        charge=rename_texts(lines["charge"], lambda name: labels.get(name, name)),
    )
    items = paired(_our_lines(hours, whose, groups), theirs, hours, problems)
    skipped = {labels[name] for name, codes in groups.items() if set(codes) & _not_computed(hours.runs)}
    refused = {label for name, label in labels.items() if bare_word(name) not in names.accepted}
    their_names: dict[str, list[str]] = {}
    for name in sorted(labels):
        their_names.setdefault(labels[name], []).append(name)
    return items.assign(
        status=_statuses(items, skipped, set(their_names) - refused, known),
        their_charge=rename_texts(items["charge"], lambda label: " + ".join(their_names.get(label, ()))),
    )


def _statuses(items: pd.DataFrame, skipped: set[str], accepted: set[str], known: list[str]) -> pd.Categorical:
    """Marks the items of the charges that settle has `skipped`, and of those that the mapping `accepted`."""
    status = text_column(items["status"])
    if not skipped and not accepted:
        return status
    has_ours = (
        (items["status"] != "only theirs").groupby([items["participant"], items["charge"]]).transform("any")
    )
    unknown = items["charge"].isin(skipped) & items["participant"].isin(known) & (status != "only ours")
    status = replaced(status, unknown, NOT_COMPUTED)
    status = replaced(status, unknown & has_ours, MIXED)
    return replaced(status, items["charge"].isin(accepted) & ~has_ours, ACCEPTED)


def _remark(listed: pd.DataFrame, agreed: pd.DataFrame, items: pd.DataFrame, problems: Problems) -> None:
    both = items.loc[
        (items["status"] == "differs") & (items["ours_cents"] != 0), ["ours_cents", "theirs_cents"]
    ]
    if len(both) and (np.sign(both["ours_cents"]) == -np.sign(both["theirs_cents"])).mean() > 0.8:
        problems.warn(
            "Nearly every amount has the opposite sign. "
            + advice("Change sign (1 or -1) in the mapping, or give {sign}."),
            "opposite_sign",
        )
    if len(mixed := listed[listed["status"] == MIXED]):
        problems.warn(
            f"{short_list(mixed['their_charge'].unique())}: this amount includes a charge that settle does "
            "not compute, so the part that can be computed was not checked. Put that part in a separate "
            "row with its own name.",
            "mixed_charge",
        )
    small = agreed["difference_cents"][agreed["difference_cents"].abs() > agreed["odd_cents"]]
    if len(small):
        net = money_text(small.sum())
        problems.warn(
            f"The tolerance caused {counted(len(small), 'difference')} to be ignored, {net} in all.",
            "within_tolerance",
        )


def _left_out(lines: pd.DataFrame, totals: pd.DataFrame, absent: list[str], runs: list[Run]) -> pd.DataFrame:
    nets = pd.concat([run.totals("participant") for run in runs]).groupby("participant")["amount_cents"].sum()
    others = [
        *(("not on the bill", name, 0, nets.get(name, 0)) for name in absent),
        *(
            ("a total of rows that are left out", label, len(cents), cents.sum())
            for label, cents in totals.groupby("label")["theirs_cents"]
        ),
    ]
    left_out = pd.concat([rows_left_out(lines), pd.DataFrame(others, columns=LEFT_OUT)], ignore_index=True)
    return left_out.astype({"rows": "int64", "amount_cents": "int64"})
