"""Converts a column of money to settle's unit: 13.5 ct/kWh is 13.5 x 1000 / 100 = 135 per MWh."""

import math
from dataclasses import dataclass

import numpy as np

from settle.base.arrays import Floats, Mask
from settle.base.errors import InputError, refusal
from settle.model.schema import Column
from settle.reading.headers.header import Header
from settle.reading.headers.statements import Money, money_in, title_lines
from settle.reading.sources.cells import FloatCells
from settle.reading.sources.sheet import Sheet


class _UnitError(Exception):
    """The units cannot be converted. Its arguments are the message and the remedy."""


@dataclass(frozen=True)
class MoneyColumn:
    """One column of money in a file. `is_quantity` says that a layout's `multiply` applies to it."""

    sheet: Sheet
    header: Header
    column: Column
    is_quantity: bool

    @property
    def currency(self) -> str:
        return self.sheet.reading.currency

    @property
    def _is_price(self) -> bool:
        return "/MW" in self.column.unit

    @property
    def _multiply(self) -> float | None:
        """The layout's number for this column. A 1 says that every column is right as it is written."""
        multiply = self.header.layout.multiply
        if isinstance(multiply, float) and (self.is_quantity or multiply == 1):
            return multiply
        return None

    def factor(self, row_units: list[Money], rows: Mask | None = None) -> float:
        """The factor for the `rows` that state these units, or for all rows."""
        units = [*self._header_units(), *row_units]
        try:
            factor = self._factor(units)
        except _UnitError as error:
            message, remedy = error.args
            if rows is None:
                raise self._refusal(message, remedy, "wrong_unit") from None
            self.sheet.fault(rows, self.column.name, message, remedy, "wrong_unit", once=True)
            return 1
        for title in title_lines(self.header.titles):
            self._check_title(title, units, factor)
        return factor

    def converted(self, factors: Floats | float) -> Sheet:
        """The sheet with this column multiplied by its factors."""
        sheet = self.sheet
        if np.all(factors == 1):
            if self._is_price:
                sheet.reading.units.append("per MWh")
            return sheet
        if self._is_price:
            sheet.reading.units.append(f"per MWh after x {np.max(factors):g}")
        if self.is_quantity and self.header.layout.multiply not in (None, 1):
            self._check_multiply(factors)
        cells = sheet.floats(self.column.name, self.column.unit)
        return sheet.with_floats(self.column.name, FloatCells(cells.values * factors, cells.blank))

    def _header_units(self) -> list[Money]:
        """What the column's header says, or the headers laid across, and a row of units under them."""
        header = self.header
        is_across = self.column.name not in header.columns
        units = []
        for at in header.laid if is_across else [header.columns[self.column.name]]:
            is_name = is_across and "/" not in header.cells[at]  # such as KW_PLANT
            units.append(money_in(header.cells[at], self.currency, "prose" if is_name else "header"))
            units.append(money_in(header.unit_below(at), self.currency))
        return units

    def _factor(self, units: list[Money]) -> float:
        for unit in units:
            self._check_unit(unit)
        if not self._is_price:  # a price's unit says nothing about a sum of money, except its currency
            units = [unit for unit in units if unit.per_mega is None]
        scales = {unit.per_mega for unit in units if unit.per_mega is not None}
        in_cents = any(unit.hundredths is not None for unit in units)
        # A currency alone does not rule out cents, but a whole unit such as EUR/MWh does.
        in_whole_money = any(unit.currencies and unit.per_mega and unit.hundredths is None for unit in units)
        if len(scales) > 1 or any(map(math.isnan, scales)) or (in_cents and in_whole_money):
            listed = " and as ".join(f"'{unit.text}'" for unit in units if unit)
            raise _UnitError(
                f"the file gives more than one unit for this column: as {listed}",
                "Correct the file so that it gives only one unit.",
            )
        scale = max(scales, default=1)
        return scale / 100 if in_cents else scale

    def _check_unit(self, unit: Money) -> None:
        if self.currency and unit.currencies is not None and self.currency not in unit.currencies:
            raise _UnitError(
                f"'{unit.text}' is not the day's currency, {self.currency}",
                "Convert the values first, or correct the currency setting in day.toml.",
            )
        if unit.per_mega is not None and not self._is_price:
            return
        message = f"settle cannot be certain how to convert '{unit.text}' to {self._our_unit()}"
        remedy = f"Give the values in {self._our_unit()}."
        if unit.hundredths is not None:
            is_certain = self.currency in unit.hundredths if self.currency else unit.hundredths
            if not is_certain:
                raise _UnitError(message, remedy)
        is_converted_by_layout = (self._multiply or 0) > 0
        if unit.leftover - self._own_words() and not is_converted_by_layout:
            raise _UnitError(message, f"{remedy} If they already are, {self._as_written()}.")

    def _own_words(self) -> set[str]:
        """What this column's money may be for, besides MW."""
        if self.column.unit.endswith(("/h", "per hour")):
            return {"h", "hr", "hour"}
        if self.column.name == "startup_cost":
            return {"start", "startup"}
        if self.column.name == "shutdown_cost":
            return {"stop", "shutdown"}
        return set()

    def _check_title(self, title: str, units: list[Money], factor: float) -> None:
        """Refuses a title that would change the factor, unless the layout has settled it."""
        if self._multiply == 1:
            return
        remedy = f"If the title is not about this column, {self._as_written()}."
        try:
            change = self._factor([*units, money_in(title, self.currency, "prose")]) / factor
        except _UnitError as error:
            message = f"the title does not fit this column: {error.args[0]}"
            raise self._refusal(message, f"{error.args[1]} {remedy}", "unit_in_title") from None
        if change == 1 or math.isclose(change, abs(self._multiply or 0)):
            return
        remedy += " If it is, write the unit in the column's header"
        if self.is_quantity:
            remedy += f", or set `multiply = {change:g}`"
        message = f"the title '{title}' names a unit other than {self._our_unit()}"
        raise self._refusal(message, f"{remedy}.", "unit_in_title")

    def _check_multiply(self, factors: Floats | float) -> None:
        """A layout's `multiply` may be meant to convert the unit, which settle does itself."""
        if self._multiply and np.any((factors != 1) & np.isclose(factors, abs(self._multiply))):
            message = (
                f"settle converts this column to {self.column.unit}, and the layout's multiply would "
                "convert it again"
            )
            raise self._refusal(message, "Remove multiply from the layout.", "converted_twice")
        self.sheet.warn(
            f"{self.sheet.titles[self.column.name]} was converted to {self.column.unit}, and then multiplied "
            "by the layout's multiply value.",
            "converted_and_multiplied",
        )

    def _our_unit(self) -> str:
        return self.column.unit.replace("$", self.currency or "$")

    def _as_written(self) -> str:
        return f"set `multiply = 1` under [layouts.{self.sheet.reading.table}]"

    def _refusal(self, message: str, remedy: str, code: str) -> InputError:
        title = self.sheet.titles[self.column.name]
        return refusal(message, remedy, file=self.sheet.source.name, column=title, code=code)
