"""Adds up a run or a period, as it was settled and under scenarios."""

from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, cast

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from settle.base.arguments import is_several
from settle.base.dates import Date
from settle.base.errors import refusal
from settle.base.progress import report_progress
from settle.base.words import did_you_mean
from settle.engine.catalogue import Plugins
from settle.model.day import Day
from settle.model.sums import VALUES
from settle.store.parquet import encode
from settle.store.period import Span
from settle.store.run import Run, Store, require_participant
from settle.workflows.accepting import Accept
from settle.workflows.scenarios import AS_SETTLED, Scenarios, read_scenarios, under_scenarios
from settle.workflows.studies import Subject, days_and_runs

KEYS = ("participant", "resource", "kind", "group", "charge", "pool", "description", "day", "month")
_SUMS = (*VALUES, "traded_mwh", "storage_mwh")
_GROSS_IMBALANCE = ("RT_ENERGY", "DA_BUYBACK")  # together, they are the imbalance of a gross pool


def totals(
    run: Run | str | Day | Sequence[Subject] | None = None,
    *,
    first: Date | None = None,
    last: Date | None = None,
    by: str | Iterable[str] = "participant",
    participant: str | None = None,
    market: str | None = None,
    scenarios: Scenarios | None = None,
    jobs: int = 1,
    accept: Accept = (),
    store: Store = None,
    plugins: Plugins = None,
) -> pd.DataFrame:
    """Adds up a run, or each day's newest official run in a period.

    In place of a run, give a `Day` or a list of days, folders or runs. Days are settled, but not stored.

    The result has `amount_cents`, `mwh` and `energy_price`. `by` names any of participant, resource, kind,
    group, charge, pool, description, day and month.

    `scenarios` is a TOML file, or a mapping from names to settings. It adds the columns `scenario` and
    `difference_cents`, and nothing is stored. The result's `attrs` have the `currency` and any `warnings`,
    such as for a day with no run. A scenario with an alert is refused, unless `accept` has its code.
    """
    keys = _checked_keys(by)
    if isinstance(run, Day) or is_several(run):
        if first or last or market:
            raise refusal(
                "a list of days cannot be combined with a period or a market", "Give only the days."
            )
        days = [stored or day for day, stored in days_and_runs(cast(Any, run), store=store, plugins=plugins)]
        currency = days[0].config.currency
        sums, warnings = _sums_of(days, keys, participant, scenarios, jobs, accept)
    else:
        span = Span.of(cast(Any, run), first, last, market, store, plugins)
        currency = span.currency.code
        sums, warnings = sums_over(span, keys, participant, scenarios, jobs, accept)
    table = with_prices(sums)
    if scenarios is not None:
        table = with_differences(table, keys)
    table.attrs |= {"currency": currency, "warnings": warnings}
    return table


def _checked_keys(by: str | Iterable[str]) -> list[str]:
    keys = [
        word.strip().lower() for text in ([by] if isinstance(by, str) else by) for word in text.split(",")
    ]
    for key in (key for key in keys or [""] if key not in KEYS):
        raise refusal("totals cannot be grouped by this key", did_you_mean(key, KEYS), option="by", value=key)
    return list(dict.fromkeys(keys))


def sums_over(
    span: Span,
    keys: Sequence[str],
    participant: str | None = None,
    scenarios: Scenarios | None = None,
    jobs: int = 1,
    accept: Accept = (),
) -> tuple[pd.DataFrame, list[str]]:
    """The sums by these keys, after `scenario` if there are any; and the warnings."""
    span.runs_with(participant)  # refuses an unknown name
    sums, warnings = _sums_of(span.runs, keys, participant, scenarios, jobs, accept)
    return sums, [*span.warnings, *warnings]


def _sums_of(
    days: Sequence[Run | Day],
    keys: Sequence[str],
    participant: str | None,
    scenarios: Scenarios | None,
    jobs: int,
    accept: Accept,
) -> tuple[pd.DataFrame, list[str]]:
    named = {} if scenarios is None else read_scenarios(scenarios)
    keys = ["scenario", *keys] if named else keys
    runs = [day for day in days if isinstance(day, Run)]
    parts = list[Any]()
    with ThreadPoolExecutor(2) as pool:
        for part in pool.map(partial(_rows_of_day, keys, participant), runs):
            report_progress("Reading the runs", len(parts), len(runs))
            parts.append(part)
    warnings: list[str] = []
    if to_settle := [day for day in days if named or isinstance(day, Day)]:
        tried, warnings = under_scenarios(to_settle, named, jobs, accept)
        if participant is not None and not runs:
            require_participant(
                participant,
                sorted({name for rows in tried for name in rows["participant"].unique()}),
                "the days",
            )
        parts += map(partial(_rows_of_day, keys, participant), to_settle, tried)
    grouped = pa.concat_tables(parts).unify_dictionaries().group_by(list(keys), use_threads=False)
    added = grouped.aggregate([(name, "sum") for name in _SUMS])
    texts = {name: added[name].cast(pa.string()) for name in keys}
    table = pa.table(texts | {name: added[f"{name}_sum"] for name in _SUMS})
    sums = table.sort_by([(name, "ascending") for name in keys]).to_pandas()
    return _for_each_scenario(sums, [AS_SETTLED, *named], keys[1:]) if named else sums, warnings


def _rows_of_day(
    keys: Sequence[str], participant: str | None, day: Any, tried: pd.DataFrame | None = None
) -> Any:
    """A run's stored sums, or those that were `tried` for a day.

    They are in Arrow, which adds up a month of 40,000 names several times faster than pandas.
    """
    wanted = {*keys, *VALUES, "resource", "kind", "charge"}
    if participant is not None:
        wanted.add("participant")
    rows = _stored(day, wanted) if tried is None else pa.Table.from_pandas(tried[[*wanted & set(tried)]])
    if participant is not None:
        rows = rows.filter(pc.equal(rows["participant"], participant))
    date = day.key.day if isinstance(day, Run) else day.config.operating_day
    same = {"day": str(date), "month": f"{date:%Y-%m}", "scenario": AS_SETTLED}
    columns = {name: rows[name] for name in rows.column_names} | _traded(rows, "charge" in keys)
    for name in (same.keys() - columns.keys()) & set(keys):
        zeros = pa.repeat(pa.scalar(0, pa.int32()), len(rows))
        columns[name] = pa.DictionaryArray.from_arrays(zeros, [same[name]])
    if "pool" in keys and "pool" not in columns:
        charges = day.manifest.charges
        places = pc.index_in(rows["charge"], pa.array(list(charges), pa.string()))
        columns["pool"] = pa.array([charge.pool for charge in charges.values()], pa.string()).take(places)
    return pa.table(
        {name: _as_names(columns[name]) for name in keys} | {name: columns[name] for name in _SUMS}
    )


def _traded(rows: Any, by_charge: bool) -> dict[str, Any]:
    """What each of a day's rows adds to the MWh bought and sold together, and to storage's part of those."""
    mwh = rows["mwh"].to_numpy()
    direction = np.sign(mwh)
    is_paired = _is_among(rows["charge"], _GROSS_IMBALANCE)
    if is_paired.any() and not by_charge:
        resources = _as_names(rows["resource"]).combine_chunks().indices.to_numpy()
        imbalances = np.bincount(resources, mwh * is_paired)
        direction = np.where(is_paired, np.sign(imbalances)[resources], direction)
    traded = mwh * direction
    return {"traded_mwh": traded, "storage_mwh": traded * _is_among(rows["kind"], ["storage"])}


def _is_among(column: Any, names: Sequence[str]) -> Any:
    return pc.is_in(_as_names(column), pa.array(names)).to_numpy()


def _stored(run: Run, columns: set[str]) -> Any:
    data = run.verified_bytes("sums") if "sums" in run.manifest.files else encode(run.sums()).data
    file = pq.ParquetFile(pa.BufferReader(data))
    return file.read([name for name in file.schema_arrow.names if name in columns], use_threads=False)


def _as_names(column: Any) -> Any:
    """One type for every day's column of text."""
    encoded = column if pa.types.is_dictionary(column.type) else column.cast(pa.string()).dictionary_encode()
    return encoded.cast(pa.dictionary(pa.int32(), pa.string()))


def _for_each_scenario(sums: pd.DataFrame, names: list[str], keys: Sequence[str]) -> pd.DataFrame:
    """In the order written, and with a row of 0 where a scenario has no line, so that a loss shows."""
    grid = pd.DataFrame({"scenario": names}).merge(
        sums[list(keys)].drop_duplicates().sort_values(list(keys)), "cross"
    )
    whole = sums.astype({"amount_cents": "Int64", "energy_cents": "Int64"})
    return grid.merge(whole, "left").fillna(dict.fromkeys(_SUMS, 0)).astype(sums.dtypes.to_dict())


def with_prices(sums: pd.DataFrame) -> pd.DataFrame:
    """With `energy_price` in place of the sums that it comes from.

    An average price needs one direction. Buying 9 MWh at 35 and selling 8.9 at 41 would give -499.
    """
    mwh = sums["mwh"].round(6) + 0.0
    traded = sums["traded_mwh"].round(6)
    is_storage = sums["storage_mwh"].round(6) == traded
    has_price = (mwh != 0) & (2 * mwh.abs() >= traded) & ~is_storage
    price = (sums["energy_cents"] / 100 / mwh.where(has_price)).round(6) + 0.0
    return sums.drop(columns=["energy_cents", "traded_mwh", "storage_mwh"]).assign(
        mwh=mwh, energy_price=price
    )


def with_differences(table: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """With each row's `difference_cents` from the same row as settled."""
    base = table[table["scenario"] == AS_SETTLED][[*keys, "amount_cents"]]
    settled = table[list(keys)].merge(base, "left")["amount_cents"].to_numpy()
    return table.assign(difference_cents=table["amount_cents"] - settled)
