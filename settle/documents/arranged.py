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
from settle.documents.exports import FormattedRows, csv_header, csv_rows, joined_bytes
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


class ArrangedLines:
    """`lines` are in reading order, so each participant's are one slice."""

    def __init__(self, run: Run, participant: str | None = None) -> None:
        self.run, self.previous = run, run.previous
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
        self.lines = subset(merged, reading_order(merged, list(self.charges)))
        self.reasons = Reasons(run, self.previous, participant) if self.previous else None
        self.named = named_in(run.manifest.notice, run) if run.manifest.notice else []
        self.workings = Workings(run)
        self._owners = text_column(self.lines["participant"])
        self._csv = FormattedRows(lambda rows: csv_rows(self.table(rows)))
        self.html = FormattedRows(lambda rows: html_rows(self.lines.iloc[rows], run.clock))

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

    @cached_property
    def columns(self) -> dict[str, Array]:
        """The lines as plain arrays. `charge` is a place in `charges`; a blank number is NaN."""
        lines = self.lines
        arrays = {
            name: np.asarray(lines[name], object) for name in ("resource", "product", "zone", "description")
        }
        arrays |= {name: lines[name].to_numpy() for name in ("hour", "amount_cents", *FLOAT_COLUMNS)}
        arrays |= {name: lines[name].to_numpy(np.float64, na_value=np.nan) for name in OPTIONAL_CENTS}
        arrays["previous_cents"] = (
            lines["previous_cents"].to_numpy() if self.previous else arrays["amount_cents"]
        )
        return arrays | {"charge": positions_in(lines["charge"], pd.Index(list(self.charges), dtype=object))}

    def slice_of(self, participant: str) -> slice:
        code = self._owners.categories.get_indexer(pd.Index([participant], dtype=object))
        first, last = np.searchsorted(
            self._owners.codes, np.append(code, code + 1).astype(self._owners.codes.dtype)
        )
        return slice(int(first), int(last)) if code[0] >= 0 else slice(0, 0)

    def table(self, rows: slice) -> pd.DataFrame:
        """These lines as the CSV, JSON and XLSX statements list them."""
        lines, run = self.lines.iloc[rows], self.run
        table = line_table(lines, run.clock)
        if self.previous:
            table["previous_cents"] = lines["previous_cents"].to_numpy()
            table["difference_cents"] = table["amount_cents"] - table["previous_cents"]
        return table.assign(
            run=repeated_text(run.id, len(table)),
            stage=repeated_text(WHAT_IF if run.is_whatif else run.stage, len(table)),
            currency=repeated_text(currency_of(run.settings).code, len(table)),
        )

    @cached_property
    def _csv_header(self) -> bytes:
        return csv_header(self.table(slice(0, 0)))

    def csv(self, rows: slice) -> list[bytes]:
        return [self._csv_header, joined_bytes(self._csv[rows])]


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
