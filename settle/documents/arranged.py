"""A run's lines, arranged once for all its statements, each beside its amount in the previous version."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from settle.base.arrays import (
    Array,
    all_blank,
    named_rows,
    positions_in,
    repeated_text,
    stack_frames,
    subset,
    sum_by_group,
    text_column,
)
from settle.base.money import currency_of
from settle.documents.exports import csv_header, csv_rows, joined_bytes
from settle.documents.line_rows import html_rows
from settle.documents.positions import CHARTED_TABLES, Positions
from settle.documents.reasons import Reasons
from settle.documents.workings import Workings
from settle.model.estimates import estimates_by_resource
from settle.model.frames import line_table, reading_order
from settle.model.lines import DAILY, FLOAT_COLUMNS, OPTIONAL_CENTS, paired
from settle.store.run import Run, require_participant
from settle.workflows.visibility import named_in

WHAT_IF = "WHAT-IF: NOT A BILL"
_BATCH_ROWS = 30_000  # few, so that a process formats little beyond its own participants


class ArrangedLines:
    """Rows are counted in reading order, so each participant's are one slice."""

    def __init__(self, run: Run, participant: str | None = None) -> None:
        self.run, self.previous = run, run.previous
        if participant is not None:  # with many statements, the other cores have work of their own
            run.load_ahead(CHARTED_TABLES)
        earlier = [self.previous] if self.previous else []
        everyone = pd.concat([each.participants for each in (run, *earlier)]).drop_duplicates("participant")
        self.parties = {row.participant: row for row in named_rows(everyone.sort_values("participant"))}
        if participant is not None:
            require_participant(participant, list(self.parties), run.id)
        self.charges = dict(run.manifest.charges)
        for each in earlier:
            self.charges |= {
                code: known for code, known in each.manifest.charges.items() if code not in self.charges
            }
        lines = [
            each.stored_lines if participant is None else each.lines_alone(participant)
            for each in (run, *earlier)
        ]
        merged = _beside_previous(lines[0], lines[1], run.clock.hours) if earlier else lines[0]
        self._lines = merged
        self._order = reading_order(merged, list(self.charges))
        self.reasons = Reasons(run, self.previous, participant) if self.previous else None
        self.named = named_in(run.manifest.notice, run) if run.manifest.notice else []
        self.workings = Workings(run)
        owners = text_column(merged["participant"])
        counts = np.bincount(owners.codes, minlength=len(owners.categories))
        ends = np.cumsum(counts)
        slices = map(slice, (ends - counts).tolist(), ends.tolist())
        self._slices: dict[str, slice] = dict(zip(owners.categories, slices, strict=True))
        self._batch: LineBatch | None = None

    @cached_property
    def positions(self) -> Positions:
        return Positions(self.run.settled_day)

    @cached_property
    def estimates(self) -> dict[str, list[dict[Any, Any]]]:
        """Each participant's estimated MWh, by resource and method."""
        if self.run.manifest.estimated_mwh is None:
            return {}
        own = estimates_by_resource(self.run.settled_day).groupby("participant")
        return {str(name): rows.drop(columns="participant").to_dict("records") for name, rows in own}

    def lines_of(self, participant: str) -> tuple["LineBatch", slice]:
        """A batch that holds the participant's lines, and their rows in it."""
        rows = self._slices.get(participant, slice(0, 0))
        batch = self._batch
        if batch is None or rows.start < batch.rows.start or rows.stop > batch.rows.stop:
            held = slice(rows.start, max(rows.stop, rows.start + _BATCH_ROWS))
            batch = LineBatch(self.run, subset(self._lines, self._order[held]), held, list(self.charges))
            self._batch = batch
        return batch, slice(rows.start - batch.rows.start, rows.stop - batch.rows.start)


class LineBatch:
    """The lines of several participants, which are far faster to format together than one by one."""

    def __init__(self, run: Run, lines: pd.DataFrame, rows: slice, charges: list[str]) -> None:
        self.rows = rows
        self._run = run
        self._lines = lines
        self._charges = pd.Index(charges, dtype=object)

    @cached_property
    def columns(self) -> dict[str, Array]:
        """The lines as plain arrays. `charge` is a place in the run's charges; a blank number is NaN."""
        lines = self._lines
        arrays = {
            name: np.asarray(lines[name], object) for name in ("resource", "product", "zone", "description")
        }
        arrays |= {name: lines[name].to_numpy() for name in ("hour", "amount_cents", *FLOAT_COLUMNS)}
        arrays |= {name: lines[name].to_numpy(np.float64, na_value=np.nan) for name in OPTIONAL_CENTS}
        arrays["previous_cents"] = lines.get("previous_cents", lines["amount_cents"]).to_numpy()
        return arrays | {"charge": positions_in(lines["charge"], self._charges)}

    @cached_property
    def table(self) -> pd.DataFrame:
        """The lines as the CSV, JSON and XLSX statements list them."""
        run = self._run
        table = line_table(self._lines, run.clock)
        if "previous_cents" in self._lines:
            table["previous_cents"] = self._lines["previous_cents"].to_numpy()
            table["difference_cents"] = table["amount_cents"] - table["previous_cents"]
        return table.assign(
            run=repeated_text(run.id, len(table)),
            stage=repeated_text(WHAT_IF if run.is_whatif else run.stage, len(table)),
            currency=repeated_text(currency_of(run.settings).code, len(table)),
        )

    @cached_property
    def _csv_rows(self) -> Any:
        return csv_rows(self.table)

    @cached_property
    def _html_rows(self) -> Any:
        return html_rows(self._lines, self._run.clock)

    def csv(self, rows: slice) -> list[bytes]:
        if rows.start == rows.stop:
            return [csv_header(self.table)]
        return [csv_header(self.table), joined_bytes(self._csv_rows[rows])]

    def html(self, rows: slice) -> list[str]:
        if rows.start == rows.stop:
            return []
        return list(self._html_rows[rows].to_numpy(zero_copy_only=False).tolist())


def _beside_previous(current: pd.DataFrame, previous: pd.DataFrame, hours: int) -> pd.DataFrame:
    """The current lines with `previous_cents`, and a line of 0 for each one that has gone."""
    old, new, count = paired(previous, current)
    before = sum_by_group(old, previous["amount_cents"].to_numpy(), count)
    remains = np.zeros(count, bool)
    remains[new] = True
    gone = subset(previous, ~remains[old])
    gone = gone.assign(
        previous_cents=gone["amount_cents"],
        amount_cents=0,
        hour=gone["hour"].where(gone["hour"] < hours, DAILY),
        **dict.fromkeys(FLOAT_COLUMNS, np.nan),
        **{name: all_blank(len(gone)) for name in OPTIONAL_CENTS},
    )
    return stack_frames([current.assign(previous_cents=before[new] * ~pd.Index(new).duplicated()), gone])
