"""A day's lines added up over its hours, from which totals over any period follow quickly."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from settle.base.arrays import (
    arrays_of,
    fill_blanks,
    frame_of,
    group_ids,
    map_texts,
    positions_in,
    sorted_text_from_codes,
    stack_frames,
    sum_by_group,
    take_rows,
    text_column,
)

KEYS = ("participant", "resource", "charge", "description")
VALUES = ("amount_cents", "energy_cents", "mwh")


def added_up(rows: pd.DataFrame, keys: Sequence[str], values: Sequence[str] = VALUES) -> pd.DataFrame:
    """The `values` by these columns of text, in their order."""
    columns = {name: rows[name] for name in keys}
    ids, distinct = pd.factorize(group_ids(list(columns.values()), len(rows)), sort=True)
    examples = np.zeros(len(distinct), np.int64)
    examples[ids] = np.arange(len(ids))
    sums = {
        name: sum_by_group(ids, rows[name].to_numpy(), len(distinct))
        if name.endswith("_cents")
        else np.bincount(ids, np.nan_to_num(rows[name].to_numpy()), len(distinct)).astype(np.float64)
        for name in values
    }
    return frame_of({name: take_rows(column, examples) for name, column in columns.items()} | sums)


def _over_hours(lines: pd.DataFrame) -> pd.DataFrame:
    """Adds up neighbouring lines of one key. That is nearly all of the work, and needs no sorting."""
    opens, keys = np.arange(len(lines)) == 0, {name: text_column(lines[name]) for name in KEYS}
    for texts in keys.values():
        opens[1:] |= texts.codes[1:] != texts.codes[:-1]
    firsts = np.flatnonzero(opens)
    quantities = lines["quantity"].to_numpy()
    sums = {
        "amount_cents": np.add.reduceat(fill_blanks(lines["amount_cents"]), firsts),
        "quantity": np.add.reduceat(np.where(np.isnan(quantities), 0.0, quantities), firsts),
    }
    return frame_of({name: take_rows(texts, firsts) for name, texts in keys.items()} | sums)


def sums_of(lines: Sequence[pd.DataFrame], resources: pd.DataFrame, energy: Collection[str]) -> pd.DataFrame:
    """Adds up the lines by `KEYS`. `mwh` and `energy_cents` count only the `energy` charges.

    The column `resource` can also name a right or a contract, which has no `kind` or `group`.
    """
    sums = added_up(stack_frames(list(map(_over_hours, lines))), KEYS, ("amount_cents", "quantity"))
    is_energy = map_texts(sums["charge"], energy.__contains__)
    rows = positions_in(sums["resource"], text_column(resources["resource"]).categories)
    owners = positions_in(resources["participant"], text_column(sums["participant"]).categories)
    rows = np.where(np.append(owners, -1)[rows] == text_column(sums["participant"]).codes, rows, -1)

    def of_resource(name: str) -> pd.Categorical:
        texts = text_column(resources[name])
        return sorted_text_from_codes(
            np.append(texts.codes.astype(np.int64), len(texts.categories))[rows], [*texts.categories, ""]
        )

    columns = arrays_of(sums)
    quantities = columns.pop("quantity")
    columns.update(
        kind=of_resource("kind"),
        group=of_resource("group"),
        energy_cents=columns["amount_cents"] * is_energy,
        mwh=np.where(is_energy, quantities, 0.0),
    )
    return frame_of(columns)
