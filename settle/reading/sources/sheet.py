"""Named columns of a source, read as text, numbers or times, with every fault tied to its row."""

import datetime as dt
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from settle.base.alerts import Alert
from settle.base.arrays import (
    Array,
    Floats,
    Mask,
    OptionalInts,
    all_blank,
    drop_unused_texts,
    map_texts,
    repeated_text,
    shared_codes,
    sorted_text_from_codes,
    text_from_codes,
    with_blanks,
)
from settle.base.errors import InputError, refusal
from settle.base.messages import Message
from settle.base.money import MICRO, millionths
from settle.base.problems import Wording
from settle.base.words import bare_word, tidy
from settle.model.schema import LIMITS, WIDEST_LIMIT, Table
from settle.model.settings import InputSettings
from settle.reading.sources import numbers
from settle.reading.sources.cells import FloatCells, cells_of
from settle.reading.sources.datetime_text import DAY, Stamps, is_order_dependent, read_stamps
from settle.reading.sources.faults import Fault
from settle.reading.sources.source import Source

_DAY_FIRST_REGIONS = ("Europe/", "Africa/", "Asia/", "Australia/", "Pacific/Auckland")
_BLOCK = 2**16  # values converted at a time, to stay in the processor's cache


@dataclass
class Reading:
    """The state of reading one source: the settings that apply, and the errors, alerts and warnings found."""

    zone: dt.tzinfo = dt.UTC
    day: dt.date | None = None
    settings: InputSettings = field(default_factory=lambda: InputSettings.model_validate({}))
    faults: list[Fault] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    depends_on_day: bool = False
    has_local_times: bool = False
    market: str = ""  # what a layout says, for a published file that does not show it
    table: str = ""  # the name of the table being read
    declaration: Table | None = None  # and that table
    is_shipped: bool = False  # the format is a reader's, so its unread columns are known not to matter
    currency: str = ""  # the day's, if there is a day
    home: dt.tzinfo | None = None  # the day's zone, whose abbreviations come first
    stated_zone: dt.tzinfo | None = None  # what a header says, which no cell may contradict
    title_dates: list[tuple[str, str]] = field(default_factory=list)  # each as written, with its title
    title_zones: dict[str, str] = field(default_factory=dict)  # each name, with its title
    units: list[str] = field(default_factory=list)  # those in which the numbers were read
    is_decimal_certain: bool = False  # the setting holds, whatever the numbers look like
    columns_read: set[int] = field(default_factory=set)  # spare columns that were honoured after all
    alerts: list[Alert] = field(default_factory=list)

    @property
    def is_published(self) -> bool:
        """Whether a plugin's reader is reading the source. The day's input settings then do not apply."""
        return self.is_shipped or self.home is None

    def warn(self, source: Source, message: str, code: str) -> None:
        """Records something about a source that cannot make an amount wrong."""
        self.warnings.append(Message(f"{source.name}: ", message, code=code))

    def sheet(
        self, source: Source, header_row: int, columns: Mapping[str, str | int], numeric: Collection[str] = ()
    ) -> "Sheet":
        """Reads some columns of a source. `columns` maps your name for each to its header or position.

        A header that is not in the source is left out. Blank rows are dropped.
        """
        header = source.head[header_row]
        places = {bare_word(name): index for index, name in reversed(list(enumerate(header)))}
        found = {
            name: places.get(bare_word(at)) if isinstance(at, str) else at for name, at in columns.items()
        }
        wanted = {name: index for name, index in found.items() if index is not None}
        floats = {index for name, index in wanted.items() if name in numeric}
        floats -= {index for name, index in wanted.items() if name not in numeric}
        if self.settings.decimal == "comma" and source.delimiter not in ("", ","):
            floats = set()  # 1.234 must not be taken for a float before the decimal mark is known
        grid = source.grid(header_row, set(wanted.values()), floats)
        titles = {name: tidy(header[index]) for name, index in wanted.items()}
        cells = {
            name: cells_of(grid.columns[index], source.name, titles[name], grid.rows)
            for name, index in wanted.items()
        }
        sheet = Sheet(self, source, cells, titles, grid.rows, frozenset(numeric))
        return sheet.where(~sheet.blank_in(cells))


@dataclass(frozen=True)
class Sheet:
    """Named columns read from a source. `rows` has the row numbers that a spreadsheet would show."""

    reading: Reading
    source: Source
    cells: dict[str, Any]
    titles: dict[str, str]
    rows: Array
    numeric: frozenset[str]
    decimal: tuple[str, str] | None = None  # kept because a converted column no longer shows its decimal mark

    def __contains__(self, column: str) -> bool:
        return column in self.cells

    def __len__(self) -> int:
        return len(self.rows)

    def where(self, keep: Array) -> "Sheet":
        """Returns the rows picked by a mask or by positions."""
        if keep.dtype == bool and keep.all():
            return self
        cells = {name: column[keep] for name, column in self.cells.items()}
        cells = {name: c if isinstance(c, FloatCells) else drop_unused_texts(c) for name, c in cells.items()}
        return replace(self, cells=cells, rows=self.rows[keep])

    def with_column(self, name: str, texts: pd.Categorical, title: str) -> "Sheet":
        """Returns the sheet with one more column of text. Messages call that column `title`."""
        cells, titles = {**self.cells, name: texts}, {**self.titles, name: title}
        return replace(self, cells=cells, titles=titles)

    def with_floats(self, name: str, cells: FloatCells) -> "Sheet":
        """Returns the sheet with the numbers in one column replaced."""
        return replace(self, cells={**self.cells, name: cells}, decimal=self._decimal_mark())

    def floats(self, column: str, unit: str = "") -> FloatCells:
        """Returns a column's numbers, unrounded. A cell that is not a number is reported, and becomes 0."""
        cells = self.cells[column]
        return cells if isinstance(cells, FloatCells) else FloatCells(*self._parsed(column, unit)[:2])

    def beside(self, header_row: int, places: Collection[int], numeric: Collection[int] = ()) -> "Sheet":
        """Returns other columns of the source for the same rows, as text. Each is named by its position.

        The `numeric` ones may come as floats, which is much faster, if they hold only plain numbers.
        """
        if not places:
            return replace(self, cells={}, titles={})
        if numeric and self.source.delimiter == "," and self._decimal_mark()[0] == "point":
            grid = self.source.grid(header_row, set(places), set(numeric))
        else:
            grid = self.source.spare_grid(header_row, set(places))
        header = self.source.head[header_row]
        titles = {str(index): tidy(header[index]) for index in places}
        at: Array | slice = slice(None)
        if not np.array_equal(grid.rows, self.rows):
            at = grid.rows.searchsorted(self.rows)
        cells = {
            name: cells_of(grid.columns[int(name)], self.source.name, title, grid.rows)[at]
            for name, title in titles.items()
        }
        return replace(self, cells=cells, titles=titles)

    def stacked(self, wide: list[str], name: str) -> tuple["Sheet", Array]:
        """Turns the `wide` columns into one column, with a row for each cell that is not blank.

        Returns the new sheet, and the position in `wide` that each row came from.
        """
        parts, cells = [self.cells[column] for column in wide], dict[str, Any]()
        if all(isinstance(part, FloatCells) for part in parts):
            values, blank = np.stack([p.values for p in parts], 1), np.stack([p.blank for p in parts], 1)
            cells[name] = FloatCells(values.ravel(), blank.ravel())
        else:
            codes, texts = shared_codes([self.text(column) for column in wide])
            cells[name] = text_from_codes(np.stack(codes, 1).ravel(), texts)
        each, places = np.divmod(np.arange(len(self) * len(wide)), len(wide))
        cells = {other: column[each] for other, column in self.cells.items() if other not in wide} | cells
        title = " to ".join(dict.fromkeys([self.titles[wide[0]], self.titles[wide[-1]]]))
        long = replace(self, cells=cells, titles=self.titles | {name: title}, rows=self.rows[each])
        given = ~long.blank(name)
        return long.where(given), places[given]

    def text(self, column: str) -> pd.Categorical:
        """Returns a column as trimmed text. Every row is blank if the sheet has no such column."""
        cells = self.cells.get(column)
        if isinstance(cells, FloatCells):
            texts = np.where(cells.blank, "", cells.values.astype(str))
            return sorted_text_from_codes(
                np.arange(len(self)), [text.removesuffix(".0") for text in texts.tolist()]
            )
        return repeated_text("", len(self)) if cells is None else cells

    def blank(self, column: str) -> Mask:
        """The rows in which this column is blank."""
        cells = self.cells[column]
        if isinstance(cells, FloatCells):
            return cells.blank
        has_blank = len(cells.categories) and cells.categories[0] == ""
        return cells.codes == 0 if has_blank else np.zeros(len(self), bool)

    def blank_in(self, columns: Collection[str]) -> Mask:
        """The rows in which all these columns are blank."""
        blank = np.ones(len(self), bool)
        for column in columns:
            if blank.any():
                blank &= self.blank(column)
        return blank

    def fault(
        self,
        rows: Mask,
        column: str,
        message: Wording,
        remedy: Wording,
        code: str = "invalid",
        once: bool = False,
    ) -> None:
        """Records a problem in these rows.

        `message` and `remedy` may each be text, or a function that takes the cell and returns text. With
        `once`, only the first of these rows that belongs to the day is listed.
        """
        if rows.any():
            title = self.titles.get(column, column)
            values = self.where(rows).text(column)
            self.reading.faults.append(
                Fault(self.source.name, title, self.rows[rows], values, message, remedy, code, once=once)
            )

    def alert(self, message: str, remedy: str = "", *, code: str, figures: object = "", **where: Any) -> None:
        """Records that the file is probably a mistake. It is refused until somebody accepts `code`.

        The alert's subject is the table. `figures` has what raised the alert, such as a header, and must not
        depend on the file's name or on the day. `where` takes row, column and value.
        """
        where = {"file": self.source.name, **where}
        alert = Alert(message, remedy, code=code, subject=self.reading.table, figures=str(figures), **where)
        self.reading.alerts.append(alert)

    def warn(self, message: str, code: str = "reader_note") -> None:
        """Records something that cannot make an amount wrong. The file's name is put in front of it."""
        self.reading.warn(self.source, message, code)

    def numbers(self, column: str, unit: str = "", required: bool = True) -> OptionalInts:
        """Returns a column's numbers in millionths.

        A cell that is blank or has an error is returned blank.
        """
        cells = self.cells.get(column)
        if cells is None:
            return all_blank(len(self))
        if isinstance(cells, FloatCells):
            values, blank, unread = cells.values, cells.blank, cells.blank
        else:
            values, blank, unread = self._parsed(column, unit)
        if required:
            self.fault(
                blank,
                column,
                "the number is blank",
                "Fill it in. Write 0 if the value is zero.",
                "blank_number",
            )
        limit = LIMITS.get(unit, WIDEST_LIMIT)
        if len(values) and not -limit <= values.min() <= values.max() <= limit:
            wild, finite = ~(np.abs(values) <= limit), np.isfinite(values)
            self.fault(
                wild & ~finite, column, "this is not a finite number", "Replace it with the real value."
            )
            message = f"the number is beyond the limit of {limit:,.0f} {unit}".strip()
            self.fault(wild & finite, column, message, "Check the value and its unit.")
            values, unread = np.where(wild, 0.0, values), unread | wild
        return with_blanks(_millionths(values), unread)

    def _parsed(self, column: str, unit: str) -> tuple[Floats, Mask, Mask]:
        codes, texts = self.cells[column].codes, self._bare(column, unit)
        mark, doubtful_marks = self._decimal_mark()
        parsed = numbers.parse(texts, mark)
        bad = parsed.bad[codes]
        example = "1234.5" if mark == "point" else "1234,5"
        self.fault(
            bad,
            column,
            "this is not a number",
            lambda text: _number_remedy(text, example, self.reading.is_decimal_certain),
            "not_a_number",
        )
        if doubtful_marks:
            in_dollars = map_texts(self.cells[column], lambda text: "$" in text)
            unclear = numbers.doubtful(texts, doubtful_marks)[codes] & ~in_dollars
            remedy = (
                'Say which mark the file uses for decimals. In day.toml, set input.decimal = "point" or '
                '"comma".'
            )
            self.fault(
                unclear,
                column,
                "the point or comma in this number may be a decimal or a thousands mark",
                remedy,
            )
        return parsed.values[codes], parsed.blank[codes], parsed.blank[codes] | bad

    def _bare(self, column: str, unit: str) -> Any:
        return numbers.bare(pa.array(self.cells[column].categories.to_numpy(), pa.string()), unit)

    def _decimal_mark(self) -> tuple[str, str]:
        """The file's decimal mark, and the marks that remain in doubt in a number such as 1,234."""
        if self.decimal:
            return self.decimal
        setting, delimiter = self.reading.settings.decimal, self.source.delimiter
        if self.reading.is_decimal_certain:
            return setting, ""
        present = [name for name in self.numeric if name in self]
        typed = [name for name in present if isinstance(self.cells[name], FloatCells)]
        shown = numbers.decimal_marks(self._bare(name, "$") for name in present if name not in typed)
        if delimiter and any((self.cells[name].values % 1).any() for name in typed):
            shown.add("point")
        if len(shown) == 1:  # the file's own evidence comes first, as other files of the day may differ
            return min(shown), "" if delimiter or "point" in shown else "."
        if setting != "auto" and (shown or delimiter != ","):
            return setting, ""
        return "point", ",." if shown else {",": "", ";": ",."}.get(delimiter, ",")

    def stamps(self, *columns: str, month_first: bool = False) -> list[Stamps]:
        """Parses the distinct texts of these time columns. All use the same order of day and month."""
        texts = [self.text(column).categories.tolist() for column in columns]
        day_first = not month_first and self._day_first([text for column in texts for text in column])
        found = [read_stamps(column, day_first, self.reading.home) for column in texts]
        for column, stamps in zip(columns, found, strict=True):
            self.reading.has_local_times |= bool((stamps.good & ~stamps.absolute).any())
            if (zone := self.reading.stated_zone) and stamps.absolute.any():
                contrary = stamps.on_another_clock(zone) & ((stamps.east != 0) | bool(self.source.delimiter))
                message = f"the time zone in this cell is not {zone}, which the file's header gives"
                self.fault(
                    contrary[self.text(column).codes],
                    column,
                    message,
                    "Correct the cell, or the header.",
                    once=True,
                )
            if stamps.bad.any():
                remedy = "Write it in the form 2026-07-15 13:00. You may add a UTC offset such as -04:00."
                self.fault(
                    stamps.bad[self.text(column).codes],
                    column,
                    "this is not a date and time",
                    remedy,
                    "not_a_time",
                )
        return found

    def _day_first(self, texts: list[str]) -> bool:
        order = self.reading.settings.date_order
        if order != "auto" or not is_order_dependent(texts):
            return order == "day_first"
        us, other = (read_stamps(texts, order, self.reading.home) for order in (False, True))
        if us.bad.sum() != other.bad.sum() or np.array_equal(us.seconds, other.seconds):
            return bool(other.bad.sum() < us.bad.sum())
        self.reading.depends_on_day = True
        us_fit = self._fit(us)
        other_fit = self._fit(other)
        if not us_fit and not other_fit:
            return False  # in neither order does a row belong to the day
        # The operating day cannot choose the order, because the file may be another day's.
        is_usual = not str(self.reading.home).startswith(_DAY_FIRST_REGIONS)
        if us_fit > other_fit and is_usual:
            return False
        raise doubtful_date_order(self.source.name, texts[int(np.argmax(us.seconds != other.seconds))])

    def _fit(self, stamps: Stamps) -> int:
        """0 if the dates miss the operating day, 2 if they lie close around it, else 1."""
        days = stamps.seconds[stamps.good] // DAY
        if self.reading.day is None:
            return 1
        today = (self.reading.day - dt.date(1970, 1, 1)).days
        if not days.min() <= today <= days.max():
            return 0
        return 2 if days.max() - days.min() <= 12 else 1


def _millionths(values: Floats) -> Array:
    whole = np.empty(len(values), np.int64)
    for at in range(0, len(values), _BLOCK):
        block = values[at : at + _BLOCK]
        scaled = np.rint(block * MICRO)
        whole[at : at + _BLOCK] = scaled
        if not np.array_equal(scaled / MICRO, block):
            whole[at : at + _BLOCK] = millionths(block)
    return whole


def doubtful_date_order(file: str, value: str, **where: Any) -> InputError:
    remedy = (
        'Say which order the file uses. In day.toml, set input.date_order = "month_first" or "day_first".'
    )
    return refusal("the dates can be read month first or day first", remedy, file=file, value=value, **where)


def _number_remedy(text: str, example: str, is_mark_certain: bool) -> str:
    if text.startswith("="):
        return "The formula has no saved result. Open the workbook in Excel and save it."
    if ("," in text or "." in text) and not is_mark_certain:
        return (
            f"Write it as {example}, and use the same decimal mark throughout the file. "
            "You can name the mark with input.decimal."
        )
    return f"Write a number such as {example}."
